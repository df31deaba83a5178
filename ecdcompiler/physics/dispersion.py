"""The resonator's frequency against photon number, for each qubit state, as smooth curves."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecdcompiler.physics.jit import inlined, jit
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ


class Curves(NamedTuple):
    """A Dispersion as compiled code reads it: piecewise polynomials of E_q(n) = ∫f_q dn."""

    knots: np.ndarray  # (pieces,) photon number at which each piece starts
    coefficients: np.ndarray  # (2, pieces, 5) rad/ns, ascending powers of n - knot


@dataclass(frozen=True, eq=False)
class Dispersion:
    """f_q(n) = E(q,n+1) - E(q,n), relative to the carrier, as a cubic spline through a table."""

    photons: np.ndarray  # ascending from zero
    freq_g_hz: np.ndarray
    freq_e_hz: np.ndarray
    carrier_hz: float

    @property
    def max_photons(self) -> float:
        return float(self.photons[-1])

    def frequencies_hz(self, photons: ArrayLike) -> np.ndarray:
        """f_g and f_e, along the first axis."""
        photons = np.asarray(photons, float)
        rates = _frequencies(self.curves, photons.ravel())
        return rates.reshape(2, *photons.shape) / RAD_PER_NS_PER_HZ

    def chi_eff_hz(self, photons: ArrayLike) -> np.ndarray:
        """f_e - f_g."""
        freq_g, freq_e = self.frequencies_hz(photons)
        return freq_e - freq_g

    def delta_eff_hz(self, photons: ArrayLike) -> np.ndarray:
        """(f_e + f_g)/2 - f_d."""
        return self.frequencies_hz(photons).mean(axis=0)

    def on_carrier(self, carrier_hz: float) -> "Dispersion":
        """The same curves, seen from another carrier."""
        move = self.carrier_hz - carrier_hz
        return Dispersion(self.photons, self.freq_g_hz + move, self.freq_e_hz + move, carrier_hz)

    @functools.cached_property
    def curves(self) -> Curves:
        """Past the table f goes on straight. That serves a state's faint tail; no gate goes there."""
        from scipy.interpolate import CubicSpline

        rates = np.stack([self.freq_g_hz, self.freq_e_hz], axis=1) * RAD_PER_NS_PER_HZ
        energy = CubicSpline(self.photons, rates).antiderivative()
        beyond = np.zeros((2, 1, 5))
        for power, factorial in enumerate([1, 1, 2]):
            beyond[:, 0, power] = energy(self.max_photons, power) / factorial
        pieces = np.concatenate([energy.c[::-1].transpose(2, 1, 0), beyond], axis=1)
        return Curves(np.array(self.photons, float), np.ascontiguousarray(pieces))


@jit
def energy_and_slopes(curves: Curves, level: int, photons: float) -> tuple[float, float, float]:
    """E, f = dE/dn and df/dn of one qubit level, in rad/ns."""
    piece = _piece(curves.knots, photons)
    x = photons - curves.knots[piece]
    c = curves.coefficients
    c1, c2 = c[level, piece, 1], c[level, piece, 2]
    c3, c4 = c[level, piece, 3], c[level, piece, 4]
    return (
        c[level, piece, 0] + x * (c1 + x * (c2 + x * (c3 + x * c4))),
        c1 + x * (2 * c2 + x * (3 * c3 + x * 4 * c4)),
        2 * c2 + x * (6 * c3 + x * 12 * c4),
    )


@inlined
def _piece(knots: np.ndarray, photons: float) -> int:
    low, high = 0, len(knots)
    while high - low > 1:
        middle = (low + high) >> 1
        if knots[middle] <= photons:
            low = middle
        else:
            high = middle
    return low


@jit
def _frequencies(curves: Curves, photons: np.ndarray) -> np.ndarray:
    rates = np.empty((2, len(photons)))
    for level in range(2):
        for index in range(len(photons)):
            rates[level, index] = energy_and_slopes(curves, level, photons[index])[1]
    return rates
