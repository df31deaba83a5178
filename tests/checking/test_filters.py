"""Filter functions, against closed forms and against the check."""

import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.integrate import trapezoid

import ecdcompiler as ecd
from ecdcompiler.files.tables import read_table

WAIT_S = 20e-6
LOW_HZ = np.linspace(0, 2e5, 41)


@pytest.fixture(scope="module")
def quiet(device1):
    return device1.lossless()


@pytest.fixture(scope="module")
def gate(quiet):
    return ecd.compile([ecd.ECD(2.5)], quiet, alpha=20)


@pytest.fixture(scope="module")
def noisy(quiet):
    return quiet.replace(
        qubit={"noise": {"pink_khz": 5, "lowest_hz": 1e3}},
        resonator={"noise": {"pink_khz": 0.5, "lowest_hz": 1e3, "white_us": 1e6}},
    )


def cost(found, line):
    weighted = found.psd_hz2_per_hz[line] * found.filters_s2[line]
    return math.tau**2 * trapezoid(weighted, found.frequencies_hz)


@pytest.mark.parametrize(
    ("line", "inputs", "variance"),
    [("qubit", {"qubit": "+"}, 1 / 4), ("resonator", {"qubit": "g", "state": "coherent:2"}, 4)],
)
def test_ramsey(quiet, line, inputs, variance):
    idle = ecd.compile([ecd.Wait(WAIT_S * 1e9)], quiet)
    found = ecd.filter_functions(idle, **inputs, frequencies_hz=LOW_HZ)
    assert found.filters_s2[line] / WAIT_S**2 == pytest.approx(
        variance * np.sinc(LOW_HZ * WAIT_S) ** 2, abs=2e-3 * variance
    )
    assert min(found.at_zero_s2.values()) < 1e-6 * WAIT_S**2


def test_hahn_echo(quiet):
    half = ecd.Wait(WAIT_S * 1e9 / 2)
    echo = ecd.compile([half, ecd.Rotation(math.pi), half], quiet)
    found = ecd.filter_functions(echo, qubit="+", frequencies_hz=LOW_HZ)
    x = LOW_HZ * WAIT_S / 2
    expected = (np.sinc(x) * np.sin(np.pi * x)) ** 2 / 4
    assert found.filters_s2["qubit"] / WAIT_S**2 == pytest.approx(expected, abs=1e-3)


def test_an_ecd_feels_noise_near_the_inverse_of_its_length(gate):
    found = ecd.filter_functions(gate, qubit="g")
    values, length_s = found.filters_s2["resonator"], gate.duration_ns * 1e-9
    assert found.at_zero_s2["resonator"] < 0.005 * values.max()
    assert 0.6 < found.frequencies_hz[values.argmax()] * length_s < 1
    # White noise of the dephasing rate γ has S = γ/π², and costs 2γ ∫|α|² dt.
    per_rate = 4 * trapezoid(values, found.frequencies_hz)
    run = ecd.simulate(gate, qubit="g", model="effective")
    photons = np.abs(run.mean_field[0]) ** 2
    assert per_rate / (2e-9 * trapezoid(photons, run.times_ns)) == pytest.approx(1, abs=0.03)
    assert 0.75 < per_rate / (2 * 20**2 * length_s) < 1


def test_its_integral_is_what_the_check_finds(gate, noisy):
    grid_hz = np.geomspace(1001, 6e7, 800)
    found = ecd.filter_functions(gate, device=noisy, frequencies_hz=grid_hz)
    report = ecd.verify(ecd.compile(gate.program, noisy, alpha=20), model="effective")
    added = report.total_infidelity - report.control_infidelity
    assert cost(found, "resonator") + cost(found, "qubit") == pytest.approx(added, rel=0.02)
    assert cost(found, "qubit") == pytest.approx(report.budget["qubit_pink_noise"], rel=0.02)
    assert found.costs == pytest.approx({c: report.budget[c] for c in found.costs}, rel=0.03)
    assert len(found.costs) == 3 and found.notes[0].startswith("Played on device1")


def test_a_loop_is_shown_by_one_pass(quiet):
    device = quiet.replace(readout={"measure_ns": 500})
    looped = ecd.compile([ecd.Repeat(30, [ecd.Wait(1500), ecd.Measure()])], device)
    found = ecd.filter_functions(looped, state="coherent:2", qubit="g")
    assert found.at_zero_s2["resonator"] / 2e-6**2 == pytest.approx(4, rel=0.02)
    assert "for one pass" in found.notes[0]


def test_it_says_where_it_cannot_be_trusted(gate, quiet):
    loud = quiet.replace(resonator={"noise": {"white_us": 500}})
    notes = ecd.filter_functions(gate, device=loud, frequencies_hz=[1e9]).notes
    assert "not resolved above 31.2 MHz" in notes[1] and "too large for first order" in notes[2]


@pytest.mark.parametrize("given", [[], [-1], [np.nan], [[1, 2]], [[1], [1, 2]], "1 MHz", [1j]])
def test_bad_frequencies(gate, given):
    with pytest.raises(ecd.InputError, match=r"frequencies_hz = .* must be one row"):
        ecd.filter_functions(gate, frequencies_hz=given)


def test_the_picture_has_a_panel_of_costs_only_for_a_spectrum(gate, noisy):
    assert len(ecd.filter_functions(gate).plot(Figure()).axes) == 1
    found = ecd.filter_functions(gate, device=noisy)
    frequencies, per_decade = found.plot(Figure()).axes[1].lines[0].get_data()
    area = trapezoid(per_decade, np.log10(frequencies))
    assert area == pytest.approx(cost(found, "resonator"), rel=1e-3)
    with pytest.raises(ecd.InputError, match="needs at least 2"):
        ecd.filter_functions(gate, frequencies_hz=0).plot(Figure())


def test_the_command(gate, cli, tmp_path):
    gate.save(path := tmp_path / "gate.npz")
    table = tmp_path / "filters.csv"
    assert f"Wrote {table}" in cli("filters", path, "-o", table).out
    printed = json.loads(cli("filters", path, "--qubit", "g", "-o", table, "--json").out)
    saved = read_table(table)
    assert saved.header[:3] == ("frequency_hz", "resonator_filter_s2", "qubit_filter_s2")
    assert saved.numbers(2).tolist() == printed["filters_s2"]["qubit"]
    assert printed["inputs"] == "vacuum, qubit in g"
    table.write_text("frequency_hz,psd_hz2_per_hz\n1,2\n")
    assert "may hold results" in cli("filters", path, "-o", table).err


@pytest.mark.slow
def test_only_a_report_with_slow_noise_has_them(gate, noisy, tmp_path):
    for device, shown in ((noisy, True), (gate.device, False)):
        report = ecd.verify(ecd.compile([ecd.ECD(1)], device), model="effective")
        ecd.write_report(report, page := tmp_path / "report.html")
        assert ("Filter functions" in page.read_text("utf-8")) == shown
