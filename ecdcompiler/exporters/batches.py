"""Splitting a scan's points into as few batches as the instrument can hold."""

from collections.abc import Callable
from typing import NamedTuple

from ecdcompiler.exporters.loop_layout import Files
from ecdcompiler.exporters.memory_fit import TooLarge

_FIRST_GUESS = 256
_CLOSE_ENOUGH = 1.06
"""A batch stops growing within this factor of the most that would fit."""


class PointBatch(NamedTuple):
    points: range
    files: Callable[[], Files]


def batches_of(count: int, attempt: Callable[[range], PointBatch]) -> list[PointBatch]:
    """Consecutive points. `attempt` raises TooLarge for those that do not fit."""
    batches = [_largest(0, count, _FIRST_GUESS, 2, attempt)]
    while (last := batches[-1].points).stop < count:
        batches.append(_largest(last.stop, count - last.stop, len(last), _CLOSE_ENOUGH, attempt))
    return batches


def _largest(
    start: int, left: int, guess: int, growth: float, attempt: Callable[[range], PointBatch]
) -> PointBatch:
    best, fits, fails, size = None, 0, None, min(guess, left)
    while True:
        try:
            best, fits = attempt(range(start, start + size)), size
        except TooLarge:
            if size == 1:
                raise
            fails = size
        if best and (fits == left or (fails and fails <= fits * _CLOSE_ENOUGH + 1)):
            return best
        if fails is None:
            size = min(int(fits * growth) + 1, left)
        else:
            size = (fits + fails) // 2 if fits else max(int(fails / growth), 1)
        growth = min(growth**2, 2)
