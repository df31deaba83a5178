"""A schedule as text, in a notebook and as a picture."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import ecdcompiler as ecd


def test_the_timeline_has_a_row_for_each_pulse_and_each_silent_gate(device1):
    schedule = ecd.compile([ecd.VirtualZ(1), ecd.ECD(1)], device1, gate_time_ns=300)
    rows = [line.split() for line in str(schedule).split("\n\n")[1].splitlines()[1:]]
    assert [row[:2] for row in rows] == [
        *(["2", "0"], ["2", "24"], ["117", "24"]),
        *(["141", "22"], ["163", "24"], ["278", "24"]),
    ]
    assert rows[3][2:4] == ["qubit", "echo"]


def test_a_long_timeline_says_what_it_leaves_out(device1):
    assert "440 more rows" in str(ecd.compile([ecd.Repeat(100, [ecd.ECD(0.1)])], device1))


def test_the_picture_shows_both_branches_of_the_largest_gate(device1):
    schedule = ecd.compile([ecd.ECD(0.5), ecd.ECD(2j), ecd.ECD(1)], device1, lossless=True)
    (panel,) = [axes for axes in schedule.plot(Figure()).axes if "gate 2" in axes.get_xlabel()]
    paths = np.array([line.get_xydata() for line in panel.lines if len(line.get_xdata()) > 1])
    assert paths[:, -1].ravel() == pytest.approx([1, 0, -1, 0], abs=1e-3)
    assert np.abs(paths[..., 1]).max() == pytest.approx(30, abs=0.3)


def test_notebooks_get_tables_in_which_names_stay_text(device1):
    device = device1.replace(name="<b>chip</b>")
    schedule = ecd.compile(ecd.Program([ecd.ECD(0.1)], name="<b>gate</b>"), device)
    report = ecd.verify(schedule, model="effective")
    for shown in (device, schedule.program, schedule, report, report.control):
        assert "<table" in shown._repr_html_() and "<b>" not in shown._repr_html_()
    assert "&lt;b&gt;chip" in schedule._repr_html_()


def test_results_print_their_figures(device1):
    block = ecd.Repeat(2, [ecd.Rotation(1)])
    schedule, found = ecd.compile([block], device1), ecd.calibrate(device1)
    result = ecd.simulate(schedule)
    assert str(block) == "2 × [R(1, 0)]"
    assert f"Control infidelity  {result.infidelity:.2e}" in str(result)
    assert "qubit gain" in ecd.sensitivity(schedule)._repr_html_()
    assert repr(found) == "<Calibration of device1: spectral, to 50,176 photons>"
    assert f"{found.polynomial(3).max_photons:,.0f}" in str(found.polynomial(3))
