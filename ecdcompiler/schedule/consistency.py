"""Whether a schedule's samples can be played, and are what its other fields describe."""

import itertools
from typing import Any

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.limits import MAX_GATES, MAX_SAMPLES
from ecdcompiler.program.gates import Measure, Reset
from ecdcompiler.schedule.lines import sample_count
from ecdcompiler.schedule.loops import passes_agree, repeated_samples
from ecdcompiler.schedule.segments import Window

MAX_DRIVE_HZ = 1e12
REMEDY = "Compile the program again."


def check_folded(fields: dict[str, Any], source: object) -> None:
    """What must hold before loops are written out, which takes memory."""
    _check_arrays(fields, source)
    _check_loop_sizes(
        fields, sample_count(fields["lines"]) + repeated_samples(fields["loops"]), source
    )


def check_samples(fields: dict[str, Any], source: object) -> None:
    """Refuse samples that cannot be played, or that the segments and gates do not describe."""
    _check_arrays(fields, source)
    length, spans = sample_count(fields["lines"]), fields["spans"]
    gates = len(fields["program"].unrolled())
    described = max((part.stop for part in (*fields["segments"], *spans)), default=0)
    in_order = all(before.stop <= after.start for before, after in itertools.pairwise(spans))
    known = all(s.gate < gates and s.channel in fields["lines"] for s in fields["segments"])
    if described > length or len(spans) != gates or not (in_order and known):
        raise InputError(
            f"{source}: the segments, {len(spans)} gates over {described} samples, do not describe "
            f"the program's {gates} gates and the {length} samples that are there. {REMEDY}"
        )
    _check_readouts(fields, source)
    check_loops(fields, source)


def _check_readouts(fields: dict[str, Any], source: object) -> None:
    gates, feedback = fields["program"].unrolled(), fields["feedback"]

    def suits(window: Window) -> bool:
        gate, span, offset = gates[window.gate], fields["spans"][window.gate], window.pulse_offset
        if offset is not None and feedback is None:
            return False
        return (
            span.start <= window.start
            and window.stop == span.stop
            and window.measure_length <= (offset or window.length)
            and (offset is None or offset + len(feedback) <= window.length)
            and (offset is not None, window.keep)
            == (gate.gate == "reset", getattr(gate, "keep", None))
        )

    reading = [index for index, gate in enumerate(gates) if isinstance(gate, Measure | Reset)]
    windows = fields["readouts"]
    if [window.gate for window in windows] != reading or not all(map(suits, windows)):
        raise InputError(
            f"{source}: the {len(windows)} readout windows do not describe the program's "
            f"{len(reading)} measurements and resets. {REMEDY}"
        )


def _check_loop_sizes(fields: dict[str, Any], length: int, source: object) -> None:
    sample = gate = 0
    for loop in fields["loops"]:
        in_order = loop.start >= sample and loop.gate >= gate
        sample, gate = loop.stop, loop.gate + loop.count * loop.gates
        if not (in_order and sample <= length <= MAX_SAMPLES and gate <= MAX_GATES):
            raise InputError(f"{source}: the loops overlap, or outgrow the schedule. {REMEDY}")


def check_loops(fields: dict[str, Any], source: object) -> None:
    _check_loop_sizes(fields, sample_count(fields["lines"]), source)
    if not passes_agree(fields):
        raise InputError(f"{source}: the passes of a loop are no longer alike. {REMEDY}")


def _check_arrays(fields: dict[str, Any], source: object) -> None:
    arrays = {name: np.asarray(line.samples) for name, line in fields["lines"].items()}
    feedback = {} if fields["feedback"] is None else {"feedback": np.asarray(fields["feedback"])}
    for name, samples in (arrays | feedback).items():
        if samples.ndim != 1 or not samples.size or samples.dtype.kind not in "cfi":
            raise InputError(
                f"{source}: {name} holds {samples.dtype} in the shape {samples.shape}, but must be "
                f"one row of complex samples. {REMEDY}"
            )
        if not (playable := np.abs(samples) <= MAX_DRIVE_HZ).all():
            index = int(playable.argmin())
            raise InputError(
                f"{source}: {name}[{index}] = {samples[index]} Hz, but must be a finite number "
                f"under {MAX_DRIVE_HZ:g} Hz in size. {REMEDY}"
            )
    for (name, samples), (other, others) in itertools.pairwise(arrays.items()):
        if len(samples) != len(others):
            raise InputError(
                f"{source}: {name} has {len(samples)} samples and {other} {len(others)}, but they "
                f"must be equally long. {REMEDY}"
            )
