"""A schedule as quantum channels: one for each round, and one for what lies between rounds.

Each is simulated once from its samples, in the effective model. It takes and gives the state as the
ideal gates see it, so the same channel serves every pass.
"""

import functools
import itertools
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.physics.frames import Frames
from ecdcompiler.program.model import passages
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.segments import Window
from ecdcompiler.simulation.channel.applying import NoisyChannel
from ecdcompiler.simulation.channel.plan import Discretiser, Place, Plan, steps_of
from ecdcompiler.simulation.channel.scenarios import Scenario
from ecdcompiler.simulation.channel.steps import Branching, ChannelStep, EdgeProbe, Waiting, turn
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
    is_round: bool = False

    @property
    def duration_ns(self) -> float:
        return len(self.samples) * self.problem.signal.sample_ns

    @property
    def windows(self) -> tuple[Window, ...]:
        return self.problem.windows_in(self.samples)


def stages_of(schedule: Schedule, rounds: int | None = None) -> list[Stage]:
    """The program's rounds, and the samples around them. With none, the whole schedule is one.

    `rounds` replaces their count. Passes that were compiled one by one, because they differ, play
    in turn, and the last one goes on for any further rounds.
    """
    problem, blocks, gate = problem_of(schedule), [], 0
    for passage in passages(schedule.program.gates):
        blocks += [(gate, len(passage.gates), passage.passes)] * passage.is_round
        gate += len(passage.gates) * passage.passes
    if rounds and len(blocks) > 1:
        raise InputError(
            f"rounds = {rounds} is ambiguous, since the schedule has {len(blocks):,} repeated "
            "blocks. Leave it out, and set their counts in the program."
        )
    loops, stages = {loop.gate: loop for loop in schedule.loops}, []
    now, frames = 0, problem.opening
    for first, size, count in blocks:
        if loop := loops.get(first):
            closing = schedule.spans[first + size - 1].frames
            edges = [(loop.start, closing - loop.frames), (loop.start + loop.length, closing)]
        else:
            edges = [_edge(schedule, problem, first + n * size) for n in range(count + 1)]
        stages.append(Stage(problem, range(now, edges[0][0]), frames, edges[0][1]))
        played = list(itertools.pairwise(edges))[: rounds or count]
        for number, ((start, opening), (stop, closing)) in enumerate(played, 1):
            passes = 1 if number < len(played) else (rounds or count) - number + 1
            stages.append(Stage(problem, range(start, stop), opening, closing, passes, True))
        last = schedule.spans[first + size * count - 1]
        now, frames = last.stop, last.frames
    passes = 1 if blocks else rounds or 1
    last_samples = range(now, problem.length)
    return [*stages, Stage(problem, last_samples, frames, problem.closing, passes, not blocks)]


def _edge(schedule: Schedule, problem: Problem, gate: int) -> tuple[int, Frames]:
    """Where a gate starts, and the frames there."""
    if not gate:
        start = schedule.spans[0].start
        return start, problem.opening + problem.idle_turn * start
    before = schedule.spans[gate - 1]
    tuned = (s for s in schedule.segments if s.kind == "tuned")
    if problem.tuned and not before.length and any(s.start == before.stop for s in tuned):
        raise InputError(
            f"A round begins or ends after gate {gate}, which was tuned together with the gates "
            "that follow it. Compile without optimize, or put a wait there."
        )
    return before.stop, before.frames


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
        now = start

        def waiting(sample: int) -> Place:
            nonlocal now
            duration_ns, now = (sample - now) * problem.signal.sample_ns, sample
            return functools.partial(_waiting, duration_ns)

        self._plan: Plan = [turn(fock, -stage.opening), rewind, *lead_in]
        self._plan += _plan_of(events_of(problem, stage.samples), played, fock, kept, waiting)
        self._fock, self.places = fock, sum(map(callable, self._plan))
        lead_out, rewind = own.borrowed(range(stop, min(stop + tail, problem.length)))
        self._plan += [*lead_out, rewind, turn(fock, stage.closing), EdgeProbe(), waiting(stop)]
        self.doubts, self.holds_the_field = own.doubts, (own.furthest + 2) ** 2 <= fock

    def steps(self, scenario: Scenario) -> list[ChannelStep]:
        return steps_of(self._plan, scenario, self._fock)

    def under(self, scenarios: Sequence[Scenario]) -> NoisyChannel:
        return NoisyChannel(scenarios, list(map(self.steps, scenarios)))


def _plan_of(
    events: Iterable[Event],
    played: Callable[[Play], Plan],
    fock: int,
    kept: Kept,
    waiting: Callable[[int], Place],
) -> Plan:
    plan: Plan = []
    for event in events:
        match event:
            case Play():
                plan += played(event)
            case Turn(frames):
                plan.append(turn(fock, frames))
            case Record(window, sample, paths):
                plans = [_plan_of(path, played, fock, kept, waiting) for path in paths]
                plan.append(waiting(sample))
                plan.append(functools.partial(_branching, plans, records_kept(window, kept), fock))
    return plan


def _waiting(duration_ns: float, scenario: Scenario) -> list[ChannelStep]:
    faults = scenario.noise.readout
    return [Waiting(faults.returning(duration_ns))] if any(faults.leak) else []


def _branching(
    paths: list[Plan], kept: tuple[int, ...], fock: int, scenario: Scenario
) -> list[ChannelStep]:
    steps = tuple(steps_of(path, scenario, fock) for path in paths)
    return [Branching(scenario.noise.readout, steps, kept)]


def _within(drive: np.ndarray, samples: range) -> np.ndarray:
    kept = np.zeros(len(drive), complex)  # its untouched pages take no memory
    kept[samples.start : samples.stop] = drive[samples.start : samples.stop]
    return kept


def records_kept(window: Window, kept: Kept) -> tuple[int, ...]:
    demands = {window.keep, *(level for name, level in kept if name == window.name)} - {None}
    return tuple(record for record, level in enumerate("ge") if demands <= {level})
