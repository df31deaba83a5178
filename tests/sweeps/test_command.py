import csv
from pathlib import Path

import pytest

import ecdcompiler as ecd
from ecdcompiler.sweeps.journal import Journal
from ecdcompiler.sweeps.ranges import parse_axes


@pytest.fixture
def sweep(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ecd.Program([ecd.ECD(1)]).save("gate.json")
    return lambda line: cli(*f"sweep gate.json --device device1 -o table.csv {line}".split())


def test_ranges_and_lists():
    axes = parse_axes(["flux=-0.1:0.2:4", "kappa_khz = 1:100:3:log", "alpha=20,auto"])
    assert axes == {
        "flux": ["-0.1", "0", "0.1", "0.2"],
        "kappa_khz": ["1", "10", "100"],
        "alpha": ["20", "auto"],
    }


def test_a_table_and_a_picture_which_python_can_resume(sweep):
    outcome = sweep(
        "--vary alpha=10:20:2 --vary method=standard,refined --model effective "
        "--workers 1 --plot t.png"
    )
    assert outcome.status == 0 and "4 points: 4 ok." in outcome.out
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader(Path("table.csv").read_text(encoding="utf-8").splitlines()))
    assert float(rows[3]["control_infidelity"]) < float(rows[2]["control_infidelity"])
    table = ecd.sweep(
        "gate.json",
        "device1",
        {"alpha": [10, 20]},
        verify={"model": "effective"},
        output="table.csv",
    )
    assert table.resumed == 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--vary alpha", "has no values"),
        ("--vary ej_ghz=2.6:2.9:0.1", "not a step"),
        ("--vary alpha=1:2:1e12", "over the limit"),
        ("--vary kappa_khz=0:10:3:log", "cannot reach zero"),
        ("--vary alpha=20 --vary alpha=30", "twice"),
        ("--vary alpha=20 --state vacum", "vacuum"),
        ("--vary alpha=20 --column leak", "Did you mean leakage?"),
        ("--vary alpha=20 -o gate.json", "would replace"),
    ],
)
def test_bad_arguments_exit_2_and_write_nothing(sweep, line, message):
    outcome = sweep(line)
    assert outcome.status == 2 and message in outcome.err
    assert [path.name for path in Path().iterdir()] == ["gate.json"]


@pytest.mark.slow
def test_ctrl_c_keeps_the_finished_points_and_says_how_to_go_on(sweep, monkeypatch):
    record = Journal.record

    def record_and_interrupt(*arguments):
        record(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(Journal, "record", record_and_interrupt)
    outcome = sweep("--vary alpha=10,20 --no-verify --workers 1")
    assert outcome.status == 130 and "Run the same command again" in outcome.err
    assert "1 came from an earlier run" in sweep("--vary alpha=10 --no-verify").out


@pytest.mark.slow
def test_a_sweep_with_no_result_exits_2(sweep):
    outcome = sweep("--vary alpha=800,900 --workers 1")
    assert outcome.status == 2 and "Every point failed" in outcome.err
