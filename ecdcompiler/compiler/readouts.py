"""The window of a measurement or a reset, and the frame for each of its outcomes."""

import math

import numpy as np

from ecdcompiler.compiler.timeline import Timeline
from ecdcompiler.device.model import Device, Readout
from ecdcompiler.errors import InputError
from ecdcompiler.physics.frames import Frames
from ecdcompiler.program.gates import Measure, Reset
from ecdcompiler.schedule.hardware import (
    edge_guard,
    edge_length,
    latency_note,
    plain_window,
    shortest_window,
)
from ecdcompiler.schedule.segments import Window


def times_for(gate: Measure | Reset, device: Device) -> Readout:
    readout, keys = device.readout, f"measure_ns{' and reset_ns' * isinstance(gate, Reset)}"
    if readout is None or (isinstance(gate, Reset) and readout.reset_ns is None):
        raise InputError(
            f"the device does not say how long a {gate.gate} takes. Give {keys} in its [readout] "
            "section."
        )
    return readout


def place_window(
    timeline: Timeline,
    gate: Measure | Reset,
    readout: Readout,
    turns: np.ndarray,  # of the resonator beside g and beside e, in rad per sample
    pulse_length: int,
    is_last: bool,
) -> str | None:
    """Gives a note if the window is not as long as the device says."""
    awg, signal, opened = timeline.awg, timeline.signal, timeline.now
    measure, keep = _samples(readout.measure_ns, timeline), getattr(gate, "keep", None)
    if isinstance(gate, Reset):
        asked_ns, branches = readout.reset_ns or 0, True
        length, offset = _reset(timeline, asked_ns, measure, pulse_length)
    else:
        asked_ns, offset = readout.measure_ns, None
        branches = not (keep or is_last)
        length = shortest_window(awg, measure, 0) if branches else plain_window(awg, measure)
    # Measuring commutes with χ, so the samples that fill up the grid count for the outcome too.
    start = timeline.next_edge()
    span = start + length - opened
    in_e = span if offset is None else start - opened + offset + pulse_length / 2
    extra = 0.0 if keep else math.remainder((turns[1] - turns[0]) * in_e, math.tau)
    frames = Frames(resonator=extra)
    window = Window(timeline.gate, start, length, measure, frames, offset, gate.name, keep)
    timeline.readouts.append(window)
    timeline.advance(span, turns[int(keep == "e")] * span)
    timeline.edge = timeline.now
    if abs(length * signal.sample_ns - asked_ns) < 1e-6:
        return None
    why = "a whole number of samples"
    if awg:
        also = latency_note(awg) if branches else "its least time between measurements"
        why = f"for the instrument's grid and {also}"
    return f"A {gate.gate} of {asked_ns:g} ns takes {length * signal.sample_ns:g} ns, {why}."


def _reset(timeline: Timeline, reset_ns: float, measure: int, pulse_length: int) -> tuple[int, int]:
    """Its length, and where its π pulse starts: as late as the filter's tail lets it."""
    awg, signal = timeline.awg, timeline.signal
    length = edge_length(awg, _samples(reset_ns, timeline))
    least = shortest_window(awg, measure, pulse_length + signal.tail)
    if length < least:
        latency = f", {latency_note(awg)}," if awg else ""
        raise InputError(
            f"readout.reset_ns = {reset_ns:g} ns cannot hold the measurement{latency} and the π "
            f"pulse. Allow at least {math.ceil(least * signal.sample_ns - 1e-6)} ns."
        )
    return length, length - edge_guard(awg) - signal.tail - pulse_length


def _samples(duration_ns: float, timeline: Timeline) -> int:
    return math.ceil(duration_ns / timeline.signal.sample_ns - 1e-6)
