"""A channel as a sequencer holds it: stored shapes, and the steps that play them."""

import cmath
import functools
import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.exporters.drive_lines import RECOMPILE
from ecdcompiler.schedule.hardware import round_running_sum, top_code

Item = TypeVar("Item", bound=Hashable)
Other = TypeVar("Other", bound=Hashable)


class Step(NamedTuple):
    """Advance the oscillator by `turn`. Then play a stored shape times a gain, or else wait."""

    length: int
    shape: int | None = None
    gain: complex = 1
    turn: float = 0.0


Run = tuple[Step, ...]


@dataclass(frozen=True)
class Runs(Generic[Item]):
    """What each point of a scan plays in one stretch. A single schedule is all `head`."""

    head: tuple[Item, ...]
    middles: Sequence[tuple[Item, ...]]  # by point
    foot: tuple[Item, ...] = ()

    @functools.cached_property
    def options(self) -> dict[tuple[Item, ...], int]:
        """The different middles, numbered. Empty if the points do not differ."""
        distinct = dict.fromkeys(self.middles)
        return dict(zip(distinct, itertools.count())) if len(distinct) > 1 else {}

    def of_point(self, point: int) -> tuple[Item, ...]:
        return self.head + self.middles[point] + self.foot

    def written(self) -> Iterator[Item]:
        """Every item that a program must spell out."""
        return itertools.chain(self.head, *self.options, self.foot)

    def only(self, points: range) -> "Runs[Item]":
        middles = self.middles[points.start : points.stop]
        if len(set(middles)) > 1:
            return Runs(self.head, middles, self.foot)
        return Runs(self.of_point(points.start), [()] * len(points))

    def map(self, change: Callable[[tuple[Item, ...]], tuple[Other, ...]]) -> "Runs[Other]":
        head = change(self.head)
        changed = {middle: change(middle) for middle in dict.fromkeys(self.middles)}
        return Runs(head, [changed[m] for m in self.middles], change(self.foot))


def factored(runs: Sequence[tuple[Item, ...]]) -> Runs[Item]:
    """The points' runs, with what they all start and end with set apart."""
    distinct = list(dict.fromkeys(runs))
    head = _alike(distinct)
    foot = _alike([run[head:][::-1] for run in distinct])
    first = distinct[0]
    return Runs(
        first[:head], [run[head : len(run) - foot] for run in runs], first[len(first) - foot :]
    )


def _alike(runs: Sequence[tuple[Item, ...]]) -> int:
    columns = zip(*runs, strict=False)
    return sum(1 for _ in itertools.takewhile(lambda c: c.count(c[0]) == len(c), columns))


def played(run: Run, shapes: Sequence[np.ndarray]) -> np.ndarray:
    """The samples that the steps put out, before the oscillator and its turns."""
    pieces = [np.zeros(s.length) if s.shape is None else s.gain * shapes[s.shape] for s in run]
    return np.concatenate([np.zeros(0), *pieces])


def with_real_gains(run: Run) -> Run:
    """For a sequencer whose oscillator must give each gain's phase, and then take it back."""
    steps, phase, frame = [], 0.0, 0.0
    for step in run:
        frame += step.turn
        if step.shape is not None:
            wanted = frame + cmath.phase(step.gain)
            turn, phase = math.remainder(wanted - phase, math.tau), wanted
            steps.append(Step(step.length, step.shape, min(abs(step.gain), 1.0), turn))
        elif step.length:
            steps.append(Step(step.length))
    closing = math.remainder(frame - phase, math.tau)
    return (*steps, Step(0, turn=closing)) if closing or (run and not run[-1].length) else (*steps,)


@dataclass(frozen=True, eq=False)
class Track:
    """One channel's share of a program."""

    storage: str  # "whole", "pulses" or "shared shapes"
    shapes: Sequence[np.ndarray]
    stretches: Sequence[Runs[Step]]
    area_error: float = 0.0
    """The most that the running sum of a stretch strays, in samples of full scale."""

    @property
    def plays(self) -> int:
        return sum(s.shape is not None for runs in self.stretches for s in runs.written())

    def only(self, points: range) -> "Track":
        """For some points of a scan, with just the shapes that they play."""
        numbers: dict[int, int] = {}

        def renumbered(run: Run) -> Run:
            return tuple(
                s
                if s.shape is None
                else s._replace(shape=numbers.setdefault(s.shape, len(numbers)))
                for s in run
            )

        stretches = [runs.only(points).map(renumbered) for runs in self.stretches]
        return Track(self.storage, [self.shapes[n] for n in numbers], stretches, self.area_error)


def round_size(gain: complex, steps: int = 2**15) -> complex:
    """A gain as a sequencer plays it that has `steps` amplitudes and a far finer phase."""
    return cmath.rect(round(abs(gain) * steps) / steps, cmath.phase(gain))


@dataclass(frozen=True)
class Sequencer:
    """What a channel's sequencer can hold, beside the profile's memory_samples."""

    max_shapes: float = math.inf
    max_plays: float = math.inf
    round_gain: Callable[[complex], complex] = round_size
    top_code: int = top_code(16)
    """The stored integer that stands for full scale."""
    page_samples: int = 1
    """A short shape may not lie across two pages of memory, and a long one takes whole pages."""
    shortest_step: int = 1
    """In samples, where the vendor's software wants more than the profile's min_samples."""
    merge_ns: tuple[float, ...] = (0.0,)
    """Shorter steps are joined: the first is what the sequencer keeps up with for any time, and
    the others are for a channel that would not fit so."""
    always_waits: bool = False
    """Whether idle time becomes waits even where memory is ample."""
    settling_ns: float = 0.0
    """From the reset of the oscillators until a pulse may start."""

    def memory_for(self, track: Track) -> int:
        """The real samples that a track's shapes take up."""
        used, page = 0, self.page_samples
        for size in (2 * len(shape) for shape in track.shapes):
            room = -used % page
            used += size if size <= room else room + size + (-size % page if size > page else 0)
        return used


def as_integers(samples: np.ndarray, top: int) -> np.ndarray:
    """Columns of I and Q as int16, with full scale at `top`. Each pulse keeps its area."""
    return as_int16(columns(round_running_sum(samples * top)), top)


def as_int16(codes: np.ndarray, top: int) -> np.ndarray:
    """Whole numbers as int16, or an InputError where the cast could wrap round."""
    if np.abs(codes).max() > top:
        raise InputError(f"A sample rounds to over the DAC's full scale of {top}. {RECOMPILE}.")
    return codes.astype(np.int16)


def columns(samples: np.ndarray) -> np.ndarray:
    """I and Q side by side."""
    return np.column_stack([samples.real, samples.imag]) + 0.0  # the sum clears the sign of zeros
