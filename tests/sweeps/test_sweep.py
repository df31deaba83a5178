"""What a sweep computes, records and resumes, with its points run in this process."""

import csv
import json
import operator
import os
from concurrent.futures import Executor, Future

import numpy as np
import pytest
from matplotlib.figure import Figure

import ecdcompiler as ecd
from ecdcompiler.sweeps import grid, jobs

GATES = [ecd.ECD(1)]
VARY = {"kappa_khz": [2, 20], "alpha": [10, 20, 900]}
NOISE = ("white_us", "static_khz", "pink_khz", "lowest_hz")


class Inline(Executor):
    """Runs each point at once, and counts them. It loses those whose job holds `losing`."""

    def __init__(self, losing=None):
        self.count, self.losing = 0, losing

    def submit(self, function, *arguments):
        self.count += 1
        future = Future()
        if self.losing and self.losing in arguments[1]:
            future.set_exception(ConnectionError("the worker is gone"))
        else:
            future.set_result(function(*arguments))
        return future


def run(vary=VARY, gates=GATES, device="device1", **options):
    return ecd.sweep(gates, device, vary, **{"verify": False, "executor": Inline()} | options)


@pytest.fixture(scope="module")
def table():
    return run(verify={"model": "effective"})


def test_a_point_is_what_compile_and_verify_give(table, device1):
    schedule = ecd.compile(GATES, device1.replace(resonator={"kappa_khz": 20}), alpha=10)
    report = ecd.verify(schedule, model="effective")
    assert table["duration_ns"][1, 0] == schedule.duration_ns
    assert table["total_infidelity"][1, 0] == report.total_infidelity
    assert table["control_infidelity"][1, 0] == report.control_infidelity
    assert table.rows[3]["resonator.kappa_khz"] == 20 and table.rows[3]["alpha"] == 10


def test_the_circuit_follows_its_parameters():
    chi = run({"coupling_mhz": [6.329, 2 * 6.329]})["chi_khz"]
    assert chi == pytest.approx([32.72, 4 * 32.72], rel=2e-3)  # χ grows as g²


@pytest.mark.parametrize(
    "name",
    [
        *(f"{line}.noise.{key}" for line in ("qubit", "resonator") for key in NOISE),
        *(f"readout.{key}" for key in ("flip_g", "flip_e", "leak_g", "leak_e", "leak_us")),
        "qubit.t2_ramsey_us",
    ],
)
def test_a_key_of_the_noise_reaches_its_worker(device1, name):
    device = device1.replace(readout={"measure_ns": 400, "leak_us": 50})
    if "lowest" in name:
        device = device.replace(**{name.split(".")[0]: {"noise": {"pink_khz": 1}}})
    value = 20 if name.endswith("_us") else 0.25
    (axis,) = grid.axes_of({name: [value]}, device)
    sent = json.loads(jobs.describe_point(grid.device_at({axis: value}, device), {}))["device"]
    assert operator.attrgetter(name)(ecd.Device(**sent)) == value


def test_a_white_floor_is_swept_on_a_calibration_that_has_none():
    vary = {"resonator.noise.white_us": [None, 1e5, 1e4]}
    table = run(vary, device=ecd.calibrate("device1"), verify={"model": "effective"})
    none, low, high = table["total_infidelity"]
    assert high - none == pytest.approx(10 * (low - none), rel=0.05) and low > none + 1e-4
    for name in ("qubit.noise", "spectrum", "t1_under_photons"):
        with pytest.raises(ecd.InputError, match="neither a parameter"):
            run({name: [1]})
    with pytest.raises(ecd.InputError, match="measure_ns is missing"):
        run({"flip_g": [0.01]})


def test_a_failed_point_keeps_its_reason_and_what_it_got_to(table):
    assert [row["status"] for row in table.rows] == ["ok", "ok", "failed"] * 2
    assert "α = 900" in table.rows[2]["reason"]
    assert np.isfinite(table["chi_khz"]).all() and np.isnan(table["duration_ns"][:, 2]).all()


def test_impossible_points_reach_no_worker():
    executor = Inline()
    vary = {"kappa_khz": [5, -5], "method": ["Refined", "standard"]}
    rows = run(vary, repump=True, executor=executor).rows
    assert executor.count == 1 and rows[0]["status"] == "ok"
    assert "no repump" in rows[1]["reason"] and "kappa_khz = -5 kHz" in rows[2]["reason"]


def test_a_failed_check_keeps_its_figures():
    (row,) = run({"alpha": [20]}, verify={"model": "effective", "max_infidelity": 1e-12}).rows
    assert row["status"] == "check failed" and "limit of 1e-12" in row["reason"]
    assert row["control_infidelity"] > 1e-12


def test_an_unexpected_error_ends_only_its_point(monkeypatch):
    def compile_badly(program, chip, options, awg):
        return ecd.compile(program, chip.device, alpha=200 / (options.alpha - 10))

    monkeypatch.setattr(jobs, "compiled", compile_badly)
    first, second = run({"alpha": [10, 20]}).rows
    assert first["reason"].startswith("ZeroDivisionError") and second["status"] == "ok"


