"""Whether a gate list reaches its target only in a Fock space that is cut short."""

from collections.abc import Callable, Sequence

import numpy as np

from ecdcompiler.checking.target_error import Match
from ecdcompiler.physics.ideal import apply_gates
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import resized
from ecdcompiler.physics.states import displaced, echoed
from ecdcompiler.physics.target_kets import TargetKets
from ecdcompiler.program.gates import ECD, Displace, Gate, Measure, Reset

_LARGEST_CUT = 100
_MOST_GATES = 200
_CONVINCING = 0.9  # a fidelity that an optimiser would have stopped at
_WORTH_A_WORD = 0.005
_CONVERGED = 1e-4
# Optimisers cut D(α) whole, or as one step along each quadrature, in either order.
_Split = Callable[[complex], list[complex]]
_SPLITS: tuple[_Split, ...] = (
    lambda alpha: [alpha],
    lambda alpha: [alpha.real, 1j * alpha.imag],
    lambda alpha: [1j * alpha.imag, alpha.real],
)


def cutoff_note(gates: Sequence[Gate], target: TargetKets) -> str | None:
    """A warning if some cut gives these gates a good fidelity and under half of their error."""
    if len(gates) > _MOST_GATES or any(isinstance(gate, Measure | Reset) for gate in gates):
        return None
    true = Match(target, apply_gates(gates, Kets(target.starts))).fidelity
    needed = max(_CONVINCING, (1 + true) / 2, true + _WORTH_A_WORD)
    best, best_cut = 0.0, 0
    for cut in range(2, _LARGEST_CUT + 1 if needed < 1 else 0):
        scores = [Match(target, _in_a_cut(gates, target, cut, s)).fidelity for s in _SPLITS]
        best, best_cut = max((best, best_cut), (max(scores), cut))
        if max(abs(score - true) for score in scores) < _CONVERGED < true:
            break
    if best < needed:
        return None
    return (
        f"The given gates lean on the cut of the Fock space: they score {best:.3f} in {best_cut} "
        f"levels, but {true:.3f} with no cut. Only a search in more levels, such as "
        "synthesize makes, can mend that."
    )


def _in_a_cut(gates: Sequence[Gate], target: TargetKets, cut: int, split: _Split) -> Kets:
    def moved(kets: np.ndarray, alpha: complex) -> np.ndarray:
        for step in split(alpha):
            kets = displaced(kets, step)
        return kets

    kets = resized(target.starts, cut)
    for gate in gates:
        if isinstance(gate, ECD):
            kets = echoed(kets, gate.beta, moved)
        elif isinstance(gate, Displace):
            kets = moved(kets, gate.alpha)
        else:
            kets = apply_gates([gate], Kets(kets)).amplitudes
    return Kets(kets)
