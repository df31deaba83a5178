"""Pulse shapes. Each gives its samples at any rate, with a peak near one."""

import math

import numpy as np
from pydantic import Field

from ecdcompiler.files.model import Model, Real


def _sample_times(duration_ns: float, rate_hz: float) -> np.ndarray:
    """Mid-sample times, from the pulse's centre, of the fewest samples that hold it."""
    count = math.ceil(duration_ns * rate_hz * 1e-9 - 1e-9)
    return (np.arange(count) - (count - 1) / 2) * 1e9 / rate_hz


class GaussianPulse(Model):
    """A Gaussian, cut at ±`cut_sigmas` σ and lowered to start at zero."""

    sigma_ns: Real = Field(default=6.0, ge=0.5, le=1000)
    cut_sigmas: Real = Field(default=2.0, ge=1, le=6)

    def samples(self, rate_hz: float) -> np.ndarray:
        floor = math.exp(-(self.cut_sigmas**2) / 2)
        return (np.exp(-(self._sigmas(rate_hz) ** 2) / 2) - floor) / (1 - floor)

    def setting_to_stretch(self, factor: float) -> str:
        """What to type for at least this many times the area."""
        return f"sigma_ns to {math.ceil(2 * factor * self.sigma_ns) / 2:g} or more"

    def _sigmas(self, rate_hz: float) -> np.ndarray:
        return _sample_times(2 * self.cut_sigmas * self.sigma_ns, rate_hz) / self.sigma_ns


class DragPulse(GaussianPulse):
    """A Gaussian whose derivative, in quadrature, keeps a transmon out of its third level."""

    def slope(self, rate_hz: float) -> np.ndarray:
        """The Gaussian's derivative, per ns."""
        sigmas = self._sigmas(rate_hz)
        height = 1 - math.exp(-(self.cut_sigmas**2) / 2)
        return -sigmas * np.exp(-(sigmas**2) / 2) / (self.sigma_ns * height)


class FlatTopPulse(Model):
    """A flat top between two cosine edges."""

    flat_ns: Real = Field(default=14.0, ge=0, le=2000)
    edge_ns: Real = Field(default=4.0, ge=0.5, le=1000)

    def samples(self, rate_hz: float) -> np.ndarray:
        times = _sample_times(self.flat_ns + 2 * self.edge_ns, rate_hz)
        down_the_edge = np.clip((np.abs(times) - self.flat_ns / 2) / self.edge_ns, 0, 1)
        return np.cos(np.pi / 2 * down_the_edge) ** 2

    def setting_to_stretch(self, factor: float) -> str:
        """What to type for at least this many times the area."""
        flat_ns = factor * (self.flat_ns + self.edge_ns) - self.edge_ns
        return f"flat_ns to {math.ceil(flat_ns)} or more"
