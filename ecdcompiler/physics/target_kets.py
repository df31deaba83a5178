"""A target as kets."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.physics.operators import resized, trimmed
from ecdcompiler.physics.states import named_states, orthonormalised
from ecdcompiler.program.target import MAX_STATES, TOLERANCE, GivenTarget, Ket, Target, as_target

_GATES = {
    "i": np.eye(2),
    "x": np.array([[0, 1], [1, 0]]),
    "y": np.array([[0, -1j], [1j, 0]]),
    "z": np.diag([1, -1]),
    "h": np.array([[1, 1], [1, -1]]) / math.sqrt(2),
    "s": np.diag([1, 1j]),
    "t": np.diag([1, cmath.exp(1j * math.pi / 4)]),
}


@dataclass(frozen=True, eq=False)
class TargetKets:
    """Orthonormal starts, and the resonator's ket that each is to become, with the qubit in g."""

    target: Target
    starts: np.ndarray  # (count, 2, fock)
    finals: np.ndarray  # (count, fock), in a truncation of their own


def target_kets(given: GivenTarget) -> TargetKets:
    """From a Target, a name, a .npy file, amplitudes or a QuTiP ket."""
    target = as_target(given)
    code = _kets(target.state, "state")
    starts, finals = _kets(target.start or ("vacuum",), "start"), code[:, 0]
    if target.gate and len(code) != 2:
        raise InputError(
            f"The gate {target.gate} needs a code of two states, but the target {target} has "
            f"{len(code)}. Name a code such as fock:0,1, binomial, cat:2:code or gkp:0.3."
        )
    if target.gate == "encode":
        if len(starts) > 1 or starts[:, 1].any():
            raise InputError("To encode the qubit, start must be one state of the resonator alone.")
        starts = np.concatenate([starts, starts[:, ::-1]])
    elif target.gate:
        starts, finals = code, _GATES[target.gate].T @ finals
    if len(starts) != len(finals):
        raise InputError(
            f"The target {target} has {len(finals)} final states and {len(starts)} to start from. "
            "Name one state, as in gkp:0.3:+z, or give a gate, or a start for each."
        )
    return TargetKets(target, starts, finals)


def target_ket(given: GivenTarget) -> np.ndarray:
    """The Fock amplitudes of a target that must be one state."""
    kets = target_kets(given)
    if len(kets.finals) > 1:
        raise InputError(f"The target {kets.target} is a map, but must be one state here.")
    return kets.finals[0]


def _kets(states: tuple[str | Ket, ...], field: str) -> np.ndarray:
    """Of shape (count, 2, fock)."""
    pairs = [pair for state in states for pair in _by_level(state)]
    if len(pairs) > MAX_STATES:
        raise InputError(
            f"The target's {field} spans {len(pairs)} states, over the limit of {MAX_STATES}. "
            "Give fewer."
        )
    fock = max(len(level) for pair in pairs for level in pair)
    kets = np.array([[resized(level, fock) for level in pair] for pair in pairs])
    rows = kets.reshape(len(kets), -1)
    if (overlap := np.abs(np.triu(rows.conj() @ rows.T, 1)).max()) > TOLERANCE:
        raise InputError(
            f"Two kets of the target's {field} overlap by {overlap:.2g}, over the limit of "
            f"{TOLERANCE:g}. Make them orthogonal."
        )
    filled = rows.any(axis=0)  # what is exactly zero stays so
    rows[:, filled] = orthonormalised(rows[:, filled])
    return trimmed(rows.reshape(kets.shape))


def _by_level(state: str | Ket) -> list[tuple[np.ndarray, np.ndarray]]:
    if isinstance(state, Ket):
        return [(np.array(state.amplitudes), np.array(state.excited or ()))]
    return [(ket, np.zeros(0)) for ket in named_states(state)]
