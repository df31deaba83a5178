"""A schedule as quantum channels: one for each loop's pass, and one for what lies between loops.

Each is simulated once from its samples, in the effective model. It takes and gives the state as the
ideal gates see it, so the same channel serves every pass.
"""

import functools
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ecdcompiler.noise.model import NoiseModel
from ecdcompiler.physics.frames import Frames
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.segments import Window
from ecdcompiler.simulation.channel.plan import Discretiser, Plan, steps_of
from ecdcompiler.simulation.channel.steps import Branching, ChannelStep, EdgeProbe, turn
from ecdcompiler.simulation.events import Event, Play, Record, Turn, events_of
from ecdcompiler.simulation.problem import Problem, problem_of

Kept = Collection[tuple[str | None, str]]
"""Pairs of a readout's name and the outcome to keep, beyond the program's."""


@dataclass(frozen=True, eq=False)
class Stage:
    """Samples that play `passes` times in a row."""

    problem: Problem
    samples: range
    opening: Frames
    closing: Frames
    passes: int = 1
    is_loop: bool = False

    @property
    def duration_ns(self) -> float:
        return len(self.samples) * self.problem.signal.sample_ns

    @property
    def windows(self) -> tuple[Window, ...]:
        return self.problem.windows_in(self.samples)


def stages_of(schedule: Schedule) -> Iterator[Stage]:
    """Loops, and the samples around them. A schedule with no loop is itself one, of one pass."""
    problem, spans = problem_of(schedule), schedule.spans
    now, frames = 0, problem.opening
    for loop in schedule.loops:
        closing = spans[loop.gate + loop.gates - 1].frames
        opening, first = closing - loop.frames, range(loop.start, loop.start + loop.length)
        yield Stage(problem, range(now, loop.start), frames, opening)
        yield Stage(problem, first, opening, closing, loop.count, is_loop=True)
        now, frames = loop.stop, spans[loop.gate + loop.gates * loop.count - 1].frames
    last = range(now, problem.length)
    yield Stage(problem, last, frames, problem.closing, is_loop=not schedule.loops)


class StageChannel:
    """A stage's one pass in `fock` Fock states.

    The filter spreads its first and last pulses into its neighbours' time. It plays these tails of
    its own, and none of theirs, so it does not matter what they are.
    """

    def __init__(self, stage: Stage, fock: int, kept: Kept = ()) -> None:
        problem = stage.problem.with_drives(lambda drive: _within(drive, stage.samples))
        discretiser = functools.cache(lambda problem: Discretiser(problem, fock))
        played = functools.cache(lambda play: discretiser(play.problem).plan(play.samples))
        own, tail = discretiser(problem), problem.signal.tail
        start, stop = stage.samples.start, stage.samples.stop
        lead_in, rewind = own.borrowed(range(max(start - tail, 0), start))
        self._plan: Plan = [turn(fock, -stage.opening), rewind, *lead_in]
        self._plan += _plan_of(events_of(problem, stage.samples), played, fock, kept)
        lead_out, rewind = own.borrowed(range(stop, min(stop + tail, problem.length)))
        self._plan += [*lead_out, rewind, turn(fock, stage.closing), EdgeProbe()]
        self.doubts, self.holds_the_field = own.doubts, (own.furthest + 2) ** 2 <= fock

    def steps(self, noise: NoiseModel) -> list[ChannelStep]:
        return steps_of(self._plan, noise)


def _plan_of(
    events: Iterable[Event], played: Callable[[Play], Plan], fock: int, kept: Kept
) -> Plan:
    plan: Plan = []
    for event in events:
        match event:
            case Play():
                plan += played(event)
            case Turn(frames):
                plan.append(turn(fock, frames))
            case Record(window, _, paths):
                plans = [_plan_of(path, played, fock, kept) for path in paths]
                plan.append(functools.partial(_branching, plans, records_kept(window, kept)))
    return plan


def _branching(paths: list[Plan], kept: tuple[int, ...], noise: NoiseModel) -> list[ChannelStep]:
    return [Branching(noise.assignment, tuple(steps_of(path, noise) for path in paths), kept)]


def _within(drive: np.ndarray, samples: range) -> np.ndarray:
    kept = np.zeros(len(drive), complex)  # its untouched pages take no memory
    kept[samples.start : samples.stop] = drive[samples.start : samples.stop]
    return kept


def records_kept(window: Window, kept: Kept) -> tuple[int, ...]:
    demands = {window.keep, *(level for name, level in kept if name == window.name)} - {None}
    return tuple(record for record, level in enumerate("ge") if demands <= {level})
