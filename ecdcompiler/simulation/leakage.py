"""What a readout does to the qubit's level, on kets: flips, and leakage that lasts.

A leaked qubit reads as e and ignores the pulses. Its level, and so its χ, is unknown, so the
resonator keeps its photon number and loses its phase. It is back in e at some later record.
"""

import math

import numpy as np

from ecdcompiler.noise.model import ReadoutFaults
from ecdcompiler.physics.kets import Kets, stacked
from ecdcompiler.physics.operators import compressed

_WORTH_A_RETURN = 3e-5  # less weight than this waits, since it would bring an operator for each n
_LIGHTEST = 1e-9


def recorded(kraus: np.ndarray, faults: ReadoutFaults, record: int) -> np.ndarray:
    """The operators for one record, with a third level for what leaks."""
    chances = faults.aftermath * faults.assignment[record]
    parts = np.zeros((np.count_nonzero(chances), *kraus.shape[:2], 3, kraus.shape[-1]), complex)
    for part, (later, level) in zip(parts, np.argwhere(chances), strict=True):
        part[:, :, later] = math.sqrt(chances[later, level]) * kraus[:, :, level]
    return parts.reshape(-1, *parts.shape[2:])


class Leaked:
    """The resonator beside a leaked qubit, as Kraus amplitudes whose phase in n means nothing."""

    def __init__(self, faults: ReadoutFaults) -> None:
        self._faults, self._since_ns = faults, 0.0
        self._kraus: np.ndarray | None = None

    def weight(self, shares: np.ndarray) -> float:
        return 0.0 if self._kraus is None else weight_of(self._kraus, shares)

    def with_the_returned(self, kets: Kets, now_ns: float, shares: np.ndarray) -> Kets:
        if self._kraus is None:
            self._since_ns = now_ns
            return kets
        chance = self._faults.returning(now_ns - self._since_ns)
        if chance * self.weight(shares) < _WORTH_A_RETURN:
            return kets
        _, sizes, inputs = np.linalg.svd(self._kraus[:, :, 0].transpose(2, 0, 1), False)
        photons, index = np.nonzero(chance * sizes**2 > _LIGHTEST)
        back = np.zeros((len(index), inputs.shape[-1], 2, len(sizes)), complex)
        back[range(len(index)), :, 1, photons] = (sizes[..., None] * inputs)[photons, index]
        self._kraus, self._since_ns = self._kraus * math.sqrt(1 - chance), now_ns
        return Kets(stacked([kets, Kets(back * math.sqrt(chance))]), kets.centre)

    def go_on(self, share: float, fresh: list[Kets]) -> None:
        """With this share of the old weight, and what has just leaked."""
        old = [] if self._kraus is None else [Kets(self._kraus * math.sqrt(share))]
        parts = [Kets(part.about(0)) for part in (*old, *fresh) if part.amplitudes.any()]
        kraus = compressed(stacked(parts), _LIGHTEST) if parts else np.empty(0)
        self._kraus = kraus if len(kraus) else None


def weight_of(kraus: np.ndarray, shares: np.ndarray) -> float:
    return float(np.einsum("kiqn,i->", kraus.real**2 + kraus.imag**2, shares))
