"""Fits one line's slow noise by an offset, white noise and a few damped modes.

The fit is to the spectrum, and to the variances of a Ramsey and an echo phase.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ecdcompiler.noise.slow import SlowNoise
from ecdcompiler.numerics.mixtures import SparseMixture

_SHORTEST_NS, _FASTEST_PER_NS = 40.0, 1 / 40
_ECHOED = 1e-3  # of the Ramsey variance: less than this after an echo no longer matters
_CLOSE = 0.02  # a root mean square misfit
_IN_A_GAP = 0.3
_BLUR, _DENSITY = 0.08, 0.5  # of the spectrum: in the logarithm of f, and its weight in the fit
_LONGEST_LADDER, _MOST_MODES = 9, 16  # on a line
_QUALITIES = (0.7, 2.0, 6.0, 20.0)


class ModeFit(NamedTuple):
    offset: float  # its variance
    white: float
    atoms: list[tuple[float, np.ndarray]]  # each one's variance and drift
    misfit: float


@functools.lru_cache(maxsize=32)
def fit_modes(noise: SlowNoise, longest_ns: float) -> ModeFit:
    """For a shot that lasts this long, with the fewest modes that come close."""
    longest_ns = max(longest_ns, 10 * _SHORTEST_NS)
    times = np.geomspace(_SHORTEST_NS, longest_ns, round(8 * math.log(longest_ns / _SHORTEST_NS)))
    ramsey = noise.phase_variance(times) - noise.variance * times**2
    echo = noise.echo_variance(times)
    # The variances alone would let sharp resonances stand in for a smooth spectrum.
    fine = np.exp(np.arange(-math.log(longest_ns), -math.log(_SHORTEST_NS), _BLUR / 4))
    blur = np.exp(-((np.log(fine[6:-6:4, None] / fine) / _BLUR) ** 2) / 2)
    density, periods = blur @ noise.density(fine), 1 / fine[6:-6:4]
    tails = _IN_A_GAP * np.maximum.accumulate(density / periods**2) * periods**2
    by_density = np.maximum(_scale((density * periods)[::-1], periods[::-1])[::-1] / periods, tails)
    echo_floor = np.maximum(echo + _ECHOED * ramsey, _IN_A_GAP * noise.echo_variance(2 * times))
    scales = [_scale(ramsey, times), _scale(echo_floor, times), by_density / _DENSITY]
    scale = np.concatenate(scales)
    scale[scale == 0] = math.inf  # where the table has nothing, near or far
    offset, white = [times**2, 0 * times, 0 * density], [times, times, 2 * blur.sum(axis=1)]
    wanted, slowest = np.concatenate([ramsey, echo, density]) / scale, 0.5 / longest_ns

    def mixture(drifts: list[np.ndarray]) -> SparseMixture:
        atoms = (_figures(drift, times, fine, blur) for drift in drifts)
        columns = [np.concatenate(parts) / scale for parts in (offset, white, *atoms)]
        return SparseMixture(np.transpose(columns), wanted, [0, 0, *map(len, drifts)])

    for count in range(_LONGEST_LADDER + 1):
        drifts = [np.array([[-rate]]) for rate in np.geomspace(slowest, _FASTEST_PER_NS, count)]
        weights, misfit = mixture(drifts).fit(range(2 + count))
        if misfit <= _CLOSE:
            break
    else:
        drifts += _dictionary(slowest)
        weights, misfit = mixture(drifts).search(np.flatnonzero(weights), _CLOSE, _MOST_MODES)
    atoms = [(size, drift) for size, drift in zip(weights[2:], drifts, strict=True) if size]
    return ModeFit(weights[0], weights[1], atoms, misfit)


def _scale(variances: np.ndarray, times: np.ndarray) -> np.ndarray:
    """What to hold a misfit against. A gap below strong noise need not be followed to its floor."""
    return np.maximum(variances, _IN_A_GAP * np.maximum.accumulate(variances / times) * times)


def _dictionary(slowest: float) -> list[np.ndarray]:
    """Plain decays, and low-pass and band-pass resonances."""
    fastest = 10 * _FASTEST_PER_NS
    rates = np.geomspace(slowest, fastest, round(10 * math.log(fastest / slowest)))
    shapes = [np.array([[-a / q, 1], [-1, -b / q]]) for q in _QUALITIES for a, b in np.eye(2)]
    return [*(np.array([[-r]]) for r in rates), *(r * s for r in rates for s in shapes)]


def _figures(
    drift: np.ndarray, times: np.ndarray, frequencies: np.ndarray, blur: np.ndarray
) -> list[np.ndarray]:
    """For the first of these modes: the Ramsey and echo variances, and the blurred spectrum."""
    rates, basis = np.linalg.eig(drift + 0j)
    residues = basis[0] * np.linalg.inv(basis)[:, 0]

    def beyond_static(times: np.ndarray) -> np.ndarray:
        z = np.outer(times, rates)
        series = z / 3 + z**2 / 12 + z**3 / 60
        return np.where(abs(z) < 1e-2, series, 2 * (np.expm1(z) - z) / z**2 - 1) @ residues

    whole, half = beyond_static(times).real, beyond_static(times / 2).real
    density = 4 * (1 / np.subtract.outer(2j * math.pi * frequencies, rates) @ residues).real
    return [(1 + whole) * times**2, (half - whole) * times**2, blur @ density]
