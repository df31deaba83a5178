"""What a brief detuning δ does to kets that are held about a mean field m."""

import cmath
import math
from typing import Any

import numpy as np

from ecdcompiler.numerics.jit import jit

_NEGLIGIBLE = 1e-8  # a term of the series, relative to the ket


def detuned(kets: np.ndarray, angle: Any, field: Any) -> np.ndarray:
    """exp(-i [angle a†a + field a† + field* a]) along the last axis, up to a phase.

    Here angle = ∫δ dt and field = ∫δ m dt. Arrays of them broadcast against the other axes.
    """
    shift = -1j * field * np.exp(-0.5j * angle) * np.sinc(angle / math.tau)
    angles, shifts = (np.broadcast_to(each, kets.shape[:-1]).flatten() for each in (angle, shift))
    image = np.array(kets, complex, order="C")
    _turn_and_displace(image.reshape(-1, kets.shape[-1]), angles.astype(float), shifts)
    return image


@jit
def _turn_and_displace(rows: np.ndarray, angles: np.ndarray, shifts: np.ndarray) -> None:
    """The shifts are small as a rule, so a few terms of Taylor's series beat a change of basis."""
    fock = rows.shape[1]
    roots = np.sqrt(np.arange(fock + 1))
    term, following = np.zeros((2, fock + 2), np.complex128)  # with a zero at either end
    for index in range(len(rows)):
        row, phase, step = rows[index], 1 + 0j, cmath.exp(-1j * angles[index])
        for n in range(fock):
            row[n] *= phase
            phase *= step
        reach = 2 * abs(shifts[index]) * roots[fock]
        pieces = math.ceil(reach / 2)
        for _ in range(pieces):
            term[1:-1] = row
            order, bound = 1, reach / pieces
            while bound > _NEGLIGIBLE:
                up = shifts[index] / (pieces * order)
                down = up.conjugate()
                for n in range(fock):
                    following[n + 1] = up * (roots[n] * term[n]) - down * (
                        roots[n + 1] * term[n + 2]
                    )
                    row[n] += following[n + 1]
                term, following, order = following, term, order + 1
                bound *= reach / (pieces * order)
