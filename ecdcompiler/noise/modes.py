"""Slow noise as a few damped modes, so that it looks the same in every round.

The modes x have unit variance, relax by dx/dt = drift @ x, and add coupling @ x to a line's δ. With
an offset and some white noise, they are fitted to the spectrum, and to the variances of a Ramsey
and an echo phase.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ecdcompiler.noise.slow import SlowNoise
from ecdcompiler.numerics.mixtures import SparseMixture

_SHORTEST_NS, _FASTEST_PER_NS = 40.0, 1 / 40
_ECHOED = 1e-3  # of the Ramsey variance: less than this after an echo no longer matters
_CLOSE, _TOO_FAR = 0.02, 0.1  # root mean square misfits
_IN_A_GAP = 0.3
_BLUR, _DENSITY = 0.08, 0.5  # of the spectrum: in the logarithm of f, and its weight in the fit
_LONGEST_LADDER, _MOST_MODES = 9, 16  # on a line
_QUALITIES = (0.7, 2.0, 6.0, 20.0)


class Bridge(NamedTuple):
    """A line's δ at evenly spread times of a cell, given the modes at its two ends."""

    from_start: np.ndarray  # (times, modes)
    from_end: np.ndarray
    at_the_ends: np.ndarray  # δ's covariance with the modes at both ends, (times, 2 modes)
    correlation: np.ndarray  # of δ, by lag

    def left_over(self, weights: np.ndarray) -> float:
        """The variance of weights @ δ that the ends do not fix."""
        lagged = np.correlate(weights, weights, "full")[len(weights) - 1 :]
        whole = 2 * lagged @ self.correlation - lagged[0] * self.correlation[0]
        fixed = weights @ np.hstack([self.from_start, self.from_end]) @ (weights @ self.at_the_ends)
        return max(float(whole - fixed), 0.0)


@dataclass(frozen=True, eq=False)
class NoiseModes:
    offsets: dict[str, float]  # by line, the standard deviation of what is constant, if not zero
    white: dict[str, float]  # as the rates of jumps
    drift: np.ndarray
    coupling: dict[str, np.ndarray]  # for the lines whose noise varies within a shot
    doubts: tuple[str, ...] = ()

    def turn_within(self, line: str, duration_ns: float) -> float:
        """The variance of the phase that the modes alone give a line in this time."""
        if line not in self.coupling or not self.coupling[line].any():
            return 0.0
        lags = np.linspace(0, duration_ns, 257)
        correlation = self.relaxation(lags) @ self.coupling[line] @ self.coupling[line]
        return float(2 * correlation @ (duration_ns - lags) * lags[1])

    def relaxation(self, times_ns: np.ndarray) -> np.ndarray:
        """exp(drift t) at each time."""
        rates, basis, inverse = self._eigensystem
        return ((basis * np.exp(np.multiply.outer(times_ns, rates))[..., None, :]) @ inverse).real

    def bridge(self, line: str, duration_ns: float, count: int) -> Bridge:
        if (key := (line, duration_ns, count)) not in self._bridges:
            lags, coupling = np.arange(count) * duration_ns / count, self.coupling[line]
            onward = self.relaxation(lags + duration_ns / count / 2)
            ends = np.hstack([coupling @ onward, onward[::-1] @ coupling])
            across, same = self.relaxation(np.array(duration_ns)), np.eye(len(coupling))
            inverse = np.linalg.pinv(np.block([[same, across.T], [across, same]]), 1e-11, True)
            start, end = np.split(ends @ inverse, 2, axis=1)
            self._bridges[key] = Bridge(
                start, end, ends, self.relaxation(lags) @ coupling @ coupling
            )
        return self._bridges[key]

    @functools.cached_property
    def _bridges(self) -> dict[tuple[str, float, int], Bridge]:
        return {}

    @functools.cached_property
    def _eigensystem(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rates, basis = np.linalg.eig(self.drift)
        return rates, basis, np.linalg.inv(basis)


def modes_of(lines: dict[str, SlowNoise], longest_ns: float) -> NoiseModes:
    """For a shot that lasts this long."""
    fits = {line: _fit(noise, longest_ns) for line, noise in lines.items() if noise.bands}
    variances = {n: s.variance + (fits[n].offset if n in fits else 0) for n, s in lines.items()}
    atoms = [(line, *atom) for line, fit in fits.items() for atom in fit.atoms]
    coupling = {
        line: np.array(
            [math.sqrt(v) * (n == line and not i) for n, v, a in atoms for i in range(len(a))]
        )
        for line in fits
    }
    doubts = tuple(
        f"Rounds follow {line}.noise.spectrum only to {fit.misfit:.0%}, because its features are "
        "too sharp for them. Smooth it, or use simulate, which takes it as it is."
        for line, fit in fits.items()
        if fit.misfit > _TOO_FAR
    )
    return NoiseModes(
        {line: math.sqrt(variance) for line, variance in variances.items() if variance},
        {line: fit.white for line, fit in fits.items()},
        block_diag(np.empty((0, 0)), *(drift for *_, drift in atoms)),
        coupling,
        doubts,
    )


class _Fit(NamedTuple):
    offset: float  # its variance
    white: float
    atoms: list[tuple[float, np.ndarray]]  # each one's variance and drift
    misfit: float


@functools.lru_cache(maxsize=32)
def _fit(noise: SlowNoise, longest_ns: float) -> _Fit:
    """With the fewest modes that come close."""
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
    return _Fit(weights[0], weights[1], atoms, misfit)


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
