"""Slow noise as a few damped modes, so that it looks the same in every round.

The modes x have unit variance, relax by dx/dt = drift @ x, and add coupling @ x to a line's δ.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ecdcompiler.noise.mode_fit import fit_modes
from ecdcompiler.noise.slow import SlowNoise

_TOO_FAR = 0.1  # a root mean square misfit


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
            correlation = self.relaxation(lags) @ coupling @ coupling
            self._bridges[key] = Bridge(start, end, ends, correlation)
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
    fits = {line: fit_modes(noise, longest_ns) for line, noise in lines.items() if noise.bands}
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
