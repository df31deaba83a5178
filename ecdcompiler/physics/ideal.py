"""What the gates are meant to do, with no device in it."""

import cmath
from collections.abc import Iterable

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.physics.kets import MAX_FOCK, Kets, room_to_move
from ecdcompiler.physics.operators import compressed, resized, rotation_matrix, trimmed, turned
from ecdcompiler.physics.states import echoed
from ecdcompiler.program.gates import (
    ECD,
    Displace,
    Gate,
    Measure,
    Reset,
    ResonatorPhase,
    Rotation,
    VirtualZ,
)

_DROPPED_WEIGHT = 1e-10  # at each readout
_NEVER = 1e-9  # the probability under which an outcome counts as impossible


def as_process(amplitudes: np.ndarray) -> np.ndarray:
    """With an axis for the Kraus operators, which kets gain at their first readout."""
    return amplitudes if amplitudes.ndim == 4 else amplitudes[None]


def apply_gates(
    gates: Iterable[Gate],
    kets: Kets,
    sizes: list[int] | None = None,
    weights: np.ndarray | None = None,
) -> Kets:
    """The kets after the gates, global phase and all. `sizes` collects each gate's truncation.

    Post-selection keeps the kets' whole weight, in which each input counts by its `weights`.
    """
    amplitudes, centre = kets.amplitudes, kets.centre
    for index, gate in enumerate(gates):
        match gate:
            case Rotation():
                amplitudes = rotation_matrix(gate.theta, gate.phi) @ amplitudes
            case VirtualZ():
                amplitudes = np.diag([1, cmath.exp(1j * gate.theta)]) @ amplitudes
            case Displace():
                amplitudes = amplitudes * cmath.exp(1j * (gate.alpha * centre.conjugate()).imag)
                centre += gate.alpha
            case ResonatorPhase():
                amplitudes = turned(amplitudes, gate.theta, 0)
                centre *= cmath.exp(1j * gate.theta)
            case Measure() | Reset():
                amplitudes = _read_out(as_process(amplitudes), gate, index, weights)
            case ECD():
                fock = room_to_move(amplitudes.shape[-1], abs(gate.beta) / 2)
                check_room(fock, f"Gate {index + 1}, {gate},")
                # Moving D(β/2) past D(centre) leaves a phase.
                lead = cmath.exp(1j * (gate.beta * centre.conjugate()).imag)
                moved = echoed(resized(amplitudes, fock), gate.beta)
                amplitudes = trimmed(moved * [[1 / lead], [lead]])
        if sizes is not None:
            sizes.append(amplitudes.shape[-1])
    return Kets(amplitudes, centre)


def inverse(gate: Gate) -> Gate:
    match gate:
        case Rotation() | VirtualZ() | ResonatorPhase():
            return gate.replace(theta=-gate.theta)
        case Displace():
            return gate.replace(alpha=-gate.alpha)
    return gate  # an ECD is its own inverse, and so is a wait


def _read_out(
    kraus: np.ndarray, gate: Measure | Reset, index: int, weights: np.ndarray | None
) -> np.ndarray:
    branches = kraus * np.eye(2)[:, None, None, :, None]
    if isinstance(gate, Reset):
        branches[1] = branches[1, :, :, ::-1]
    elif gate.keep:
        weights = np.ones(kraus.shape[1]) if weights is None else weights
        shares = np.einsum("okiqn,i->o", np.abs(branches) ** 2, weights)
        kept = "ge".index(gate.keep)
        check_possible(shares[kept] / shares.sum(), index, gate.keep)
        branches = branches[[kept]] * np.sqrt(shares.sum() / shares[kept])
    return trimmed(compressed(np.concatenate(branches), _DROPPED_WEIGHT), _DROPPED_WEIGHT)


def check_room(fock: int, culprit: str) -> None:
    if fock > MAX_FOCK:
        raise InputError(
            f"{culprit} spreads the ideal state over {fock} Fock states, past the limit of "
            f"{MAX_FOCK} that can be simulated. Simulate a shorter block, or compile with "
            "--no-verify."
        )


def check_possible(probability: float, gate: int, kept: str) -> None:
    if probability < _NEVER:
        raise InputError(
            f"Gate {gate + 1} keeps the outcome {kept}, which never occurs: its probability is "
            f"{probability:.1g}, under the limit of {_NEVER:g}. Keep the other one, or change the "
            "gates or the input before it."
        )
