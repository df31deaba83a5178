"""How long each kind of run would take.

The figures come from the problem's size, not from a clock, so that a check covers the same on every
machine. They are seconds on a two-core desktop, to within a factor of about three.
"""

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.physics.ideal import apply_gates, as_process
from ecdcompiler.physics.kets import Kets, room_to_move
from ecdcompiler.program.gates import Measure
from ecdcompiler.simulation.dressing import MAX_DRESSED_FOCK
from ecdcompiler.simulation.mean_path import peak_alphas
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.simulation.resolution import Resolution
from ecdcompiler.simulation.subspace import Subspace

_SECONDS_PER_KERNEL_TERM = 1e-9
_SECONDS_PER_OPEN_TERM = 8e-8
_SPARE_FOCK = 8
_SHARE_OF_A_WINDOW = 0.2  # which plays in long steps of the effective model
_FOCK_OF_A_PART = 256  # where to stop if the whole outgrows every truncation anyway


class Outgrown(Exception):
    """The simulated state has strayed so far from the ideal one that going on is a waste."""

    def __init__(self, gates_done: int) -> None:
        self.gates_done = gates_done


class Cost:
    """Sizes the state by the ideal gates. Its `problem` is the part that can be simulated."""

    def __init__(self, problem: Problem, inputs: Subspace) -> None:
        sizes: list[int] = []
        try:
            final = apply_gates(problem.gates, Kets(inputs.kets), sizes)
        except InputError:
            if isinstance(problem.gates[len(sizes)], Measure):  # an impossible outcome
                raise
            kept = int(np.argmax(np.append(sizes, np.inf) > _FOCK_OF_A_PART))
            if not kept:
                raise
            problem, sizes = problem.excerpt(0, kept - 1), sizes[:kept]
            final = apply_gates(problem.gates, Kets(inputs.kets))
        self.problem = problem
        self._fock = np.array(sizes) + _SPARE_FOCK
        self._most_fock = max(4 * self._fock.max(), 4 * inputs.kets.shape[-1], _FOCK_OF_A_PART)
        self._ns = np.array([span.length for span in problem.spans]) * problem.signal.sample_ns
        self._ns[[window.gate for window in problem.readouts]] *= _SHARE_OF_A_WINDOW
        # Each readout may double the operators that the gates after it act on.
        earlier = np.searchsorted([w.gate for w in problem.readouts], np.arange(len(sizes)))
        self._ns *= np.minimum(2.0 ** np.minimum(earlier, 20), len(as_process(final.amplitudes)))
        self._inputs = len(inputs.kets)
        self._qubit_jumps = any(jump.operator not in ("a", "a†") for jump in problem.noise.jumps)
        self.peak_alphas = peak_alphas(problem)[:, 1]
        self.ends_within_reach = room_to_move(final.fock, abs(final.centre)) <= MAX_DRESSED_FOCK

    def guard(self, kets: Kets, sample: int) -> None:
        """A watcher that ends a run which would cost far more than was foreseen."""
        if kets.fock > self._most_fock:
            done = sum(span.stop <= sample for span in self.problem.spans)
            if 0 < done < len(self.problem.spans):
                raise Outgrown(done)

    def closed_full(self, resolution: Resolution) -> float:
        terms = self._ns @ self._fock / resolution.step_ns * self._inputs * resolution.levels**2
        return float(terms * _SECONDS_PER_KERNEL_TERM)

    def open_effective(self, rank: float) -> float:
        terms = self._ns @ self._fock * self._inputs * rank * (1 + rank / 50)
        return float(terms * _SECONDS_PER_OPEN_TERM)

    def rank(self, jumps: float) -> float:
        """About how many Kraus operators it takes, when jumps do this much harm."""
        # A lost photon does much the same whenever it goes. A qubit's jump differs in every gate.
        from_the_qubit = (6 + 1.5 * np.count_nonzero(self._ns)) * self._qubit_jumps
        return min(
            1 + bool(self.problem.noise.jumps) + 30 * jumps + from_the_qubit,
            2 * self._inputs * self._fock.max(),
        )
