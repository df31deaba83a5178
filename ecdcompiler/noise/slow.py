"""Gaussian noise in a frequency, δ(t), that is not white: its spectrum and its correlations.

It adds δ a†a to the Hamiltonian on the resonator's line, and δ |e><e| on the qubit's.
"""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import sici

from ecdcompiler.device.noise import NoiseSpectrum
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ

_BAND_RATIO = 1.04  # a table is held in bands this wide, each with its true variance
_SHORTEST_NS, _KNOTS_PER_DECADE = 0.1, 400


@dataclass(frozen=True)
class SlowNoise:
    """An offset that is constant within a shot, and bands in each of which S(f) = level / f.

    S is one-sided. The variance and the levels are in (rad/ns)², and frequencies in cycles per ns.
    """

    line: str
    variance: float = 0.0
    bands: tuple[tuple[float, float, float], ...] = ()  # from, to and level
    cause: str = ""  # its row in the error budget
    keys: tuple[str, ...] = ()  # of the device file

    def phase_variance(self, duration_ns: Any) -> np.ndarray:
        """Of ∫δ dt over this long. A Ramsey signal falls as exp(-variance / 2)."""
        duration_ns = np.asarray(duration_ns, float)
        return self.variance * duration_ns**2 + self._of_the_bands(duration_ns)

    def echo_variance(self, duration_ns: Any) -> np.ndarray:
        """The same with a change of sign in the middle, which leaves nothing of the offset."""
        duration_ns = np.asarray(duration_ns, float)
        return 4 * self._of_the_bands(duration_ns / 2) - self._of_the_bands(duration_ns)

    def covariance(self, edges_ns: np.ndarray, others_ns: np.ndarray) -> np.ndarray:
        """[p, q] is that of ∫δ dt over cell p of the first edges and over cell q of the others."""
        covariance = self.variance * np.outer(np.diff(edges_ns), np.diff(others_ns))
        if self.bands:
            apart = self._of_the_bands(np.abs(np.subtract.outer(edges_ns, others_ns)))
            covariance -= np.diff(np.diff(apart, axis=0), axis=1) / 2
        return covariance

    def density(self, frequencies: np.ndarray) -> np.ndarray:
        """S, without the offset."""
        low, high, levels = np.reshape(self.bands, (-1, 3)).T
        inside = (low <= frequencies[:, None]) & (frequencies[:, None] < high)
        return inside @ levels / frequencies

    def _of_the_bands(self, duration_ns: np.ndarray) -> np.ndarray:
        if not self.bands:
            return np.zeros_like(duration_ns)
        decades = math.ceil(math.log10(max(duration_ns.max(initial=0), 1e4) / _SHORTEST_NS))
        logarithms = np.log(np.maximum(duration_ns, _SHORTEST_NS))
        return _mean_square(self.bands, decades)(logarithms) * duration_ns**2


def together(line: str, parts: Iterable[SlowNoise]) -> SlowNoise:
    """All of them that are on this line, as one."""
    own = [part for part in parts if part.line == line]
    bands = tuple(band for part in own for band in part.bands)
    return SlowNoise(line, sum(part.variance for part in own), bands)


def pink_bands(amplitude_hz: float, lowest_hz: float) -> tuple[tuple[float, float, float], ...]:
    level = (amplitude_hz * RAD_PER_NS_PER_HZ) ** 2
    return ((lowest_hz * 1e-9, math.inf, level),) if level else ()


def measured_bands(spectrum: NoiseSpectrum) -> tuple[tuple[float, float, float], ...]:
    points, density = np.array(spectrum.frequency_hz), np.array(spectrum.psd_hz2_per_hz)
    count = math.ceil(math.log(points[-1] / points[0], _BAND_RATIO))
    edges = np.geomspace(points[0], points[-1], count + 1)
    fine = np.union1d(points, np.geomspace(points[0], points[-1], 8 * count + 1))
    middles = np.sqrt(fine[1:] * fine[:-1])
    # No power law reaches zero, so there the points are joined by a straight line.
    power_law = np.exp(np.interp(np.log(middles), np.log(points), np.log(density + 1e-300)))
    beside_a_zero = np.interp(middles, points, density == 0) > 0
    values = np.where(beside_a_zero, np.interp(middles, points, density), power_law)
    variances = np.histogram(middles, edges, weights=values * np.diff(fine))[0]
    levels = variances * RAD_PER_NS_PER_HZ**2 / np.diff(np.log(edges))
    bands = np.column_stack([edges[:-1] * 1e-9, edges[1:] * 1e-9, levels])
    return tuple(map(tuple, bands[levels > 0].tolist()))


@functools.lru_cache(maxsize=32)
def _mean_square(bands: tuple[tuple[float, float, float], ...], decades: int) -> Callable[..., Any]:
    """Of δ's mean over a time, ∫ S sinc²(π f t) df, against the logarithm of that time."""
    from scipy.interpolate import CubicSpline

    times = _SHORTEST_NS * np.logspace(0, decades, _KNOTS_PER_DECADE * decades + 1)
    low, high, levels = np.transpose(bands)
    edges, index = np.unique(np.minimum([low, high], 1e3), return_inverse=True)
    x = math.pi * np.outer(times, edges)
    integrals = sici(2 * x)[1] - np.sin(2 * x) / (2 * x) - (np.sin(x) / x) ** 2 / 2
    lower, upper = index.reshape(2, -1)
    return CubicSpline(np.log(times), (integrals[:, upper] - integrals[:, lower]) @ levels)
