"""Kets that are held relative to a point in phase space, so that few Fock states describe them."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.physics.frames import Frames
from ecdcompiler.physics.operators import resized, trimmed, turned
from ecdcompiler.physics.states import displaced

if TYPE_CHECKING:
    import qutip

MAX_FOCK = 2048

_SIZES_APART = 32  # displacing costs a diagonalisation for each new size


@dataclass(frozen=True, eq=False)
class Kets:
    """D(`centre`) applied to `amplitudes`, whose last two axes are level and photon number."""

    amplitudes: np.ndarray
    centre: complex = 0j

    @property
    def fock(self) -> int:
        return self.amplitudes.shape[-1]

    def turned(self, frames: Frames) -> "Kets":
        centre = self.centre * cmath.exp(1j * frames["resonator"])
        return Kets(turned(self.amplitudes, frames["resonator"], frames["qubit"]), centre)

    def fock_about(self, centre: complex) -> int:
        """The Fock states that hold these kets, as seen from another point."""
        return room_to_move(self.fock, abs(self.centre - centre))

    def about(self, centre: complex) -> np.ndarray:
        """The amplitudes as seen from another point, up to one common phase."""
        if centre == self.centre:
            return self.amplitudes
        roomy = resized(self.amplitudes, self.fock_about(centre))
        return trimmed(displaced(roomy, self.centre - centre))


def room_to_move(fock: int, distance: float) -> int:
    """The Fock states that hold anything in `fock` of them, once it is displaced this far."""
    radius = math.sqrt(fock) + distance
    needed = radius**2 + 12 * min(distance, 1) * math.sqrt(radius * max(distance, 1))
    return _SIZES_APART * math.ceil(needed / _SIZES_APART)


def aligned(first: Kets, second: Kets) -> tuple[np.ndarray, np.ndarray] | None:
    """Both sets of amplitudes about the second's centre, or None if they are too far apart."""
    if abs(first.centre - second.centre) > math.sqrt(first.fock) + math.sqrt(second.fock) + 4:
        return None
    moved = first.about(second.centre)
    fock = max(moved.shape[-1], second.fock)
    return resized(moved, fock), resized(second.amplitudes, fock)


def stacked(processes: Sequence[Kets]) -> np.ndarray:
    """All their Kraus operators, about the first one's centre and in one truncation."""
    parts = [process.about(processes[0].centre) for process in processes]
    fock = max(part.shape[-1] for part in parts)
    return np.concatenate([resized(part, fock) for part in parts])


def undisplaced(kets: Kets) -> np.ndarray:
    """Plain Fock amplitudes."""
    if kets.centre and kets.fock_about(0) > MAX_FOCK:
        raise InputError(
            f"The final state lies at |α| = {abs(kets.centre):.4g}, past the {MAX_FOCK} Fock "
            "states that can be written out. End the program nearer to the origin."
        )
    return kets.about(0)


def as_states(amplitudes: np.ndarray, mixture: np.ndarray | None) -> list["qutip.Qobj"]:
    """From Kraus amplitudes, a state for each input or for their mixture: a ket if that will do."""
    import qutip

    # QuTiP drops a factor of size one.
    amplitudes = resized(amplitudes, max(amplitudes.shape[-1], 2))
    rank, count, _, fock = amplitudes.shape
    by_input = amplitudes.reshape(rank, count, 2 * fock).transpose(1, 2, 0)
    if mixture is not None:
        by_input = np.concatenate(by_input * np.sqrt(mixture)[:, None, None], axis=1)[None]
    if by_input.shape[2] == 1:
        return [qutip.Qobj(column, dims=[[2, fock], [1, 1]]) for column in by_input]
    return [qutip.Qobj(part @ part.conj().T, dims=[[2, fock], [2, fock]]) for part in by_input]
