"""The slope of a phase that wraps many times along a series, and the slopes that look the same."""

import math
from collections.abc import Sequence

import numpy as np

_RESOLUTION = 0.2  # rad between two trials, from one end of the series to the other
_AS_HIGH = 0.98
_SAME = 1e-9


def phase_step(overlaps: np.ndarray, row: np.ndarray, searched: Sequence[float]) -> float:
    """The step for which overlaps × exp(-i step row) line up best. Of equals, the smallest."""
    values, places = np.unique(row, return_inverse=True)
    if len(values) < 2:
        return 0.0
    sums = np.bincount(places, overlaps.real) + 1j * np.bincount(places, overlaps.imag)
    spacing = _RESOLUTION / np.ptp(values)
    steps = spacing * np.arange(math.floor(searched[0] / spacing), searched[1] / spacing + 1)
    terms = (part * np.exp(-1j * value * steps) for value, part in zip(values, sums, strict=True))
    heights = np.abs(sum(terms))
    around = np.pad(heights, 1)
    least = np.maximum(around[:-2], around[2:]).clip(_AS_HIGH * heights.max())
    return min(steps[heights >= least], key=abs)


def aliases(slope: float, row: np.ndarray, largest: float) -> list[float]:
    """The other slopes, of up to this size, that give the same phases on an evenly spaced row."""
    gaps = np.diff(np.unique(row))
    if not (gaps > _SAME).any():
        return []
    period = math.tau / gaps[gaps > _SAME].min()
    first, last = math.ceil((-largest - slope) / period), math.floor((largest - slope) / period)
    return [slope + turn * period for turn in range(first, last + 1) if turn]
