"""The gates, readouts and loops in the pictures of a schedule and of its simulation."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import ecdcompiler as ecd
from ecdcompiler.plotting.marks import Mark
from ecdcompiler.plotting.trajectories import plot_trajectories
from ecdcompiler.program.gates import ECD
from ecdcompiler.schedule.marks import marks_of
from ecdcompiler.schedule.segments import GateSpan


def names(figure):
    (strip,) = [axes for axes in figure.axes if not axes.axison]
    return {text.get_text(): text.get_position()[0] for text in strip.texts}


def test_each_gate_is_named_over_its_own_time(device1):
    schedule = ecd.compile([ecd.Rotation(1), ecd.ECD(2.5066), ecd.Wait(300)], device1)
    centres = [span.start + span.length / 2 for span in schedule.spans]
    labels = ("1. R(1, 0)", "2. ECD(2.51)", "3. Wait(300 ns)")
    assert names(schedule.plot(Figure((10, 4)))) == dict(zip(labels, centres, strict=True))


def test_zooming_into_a_long_program_names_its_gates(device1):
    schedule = ecd.compile([ecd.Repeat(300, [ecd.ECD(0.1)])], device1)
    figure = schedule.plot(Figure((10, 4)))
    assert not names(figure)
    figure.axes[0].set_xlim(schedule.spans[99].start + 1, schedule.spans[99].stop - 1)
    assert list(names(figure)) == ["100. ECD(0.1)"]


def test_a_loop_is_drawn_once_with_its_readout(device1):
    device = device1.replace(readout={"measure_ns": 500, "reset_ns": 800})
    schedule = ecd.compile([ecd.Repeat(50, [ecd.ECD(1), ecd.Reset("m")]), ecd.Wait(900)], device)
    figure, (loop,), window = schedule.plot(Figure((10, 4))), schedule.loops, schedule.readouts[0]
    assert {"50 times", "2. Reset(m)"} < set(names(figure))
    assert names(figure)["101. Wait(900 ns)"] == pytest.approx(loop.start + loop.length + 450)
    pulse, shade, _ = figure.axes[1].collections
    assert pulse.get_segments()[0][0, 0] == pytest.approx(window.start + window.pulse_offset, abs=2)
    assert set(shade.get_paths()[0].vertices[:, 0]) == {window.start, window.start + 500}


def test_gates_that_were_tuned_together_share_a_mark():
    spans = GateSpan(2, 0), GateSpan(2, 0), GateSpan(2, 80)
    (mark,) = marks_of(replace(ecd.compile([ECD(0)], "device1"), spans=spans), [ECD(1)] * 3, True)
    assert (mark.number, mark.start_ns, mark.stop_ns) == ("1–3", 2, 82)


def test_a_circuits_paths_get_a_panel_each(device1):
    schedule = ecd.compile([ecd.ECD(1), ecd.Rotation(1), ecd.ECD(1j)], device1, lossless=True)
    figure = ecd.simulate(schedule, model="effective", qubit="g").plot_trajectories(Figure())
    reach = {a.get_title(): np.ptp(a.lines[2].get_xydata(), axis=0) for a in figure.axes[3:]}
    # Each goes out across its own β.
    assert list(reach) == ["1. ECD", "3. ECD"]
    assert (reach["1. ECD"][1], reach["3. ECD"][0]) == pytest.approx((60, 60), abs=3)


def test_a_tuned_path_is_cut_where_it_passes_the_origin():
    times = np.arange(301.0)
    field = 30 * np.sin(np.pi * times / 100) * np.exp(0.01j * times)
    marks = [Mark("1–6", "Tuned together", "resonator", 0, 300)]
    figure = plot_trajectories(times, field[None], 0 * times[None], ["from g"], Figure(), marks)
    assert [a.get_title() for a in figure.axes[3:]] == ["0–100 ns", "100–200 ns", "200–300 ns"]
