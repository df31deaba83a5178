"""What happens to the chip in a schedule, in order: the one list that every simulation plays.

`evolution.py` plays it on kets, `channel/stages.py` makes a channel of it, and `scan/backwards.py`
carries an observable back through it. Decoherence acts wherever samples play.
"""

import cmath
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ecdcompiler.physics.frames import Frames
from ecdcompiler.program.gates import ECD
from ecdcompiler.schedule.segments import Window
from ecdcompiler.simulation.problem import Problem


class Play(NamedTuple):
    """These samples of a problem's drives act."""

    problem: Problem
    samples: range
    clock: int = 0  # the schedule's sample at which the problem's own count starts


class Turn(NamedTuple):
    """The state turns, in no time."""

    frames: Frames


class Record(NamedTuple):
    """The qubit's level is recorded, wrongly with the device's errors of assignment.

    That is in the middle of the measurement. Nothing drives the qubit from the window's start until
    then, so it makes no difference when in that time it loses its coherence.
    """

    window: Window
    sample: int
    paths: "tuple[list[Event], list[Event]]"  # to the window's end, after g and after e


Event = Play | Turn | Record


def events_of(problem: Problem, samples: range) -> Iterator[Event]:
    """A Play, which may be empty, comes before each Record, and one comes last."""
    now = samples.start
    if not now and (now := min(_lead_in(problem), samples.stop)):
        yield Turn(problem.idle_turn * -now)
    for window in problem.windows_in(samples):
        record = _record(problem, window)
        yield from _gates(problem, range(now, record.sample))
        yield record
        now = window.stop
    yield from _gates(problem, range(now, samples.stop))


def _lead_in(problem: Problem) -> int:
    """The silence that pads a scan's shorter points. The input is the state at its end."""
    start = problem.spans[0].start if problem.spans else 0
    if any(drive[:start].any() for drive in problem.drives.values()):
        return 0
    return max(start - problem.signal.tail, 0)


def _gates(problem: Problem, samples: range) -> Iterator[Event]:
    """A set-up with a trimmed phase follows each ECD by a Z."""
    now, ending = samples.start, problem.gates_ending_in(samples)
    if trims := problem.device.trims:
        for gate, span in zip(problem.gates[ending], problem.spans[ending], strict=True):
            if isinstance(gate, ECD) and (phase := trims.ecd_phase(gate.beta)):
                yield from (Play(problem, range(now, span.stop)), Turn(Frames(qubit=phase)))
                now = span.stop
    yield Play(problem, range(now, samples.stop))


def _record(problem: Problem, window: Window) -> Record:
    rest = range(window.start + window.measure_length // 2, window.stop)
    after_g: list[Event] = [Play(problem, rest)]
    after_e = after_g if window.pulse_offset is None else _with_feedback(problem, window, rest)
    # Turning all later pulses back is turning the state ahead.
    return Record(window, rest.start, (after_g, [Turn(window.frames), *after_e]))


def _with_feedback(problem: Problem, window: Window, rest: range) -> list[Event]:
    """On a clock of its own, so that the long arrays are never copied for a π pulse."""
    assert problem.feedback is not None and window.pulse_offset is not None
    first, stop = max(window.start - problem.signal.tail, 0), window.stop + problem.signal.tail
    phase = problem.qubit_carrier * first * problem.signal.sample_ns
    near = replace(problem.with_drives(lambda drive: drive[first:stop]), spans=(), readouts=())
    drive = near.qubit * cmath.exp(-1j * phase)
    # The pulse rides on the instrument's oscillator, which runs on from the schedule's start.
    pulse = problem.feedback * cmath.exp(-1j * (phase + problem.feedback_frames[window.start]))
    drive[window.start - first + window.pulse_offset :][: len(pulse)] += pulse
    pulsed = Play(near.driven_by(qubit=drive), range(rest.start - first, rest.stop - first), first)
    return [Turn(Frames(qubit=-phase)), pulsed, Turn(Frames(qubit=phase))]
