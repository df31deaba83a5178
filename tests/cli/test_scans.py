import json
from pathlib import Path

import pytest

import ecdcompiler as ecd

TYPED = Path(__file__).parents[1] / "samples" / "v1" / "scan.toml"


@pytest.fixture
def compile_it(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = "scan", TYPED, "--device", "device1", "-o", "scan.npz", "--model", "effective"
    return lambda *flags: cli(*command, *flags)


def test_scan_verify_predict_and_a_point(cli, compile_it):
    done = compile_it("--table", "table.csv", "--json", "--no-verify")
    assert done.status == 0 and json.loads(done.out)["points"] == 4
    assert Path("table.csv").read_text().splitlines()[::4] == [
        "point,size_re,size_im,phi,p_e",
        "3,0.0,1.0,1.0,",
    ]
    checked = cli("verify", "scan.npz", "--model", "effective", "--record", "--json")
    assert json.loads(checked.out)["passed"] and ecd.load_scan("scan.npz").check["passed"]
    assert "does not apply" in cli("verify", "scan.npz", "--state", "fock:1").err
    assert cli("predict", "scan.npz", "--shots", "10", "-o", "p.csv", "--plot", "p.png").status == 0
    header = Path("p.csv").read_text().splitlines(keepends=True)[0]
    assert header == ("point,size_re,size_im,phi,p_e,shots,prediction_checksum\n")
    assert cli("scan-point", "scan.npz", 3, "-o", "point.npz").status == 0
    assert ecd.load_schedule("point.npz").program.gates[1] == ecd.ECD(0.5j)
    assert "Choose from 0 to 3" in cli("scan-point", "scan.npz", 4, "-o", "point.npz").err
    assert "not a calibration scan" in cli("fit-calibration", "scan.npz", "p.csv").err


def test_a_failed_check_writes_nothing(compile_it):
    assert compile_it("--table", "table.csv", "--max-infidelity", "1e-12").status == 1
    assert not list(Path().iterdir())


def test_a_table_that_was_filled_in_is_never_replaced(compile_it):
    Path("table.csv").write_text("point,p_e\n0,0.5\n")
    refused = compile_it("--table", "table.csv")
    assert refused.status == 2 and "may hold results" in refused.err
    assert Path("table.csv").read_text() == "point,p_e\n0,0.5\n"
