"""Slow noise as the tuner's model takes it: a correlation that is a short sum of exponentials."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.noise.model import NoiseModel
from ecdcompiler.noise.modes import modes_of

_FASTEST_PER_NS = 0.1  # what decays faster is white noise to the pulses
_LARGEST_EXPONENT = 600  # over a run, so that no factor overflows


class Correlation(NamedTuple):
    """<δ(t + τ) δ(t)> = Σ size exp(rate τ), and white noise for all that is faster."""

    line: str
    sizes: np.ndarray
    rates: np.ndarray  # per ns. Those that are not real come in conjugate pairs
    white: float = 0.0  # as the rate of a jump


def correlations(noise: NoiseModel, longest_ns: float) -> Iterator[Correlation]:
    """For each noisy line, over a run of up to this long."""
    for line, slow in noise.slow_by_line.items():
        modes = modes_of({line: slow}, longest_ns)
        if modes.doubts:
            keys = (part.keys[0] for part in noise.slow if part.line == line and part.bands)
            raise InputError(
                f"The noise of {' and '.join(keys)} has sharper features than optimize can follow. "
                "Smooth the spectrum, or compile without --optimize."
            )
        coupling, (rates, basis) = modes.coupling.get(line, np.zeros(0)), np.linalg.eig(modes.drift)
        sizes = coupling @ basis * np.linalg.solve(basis, coupling)
        fast = -rates.real > min(_FASTEST_PER_NS, _LARGEST_EXPONENT / longest_ns)
        white = modes.white.get(line, 0) - 2 * (sizes[fast] / rates[fast]).real.sum()
        sizes = np.append(modes.offsets.get(line, 0) ** 2, sizes[~fast])
        yield Correlation(line, sizes, np.append(0, rates[~fast]), max(white, 0))
