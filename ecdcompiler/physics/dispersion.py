"""The resonator's frequency against photon number, for each qubit state, as smooth curves."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecdcompiler.numerics.jit import inlined, jit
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

    @property
    def centre_hz(self) -> float:
        """The carrier that makes Δ_eff(0) zero."""
        return self.carrier_hz + float(self.freq_g_hz[0] + self.freq_e_hz[0]) / 2

    def frequencies_hz(self, photons: ArrayLike) -> np.ndarray:
        """f_g and f_e, along the first axis."""
        photons = np.asarray(photons, float)
        rates = _tabulated(self.curves, photons.ravel(), 1)
        return rates.reshape(2, *photons.shape) / RAD_PER_NS_PER_HZ

    def integrals(self, photons: np.ndarray) -> np.ndarray:
        """∫f_q dn from zero, in rad/ns, likewise."""
        return _tabulated(self.curves, photons, 0)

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

    def at(self, photons: ArrayLike) -> "Dispersion":
        """The same curves, tabulated at other photon numbers."""
        freq_g, freq_e = self.frequencies_hz(photons)
        return Dispersion(np.asarray(photons, float), freq_g, freq_e, self.carrier_hz)

    @functools.cached_property
    def curves(self) -> Curves:
        """Past the table f goes on straight. That serves a state's faint tail, and no gate."""
        knots = np.array(self.photons, float)
        rates = np.stack([self.freq_g_hz, self.freq_e_hz]) * RAD_PER_NS_PER_HZ
        widths = np.diff(knots)
        chords = np.diff(rates) / widths
        slopes = _spline_slopes(widths, chords)
        bends = (slopes[:, :-1] + slopes[:, 1:] - 2 * chords) / widths
        pieces = np.zeros((2, len(knots), 5))
        pieces[:, :, 1], pieces[:, :, 2] = rates, slopes / 2
        pieces[:, :-1, 3] = ((chords - slopes[:, :-1]) / widths - bends) / 3
        pieces[:, :-1, 4] = bends / widths / 4
        rises = (pieces[:, :-1] * widths[:, None] ** np.arange(5)).sum(axis=2)
        pieces[:, 1:, 0] = rises.cumsum(axis=1)
        return Curves(knots, pieces)


def _spline_slopes(widths: np.ndarray, chords: np.ndarray) -> np.ndarray:
    """The slopes at the knots of the not-a-knot cubic spline.

    SciPy has this, but importing it would take a quarter of a whole compile command's time.
    """
    if len(widths) == 1:
        return np.repeat(chords, 2, axis=1)
    before, after = widths[:-1], widths[1:]
    inner = np.arange(1, len(widths))
    matrix, known = np.zeros((len(widths) + 1,) * 2), np.zeros((len(widths) + 1, 2))
    matrix[inner, inner - 1], matrix[inner, inner + 1] = after, before
    matrix[inner, inner] = 2 * (before + after)
    known[inner] = 3 * (after * chords[:, :-1] + before * chords[:, 1:]).T
    for end, neighbour in ((0, 1), (-1, -2)):
        if len(widths) == 2:  # three points: a parabola
            matrix[end, [end, neighbour]], known[end] = 1, 2 * chords[:, end]
            continue
        near, far = widths[end], widths[neighbour]
        matrix[end, [end, neighbour]] = far, near + far
        known[end] = (3 * near + 2 * far) * far * chords[:, end] + near**2 * chords[:, neighbour]
        known[end] /= near + far
    return np.linalg.solve(matrix, known).T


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
def _tabulated(curves: Curves, photons: np.ndarray, derivative: int) -> np.ndarray:
    rates = np.empty((2, len(photons)))
    for level in range(2):
        for index in range(len(photons)):
            rates[level, index] = energy_and_slopes(curves, level, photons[index])[derivative]
    return rates
