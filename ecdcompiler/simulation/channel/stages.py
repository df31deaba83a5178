"""A schedule as quantum channels: one for each loop's pass, and one for what lies between loops.

Each is simulated once from its samples, in the effective model. It takes and gives the state as the
ideal gates see it, so the same channel serves every pass.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ecdcompiler.noise.model import Rates
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.segments import Window
from ecdcompiler.simulation.channel.plan import Discretiser, Plan, steps_of
from ecdcompiler.simulation.channel.steps import Branching, ChannelStep, EdgeProbe, turn
from ecdcompiler.simulation.problem import Frames, Problem, frames_after, problem_of


@dataclass(frozen=True)
class Noise:
    """All that is random in a channel."""

    rates: Rates
    error_g: float = 0.0
    error_e: float = 0.0


@dataclass(frozen=True, eq=False)
class Stage:
    """Samples that play `passes` times in a row."""

    problem: Problem
    samples: range
    opening: Frames
    closing: Frames
    windows: list[Window]
    passes: int = 1
    is_loop: bool = False

    @property
    def duration_ns(self) -> float:
        return len(self.samples) * self.problem.signal.sample_ns

    @property
    def noise(self) -> Noise:
        return Noise(self.problem.rates, *self.problem.misassignment)


def stages_of(schedule: Schedule) -> Iterator[Stage]:
    """Loops, and the samples around them. A schedule with no loop is itself one, of one pass."""
    problem, spans = problem_of(schedule), schedule.spans

    def stage(start: int, stop: int, opening: Frames, closing: Frames) -> Stage:
        windows = [window for window in schedule.readouts if start <= window.start < stop]
        return Stage(problem, range(start, stop), opening, closing, windows)

    now, frames = 0, problem.opening
    for loop in schedule.loops:
        closing = frames_after(spans[loop.gate + loop.gates - 1])
        opening = closing[0] - loop.resonator_frame_rad, closing[1] - loop.qubit_frame_rad
        yield stage(now, loop.start, frames, opening)
        first = stage(loop.start, loop.start + loop.length, opening, closing)
        yield replace(first, passes=loop.count, is_loop=True)
        now, frames = loop.stop, frames_after(spans[loop.gate + loop.gates * loop.count - 1])
    yield replace(stage(now, problem.length, frames, problem.closing), is_loop=not schedule.loops)


class _Fork(NamedTuple):
    window: Window
    before: Plan  # since the last window
    paths: tuple[Plan, Plan]  # from the record to the window's end


class StageChannel:
    """A stage's one pass in `fock` Fock states.

    The filter spreads its first and last pulses into its neighbours' time. It plays these tails of
    its own, and none of theirs, so it does not matter what they are.
    """

    def __init__(self, stage: Stage, fock: int) -> None:
        self.stage, self.fock = stage, fock
        self._problem = problem = _alone(stage.problem, stage.samples)
        planner, tail = Discretiser(problem, fock), problem.signal.tail
        now, stop = stage.samples.start, stage.samples.stop
        lead_in, rewind = planner.borrowed(range(max(now - tail, 0), now))
        self._first = [turn(fock, -stage.opening[0], -stage.opening[1]), rewind, *lead_in]
        self._forks = []
        for window in stage.windows:
            # Until the record is taken nothing mixes g and e, so their coherence may go then.
            rest = range(window.start + window.measure_length // 2, window.stop)
            before, on_g = planner.plan(range(now, rest.start)), planner.plan(rest)
            on_e = on_g if window.pulse_offset is None else self._with_feedback(window, rest)
            paths = on_g, [turn(fock, window.resonator_frame_rad), *on_e]
            self._forks.append(_Fork(window, before, paths))
            now = window.stop
        self._last = planner.plan(range(now, stop))
        lead_out, rewind = planner.borrowed(range(stop, min(stop + tail, problem.length)))
        self._last += [*lead_out, rewind, turn(fock, *stage.closing), EdgeProbe()]
        self.doubts = planner.doubts
        self.holds_the_field = (planner.furthest + 2) ** 2 <= fock

    def steps(
        self, noise: Noise, kept: Collection[tuple[str | None, str]] = ()
    ) -> list[ChannelStep]:
        """`kept` has pairs of a readout's name and the outcome to keep, beyond the program's."""
        rates, wrong_g, wrong_e = noise.rates, noise.error_g, noise.error_e
        likelihoods = np.array([[1 - wrong_g, wrong_e], [wrong_g, 1 - wrong_e]])
        plan: Plan = [*self._first]
        for window, before, (on_g, on_e) in self._forks:
            paths = steps_of(on_g, rates), steps_of(on_e, rates)
            plan += [*before, Branching(likelihoods, paths, records_kept(window, kept))]
        return steps_of([*plan, *self._last], rates)

    def _with_feedback(self, window: Window, rest: range) -> Plan:
        problem, pulse = self._problem, self._problem.feedback
        assert pulse is not None and window.pulse_offset is not None
        qubit = _within(problem.qubit, self.stage.samples)
        # The pulse is the same in the lab in every window, as the check plays it.
        opened_ns = max(window.start - problem.signal.tail, 0) * problem.signal.sample_ns
        phase = np.exp(1j * problem.qubit_carrier * opened_ns)
        qubit[window.start + window.pulse_offset :][: len(pulse)] += pulse * phase
        return Discretiser(replace(problem, qubit=qubit), self.fock).plan(rest)


def _alone(problem: Problem, samples: range) -> Problem:
    resonator, qubit = _within(problem.resonator, samples), _within(problem.qubit, samples)
    spans = tuple(span for span in problem.spans if samples.start <= span.stop <= samples.stop)
    return replace(problem, resonator=resonator, qubit=qubit, spans=spans)


def _within(channel: np.ndarray, samples: range) -> np.ndarray:
    kept = np.zeros(len(channel), complex)  # its untouched pages take no memory
    kept[samples.start : samples.stop] = channel[samples.start : samples.stop]
    return kept


def records_kept(window: Window, kept: Collection[tuple[str | None, str]]) -> tuple[int, ...]:
    demands = {window.keep, *(level for name, level in kept if name == window.name)} - {None}
    return tuple(record for record, level in enumerate("ge") if demands <= {level})
