"""QICK: envelopes and their timing, and a module that plays them on either tProcessor."""

import cmath
import itertools
import math

from ecdcompiler.exporters.encoding import Json, npz_bytes, runs_json, sequence_json, with_loader
from ecdcompiler.exporters.loop_layout import Block, Files, Part
from ecdcompiler.exporters.memory_fit import SHORTEN, require
from ecdcompiler.exporters.outline import Stretch, leaves, readouts_of
from ecdcompiler.exporters.sequencer_steps import (
    Run,
    Runs,
    Sequencer,
    Step,
    as_integers,
    factored,
    round_size,
)

_TOP_CODE = 32766
_MAX_PULSES = 1024
"""The processor's memory for pulse definitions, which both channels share."""
_SCAN_STEPS = 550
"""In one batch. Each takes up to 7 instructions, of which a tProc v2 commonly holds 4,096."""
_PULSE_WORDS, _OTHER_WORDS, _READOUT_WORDS, _SPARE_WORDS = 6, 3, 40, 80
"""On tProc v1. Others are waits, turns and choices. The spare ones are for the lab's own lines."""
_INTERPOLATING_WORDS = 2
"""More for a pulse or a wait, since such a generator packs two values into a register."""
_MAX_CLOCKS = 2**16 - 1

SEQUENCER = Sequencer(
    max_plays=_MAX_PULSES,
    round_gain=lambda gain: round_size(gain, _TOP_CODE),
    top_code=_TOP_CODE,
    # One processor takes up to 45 ns to queue a pulse of either channel. A queue hands on one in 8.
    merge_ns=(100.0, 8.0),
)
Event = tuple[int, int, Step]
"""Its first sample, its channel and its step."""


def write(block: Block) -> Files:
    loader = _plain(block) if block.is_plain else _sequence(block)
    envelopes = {
        f"{part.name}_{index}": as_integers(shape, _TOP_CODE)
        for part in block.parts
        for index, shape in enumerate(part.track.shapes)
    }
    return {"envelopes.npz": npz_bytes(envelopes), **loader}


def _plain(block: Block) -> Files:
    subject = "The block, with its repeats written out,"
    plays = block.repeats * sum(part.track.plays for part in block.parts)
    require(plays, _MAX_PULSES, "pulses", subject, block.awg, SHORTEN)
    steps = {part: _steps(block, part, _written_out(block, part)) for part in block.parts}
    distinct = sum(len({str(step) for step in each}) for each in steps.values())
    require(distinct, _MAX_PULSES, "different pulses and waits", subject, block.awg, SHORTEN)

    _require_words(block, [step for part in block.parts for step in _written_out(block, part)], 0)

    def describe(part: Part) -> Json:
        return {
            "frequency_mhz": part.line.oscillator_hz / 1e6,
            "steps": steps[part],
            "closing_phase_deg": math.degrees(block.repeats * part.line.frame_rad) % 360,
        }

    return with_loader("ecd_qick", block, describe)


def _written_out(block: Block, part: Part) -> Run:
    """A generator has no frame, so each repeat's pulses carry the frames gathered so far."""
    if not part.track.plays:
        return (Step(part.lead_in + block.repeats * block.period),)
    turns = (cmath.exp(1j * repeat * part.line.frame_rad) for repeat in range(block.repeats))
    repeats = (s._replace(gain=s.gain * turn) for turn in turns for s in part.steps[:-1])
    return (Step(part.lead_in), *repeats)


def _sequence(block: Block) -> Files:
    events = {n: _events(block, n) for n, _ in leaves(block.nodes) if isinstance(n, Stretch)}
    needed = sum(len([*e.written()]) + len(e.middles) * bool(e.options) for e in events.values())
    limit = _SCAN_STEPS if (block.points or 1) > 1 else _MAX_PULSES
    require(needed, limit, "pulses and waits", "The block", block.awg, SHORTEN)
    choices = sum(len(e.middles) * bool(e.options) + len(e.options) for e in events.values())
    others = _OTHER_WORDS * (choices + len(events)) + _READOUT_WORDS * len(readouts_of(block.nodes))
    _require_words(block, [step for e in events.values() for *_, step in e.written()], others)

    def described(run: tuple[Event, ...]) -> list[Json]:
        return [
            {"channel": block.parts[channel].name, "start": start, **each}
            for start, channel, step in run
            for each in _steps(block, block.parts[channel], (step,))
        ]

    sequence = sequence_json(
        block,
        lambda part, run: _steps(block, part, run),
        lambda node: runs_json(events[node], described),
    )
    return with_loader(
        "ecd_qick",
        block,
        lambda part: {"frequency_mhz": part.line.oscillator_hz / 1e6},
        sequence=sequence,
    )


def _require_words(block: Block, steps: list[Step], others: int) -> None:
    """The loader counts exactly, but only here can a scan be split into more batches."""
    if limit := block.awg.program_words:
        packed = "interpolating" in (block.awg.resonator.output, block.awg.qubit.output)
        words = sum(_OTHER_WORDS if step.shape is None else _PULSE_WORDS for step in steps)
        words += packed * _INTERPOLATING_WORDS * len(steps) + others + _SPARE_WORDS
        require(words, limit, "words of program memory", "The block", block.awg, SHORTEN)


def _events(block: Block, node: Stretch) -> Runs[Event]:
    """Both channels in the order of time, lest one's full queue hold up the other's pulses."""

    def of_point(point: int) -> tuple[Event, ...]:
        events: list[Event] = []
        for channel, part in enumerate(block.parts):
            run = _short_waits(block, part.track.stretches[node.number].of_point(point))
            starts = itertools.accumulate((step.length for step in run), initial=0)
            events += [(start, channel, step) for start, step in zip(starts, run, strict=False)]
        return tuple(sorted(events, key=lambda event: event[:2]))

    return factored([of_point(point) for point in range(block.points or 1)])


def _steps(block: Block, part: Part, run: Run) -> list[Json]:
    steps: list[Json] = []
    for length, shape, gain, turn in _short_waits(block, run):
        if turn:
            steps.append({"turn_deg": math.degrees(turn) % 360})
        if shape is not None:
            size, degrees = round(abs(gain) * _TOP_CODE), math.degrees(cmath.phase(gain)) % 360
            steps.append({"play": f"{part.name}_{shape}", "gain": size, "phase_deg": degrees})
        elif length:
            steps.append({"wait_samples": length})
    return steps


def _short_waits(block: Block, run: Run) -> Run:
    """A wait that is longer than a pulse may be becomes several, nearly equal."""
    grid, steps = block.awg.granularity_samples, []
    for step in run:
        clocks = step.length // grid
        count = math.ceil(clocks / _MAX_CLOCKS) if step.shape is None else 1
        steps += [Step((clocks + i) // count * grid) for i in range(count)] if count > 1 else [step]
    return tuple(steps)
