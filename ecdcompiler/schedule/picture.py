"""What a schedule's picture shows: its samples with each loop once, its gates, and one's paths."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ecdcompiler.calibration.calibrated import calibrated_device
from ecdcompiler.physics.trajectory import Trajectories
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.plotting.marks import Mark
from ecdcompiler.plotting.schedule import plot_schedule
from ecdcompiler.schedule.lines import sample_count
from ecdcompiler.schedule.loops import first_passes
from ecdcompiler.schedule.marks import marks_of


def picture(schedule: Any, figure: Figure | None) -> Figure:
    sample_ns, gates = schedule.signal.sample_ns, schedule.program.unrolled()
    shown = first_passes(schedule.loops, sample_count(schedule.lines))
    clock_ns = np.append(0, np.cumsum(shown)) * sample_ns

    def folded(mark: Mark) -> Mark:
        start_ns, stop_ns = (clock_ns[round(t / sample_ns)] for t in (mark.start_ns, mark.stop_ns))
        return mark._replace(start_ns=start_ns, stop_ns=stop_ns)

    later = {g for p in schedule.loops for g in range(p.gate + p.gates, p.gate + p.count * p.gates)}
    marks = [
        folded(mark)
        for mark in marks_of(schedule, gates, bool(schedule.promise))
        if int(mark.number.rpartition("–")[2]) - 1 not in later
    ]
    loops = [(clock_ns[p.start], clock_ns[p.start + p.length], p.count) for p in schedule.loops]
    samples = {name: line.samples[shown] for name, line in schedule.lines.items()}
    feedback = np.zeros(len(shown), complex)
    for window in schedule.readouts:
        if window.pulse_offset is not None and shown[window.start]:
            start = window.start + window.pulse_offset
            feedback[start : start + len(schedule.feedback)] = schedule.feedback
    paths = None if schedule.promise else _largest_gate_paths(schedule, gates)
    return plot_schedule(sample_ns, samples, feedback[shown], marks, loops, paths, figure)


def _largest_gate_paths(schedule: Any, gates: list[Any]) -> tuple[int, np.ndarray] | None:
    """The largest ECD, or else displacement, and its α from g and from e, from the vacuum."""
    spans, segments = schedule.spans, schedule.segments
    if not (driven := sorted({s.gate for s in segments if s.channel == "resonator"})):
        return None
    gate = max(driven, key=lambda i: (abs(getattr(gates[i], "beta", 0)), spans[i].peak_alpha))
    span, chip = spans[gate], calibrated_device(schedule.device)
    echoes = (s.start + s.length / 2 for s in segments if (s.gate, s.kind) == (gate, "echo"))
    flip = next((centre - span.start for centre in echoes), None)
    dispersion = chip.dispersion.on_carrier(schedule.resonator_carrier_hz)
    moving = Trajectories(dispersion, chip.noise.loss, schedule.signal)
    return gate, moving.paths(schedule.resonator[span.start : span.stop] * RAD_PER_NS_PER_HZ, flip)
