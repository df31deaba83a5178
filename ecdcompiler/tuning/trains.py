"""Copies of one pulse shape at arbitrary times, as their shares of the steps of a grid."""

import math
from typing import NamedTuple

import numpy as np

from ecdcompiler.device.pulses import FlatTopPulse, GaussianPulse

_POINTS = 2048


class Shares(NamedTuple):
    """Each array has a row for each pulse, and a column for each step that it can touch."""

    steps: np.ndarray
    area: np.ndarray  # the part of the pulse's area within the step
    by_time: np.ndarray  # its derivative by the pulse's centre
    by_step: np.ndarray  # and by the length of the steps
    middles: np.ndarray  # of the steps, in steps

    def summed(self, values: np.ndarray, count: int) -> np.ndarray:
        """Values of the same shape, added up on the grid."""
        steps, values = self.steps.ravel(), values.ravel()
        total = np.bincount(steps, values.real, count)
        if np.iscomplexobj(values):
            return total + 1j * np.bincount(steps, values.imag, count)
        return total


class Shape:
    """A pulse of unit area, blurred by a Gaussian that stands for the AWG's hold and filter."""

    def __init__(self, pulse: GaussianPulse | FlatTopPulse, blur_ns: float = 0.0) -> None:
        self.duration_ns = len(pulse.samples(1e12)) / 1e3
        self._spacing = self.duration_ns / _POINTS
        height = pulse.samples(1e9 / self._spacing)
        self.steepness = float(np.abs(np.diff(height)).max()) / self._spacing
        """The steepest slope over the peak, per ns."""
        if reach := math.ceil(4 * blur_ns / self._spacing):
            bell = np.exp(-((np.arange(-reach, reach + 1) * self._spacing / blur_ns) ** 2) / 2)
            height = np.convolve(height, bell)
        self._height = np.pad(height / height.sum(), (1, 2))
        self._area = np.cumsum(self._height) - self._height / 2
        self._half = (len(self._height) - 2) / 2 * self._spacing
        self.width_ns = self._spacing / self._height.max()
        """The area over the peak."""

    def shares(self, centres_ns: np.ndarray, step_ns: float, count: int) -> Shares:
        """What sticks out of the `count` steps goes to the first or the last."""
        first = np.floor((centres_ns - self._half) / step_ns).astype(int)
        edges = first[:, None] + np.arange(math.ceil(2 * self._half / step_ns) + 2)
        place = (edges * step_ns - centres_ns[:, None] + self._half) / self._spacing
        place = place.clip(0, len(self._height) - 2)
        index = place.astype(int)
        part, before = place - index, self._height[index]
        height = before + part * (self._height[index + 1] - before)
        area = self._area[index] + part * (before + height) / 2
        height /= self._spacing
        steps = edges[:, :-1]
        return Shares(
            steps.clip(0, count - 1),
            np.diff(area),
            -np.diff(height),
            np.diff(height * edges),
            steps + 0.5,
        )
