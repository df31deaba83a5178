"""Whether a state is its target, but mirrored or turned in phase space.

A wrong sign or frame gives a perfectly physical state, which only the target can expose.
"""

import math
from typing import NamedTuple

import numpy as np

_BETTER = 0.1  # in fidelity
_AS_GOOD = 0.01
_TURNS = 360


class Reorientation(NamedTuple):
    """What to do to the target, so that it fits."""

    mirrored: bool
    """Whether to conjugate its Fock amplitudes, before the turn."""
    angle_rad: float
    fidelity: float
    or_mirrored: bool
    """Whether its mirror image fits as well as this turn does."""

    @property
    def is_half_a_turn(self) -> bool:
        return not self.mirrored and abs(self.angle_rad) > 0.97 * math.pi

    def __str__(self) -> str:
        degrees = round(math.degrees(self.angle_rad))
        turned = f"turned by {degrees}°"
        if self.mirrored:
            changed = "The target's mirror image" + f", {turned}," * bool(degrees)
        else:
            changed = f"The target {turned}" + ", or its mirror image," * self.or_mirrored
        return f"{changed} would have a fidelity of {self.fidelity:.2f}."


def reorientation(kraus: np.ndarray, finals: np.ndarray) -> Reorientation | None:
    """From the results, of shape (rank, start, fock), and the target's, of shape (start, fock).

    For several starts the fidelity is that of the process.
    """
    fock = min(kraus.shape[-1], finals.shape[-1])
    angles = 2 * math.pi * np.arange(1 - _TURNS // 2, 1 + _TURNS // 2) / _TURNS
    back = np.exp(-1j * np.outer(np.arange(fock), angles)) / len(finals)
    turned, mirrored = (
        np.sum(np.abs(np.sum(kraus[..., :fock] * bras[:, :fock], axis=1) @ back) ** 2, axis=0)
        for bras in (finals.conj(), finals)
    )
    unturned = np.abs(angles).argmin()
    mirror = bool(mirrored.max() > turned.max() + _BETTER)
    fidelities = mirrored if mirror else turned
    # Of angles that are equally good, as for a cat, the smallest says the most.
    best = np.argmax(fidelities - 1e-6 * np.abs(angles) + 1e-9 * angles)
    if fidelities[best] <= turned[unturned] + _BETTER:
        return None
    as_good = bool(mirrored[unturned] > fidelities[best] - _AS_GOOD)
    angle = 0.0 if mirror and as_good else float(angles[best])
    return Reorientation(mirror, angle, float(fidelities[best]), as_good and not mirror)