def test_the_csv_holds_the_rows_exactly(table, tmp_path):
    table.save(tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(encoding="utf-8", newline="") as file:
        written = list(csv.DictReader(file))
    assert written == [{k: "" if v is None else str(v) for k, v in r.items()} for r in table.rows]


def test_a_rerun_computes_only_the_new_points(tmp_path):
    first = run(output=tmp_path / "table.csv")
    with (tmp_path / "table.csv.journal").open("a") as journal:
        journal.write('\n["cut short by a ki')
    wider = {"alpha": ["10", 15, 20.0, 900], "resonator.kappa_khz": np.array([2, 20])}
    for expected in (2, 0):
        second = run(wider, output=tmp_path / "table.csv", executor=(executor := Inline()))
        assert (executor.count, second.resumed) == (expected, 8 - expected)
    assert np.array_equal(second["duration_ns"][[0, 2]].T, first["duration_ns"][:, :2])


@pytest.mark.parametrize("change", ["gates", "device", "option", "check", "awg", "version"])
def test_a_different_sweep_takes_nothing_from_the_journal(tmp_path, device1, monkeypatch, change):
    run({"alpha": [20]}, output=tmp_path / "table.csv")
    changes = {
        "gates": {"gates": [ecd.ECD(1.001)]},
        "device": {"device": device1.replace(resonator={"kappa_khz": 6.38})},
        "option": {"method": "improved"},
        "check": {"verify": {"model": "effective"}},
        "awg": {"awg": ecd.AWG({"full_scale_mhz": 800}, {"full_scale_mhz": 250})},
    }
    if change == "version":
        monkeypatch.setattr(jobs, "__version__", "99")
    again = run({"alpha": [20]}, output=tmp_path / "table.csv", **changes.get(change, {}))
    assert again.resumed == 0 and again.rows[0]["status"] == "ok"


def test_a_lost_point_is_tried_twice_and_again_on_resuming(tmp_path):
    executor = Inline(losing='"alpha": 20')
    rows = run({"alpha": [10, 20]}, output=tmp_path / "table.csv", executor=executor).rows
    assert executor.count == 3
    assert rows[1]["status"] == "lost" and "the worker is gone" in rows[1]["reason"]
    again = run({"alpha": [10, 20]}, output=tmp_path / "table.csv")
    assert again.resumed == 1 and again.rows[1]["status"] == "ok"


def test_a_worker_of_another_version_refuses(device1):
    study = jobs.describe_study(ecd.Program(GATES), None, None).replace(ecd.__version__, "99")
    with pytest.raises(RuntimeError, match="needs 99"):
        jobs.run_job(study, jobs.describe_point(device1, {}), jobs.this_process())


def test_progress_rises_to_one_and_the_callers_threads_are_left_alone():
    before, seen = dict(os.environ), []
    run(progress=lambda task, fraction: seen.append(fraction))
    assert seen == pytest.approx(np.arange(7) / 6)
    assert dict(os.environ) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {}}, "nothing to vary"),
        ({"vary": {"ej": [3]}}, "Did you mean ej_ghz"),
        ({"vary": {"max_drive_mhz": [500]}}, "qubit.max_drive_mhz or resonator.max_drive_mhz"),
        ({"vary": {"flux": [0.5], "qubit.flux": [0.4]}}, "varied twice"),
        ({"vary": {"alpha": 20}}, "must be a list"),
        ({"vary": {"alpha": [20, "20"]}}, "a value twice"),
        ({"vary": {"alpha": [np.nan]}}, "finite real number"),
        ({"vary": {"ej_ghz": [2700, 2800]}}, "No point .* Is it in MHz"),
        ({"vary": dict.fromkeys(["flux", "alpha"], range(1000))}, "limit of 100,000"),
        ({"alpha": 30}, "both varied and fixed"),
        ({"metod": "standard"}, "Did you mean method"),
        ({"method": "best"}, "No point .* method = 'best'"),
        ({"verify": {"model": "quick"}}, "model = 'quick'"),
        ({"verify": {"modle": "full"}}, "Did you mean model"),
        ({"workers": 2}, "its own workers"),
        ({"workers": 0, "executor": None}, "whole number from 1"),
        ({"output": "."}, "is a folder"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(arguments, message):
    executor = Inline()
    with pytest.raises(ecd.InputError, match=message):
        run(**{"executor": executor} | arguments)
    assert executor.count == 0


def test_a_measured_dispersion_cannot_follow_the_circuit(device1):
    with pytest.raises(ecd.InputError, match=r"would not follow qubit\.ej_ghz"):
        run({"ej_ghz": [2.7, 2.8]}, device=device1.replace(dispersion={"chi_khz": 32}))


def test_the_summary_names_the_best_point(table):
    assert "6 points: 4 ok, 2 failed." in str(table)
    assert "At resonator.kappa_khz = 2, alpha = 900 and 1 more: " in str(table)
    assert "at resonator.kappa_khz = 2, alpha = 20." in table._repr_html_()


def test_the_plot_draws_the_table(table):
    (panel,) = table.plot(figure=Figure()).axes
    curves = {line.get_label(): line.get_ydata() for line in panel.lines}
    assert np.array_equal(curves["20"], table["total_infidelity"][1], equal_nan=True)
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("α", "total infidelity")
