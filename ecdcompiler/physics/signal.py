"""The signal model: each sample is held, then passes a zero-delay Gaussian low-pass."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ecdcompiler.numerics.jit import jit

_TAIL_SIGMAS = 6


@dataclass(frozen=True)
class Signal:
    """An output's sample rate and 3 dB bandwidth."""

    rate_hz: float = 1e9
    bandwidth_hz: float = 400e6

    @property
    def sample_ns(self) -> float:
        return 1e9 / self.rate_hz

    @property
    def sigma_ns(self) -> float:
        """The width of the filter's impulse response."""
        return 1e9 * math.sqrt(math.log(2)) / (2 * math.pi * self.bandwidth_hz)

    @property
    def tail(self) -> int:
        """The zeros needed before and after a pulse to hold the filter's tails."""
        return math.ceil(_TAIL_SIGMAS * self.sigma_ns / self.sample_ns)

    @property
    def oversampling(self) -> int:
        """Points per sample from which cubics rebuild the filtered envelope."""
        return math.ceil(2.6 * self.sample_ns / self.sigma_ns)

    def envelope(
        self, samples: np.ndarray, per_sample: int, points: range, *, slope: bool = False
    ) -> np.ndarray:
        """The filtered envelope, or its slope per ns, at times `points` / `per_sample` samples."""
        taps = _taps(self, per_sample, slope)
        return _convolve(np.asarray(samples, complex), taps, points.start, len(points))

    def undelivered(self, samples: np.ndarray, boundary: int) -> complex:
        """∫(held - filtered) dt up to the start of sample `boundary`, with t in ns."""
        edges = np.arange(self.tail + 1) * self.sample_ns / self.sigma_ns
        beyond = [_bell(edge) - edge * (1 - _step(edge)) for edge in edges]
        spill = -np.diff(beyond) * self.sigma_ns
        before = samples[max(boundary - self.tail, 0) : boundary][::-1]
        after = samples[boundary : boundary + self.tail]
        return complex(before @ spill[: len(before)] - after @ spill[: len(after)])


def _step(sigmas: float) -> float:
    return (1 + math.erf(sigmas / math.sqrt(2))) / 2


def _bell(sigmas: float) -> float:
    return math.exp(-(sigmas**2) / 2) / math.sqrt(2 * math.pi)


@functools.lru_cache(maxsize=64)
def _taps(signal: Signal, per_sample: int, slope: bool) -> np.ndarray:
    """taps[p, j] weighs the sample j - tail places later, at point p within a sample."""
    edges = np.arange(-signal.tail, signal.tail + 2)
    since_edge = np.arange(per_sample)[:, None] / per_sample - edges
    sigmas = since_edge * signal.sample_ns / signal.sigma_ns
    response = np.vectorize(_bell if slope else _step)(sigmas)
    return -np.diff(response / signal.sigma_ns if slope else response, axis=1)


@jit
def _convolve(samples: np.ndarray, taps: np.ndarray, first: int, count: int) -> np.ndarray:
    per_sample, width = taps.shape
    envelope = np.zeros(count, np.complex128)
    for index in range(count):
        sample, point = divmod(first + index, per_sample)
        earliest = sample - width // 2
        for tap in range(max(0, -earliest), min(width, len(samples) - earliest)):
            envelope[index] += taps[point, tap] * samples[earliest + tap]
    return envelope
