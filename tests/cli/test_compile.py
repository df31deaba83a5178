"""The compile, verify and sensitivity commands, as a lab's script calls them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ecdcompiler as ecd

EXAMPLES = Path(__file__).parents[2] / "examples"
GATE = EXAMPLES / "single_ecd.json", "--device", "device1"
CHECK_FIELDS = "passed control_infidelity total_infidelity leakage model backend solve_seconds"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_summary_shows_the_check_and_the_lost_photons(cli):
    outcome = cli("compile", *GATE, "-o", "gate.npz")
    assert outcome.status == 0
    assert "passed" in outcome.out and "(0.78%)" in outcome.out
    assert len(outcome.out.splitlines()) < 25
    assert ecd.load_schedule("gate.npz").check["model"] == "full"


def test_json_is_one_object_and_verify_repeats_it(cli):
    flags = "--lossless", "--gate-time-ns", 424, "--json"
    compiled = json.loads(cli("compile", *GATE, "-o", "gate.npz", *flags).out)
    stored = Path("gate.npz").read_bytes()
    verified = json.loads(cli("verify", "gate.npz", "--json").out)
    assert (compiled["passed"], compiled["duration_ns"]) == (True, 428)
    assert (compiled["model"], compiled["backend"]) == ("full", "fast")
    assert 0 < verified["control_infidelity"] == pytest.approx(compiled["control_infidelity"])
    assert Path("gate.npz").read_bytes() == stored


def test_an_unchecked_file_can_get_its_check_later(cli):
    summary = json.loads(cli("compile", *GATE, "-o", "gate.npz", "--no-verify", "--json").out)
    assert {summary[field] for field in CHECK_FIELDS.split()} == {None}
    assert ecd.load_schedule("gate.npz").check is None
    assert cli("verify", "gate.npz", "--model", "effective", "--record").status == 0
    assert ecd.load_schedule("gate.npz").check["passed"]


@pytest.mark.parametrize("older", [None, b"an older file"])
def test_a_failed_check_writes_nothing(cli, older):
    if older:
        Path("gate.npz").write_bytes(older)
    flags = "--method", "standard", "--lossless", "--json"
    outcome = cli("compile", *GATE, "-o", "gate.npz", *flags)
    assert (outcome.status, json.loads(outcome.out)["passed"]) == (1, False)
    assert "gate.npz was not written" in outcome.err
    assert [path.read_bytes() for path in Path().iterdir()] == ([older] if older else [])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--gate-time-ns 200", "Allow at least"),
        ("--alpha 500", "Use α = "),
        ("--alpha many", "alpha"),
        ("--alpha 20 --gate-time-ns 500", "only one"),
        ("--method refind", "refined"),
        ("--method standard --repump", "no repump"),
        ("--state squeezed", "squeezed:11dB"),
        ("--device device9", "device1"),
        ("--plot gate.doc", ".png"),
        ("--report gate.npz", "name of its own"),
        ("-o .", "is a folder"),
    ],
)
def test_a_bad_request_exits_2_with_one_message(cli, flags, words):
    outcome = cli("compile", *GATE, "-o", "gate.npz", "--json", *flags.split())
    assert outcome.status == 2 and outcome.err == f"Error: {json.loads(outcome.out)['error']}\n"
    assert words in outcome.err and len(outcome.err.splitlines()) == 1
    assert not list(Path().iterdir())


def test_a_failed_check_says_what_to_try(cli):
    outcome = cli("compile", *GATE, "-o", "gate.npz", "--method", "standard", "--lossless")
    assert (
        "The main control error is the closed form's aim. Compile again with the method refined"
        in outcome.out
    )


def test_the_summary_says_whether_it_fits_the_awg(cli):
    flags = "-o", "gate.npz", "--no-verify", "--awg", EXAMPLES / "awg" / "hdawg.toml"
    assert "Headroom" in cli("compile", *GATE, *flags).out
    refused = cli("compile", GATE[0], "--device", "transmon", *flags).out
    assert "export will refuse this" in refused and "an if_mhz in place of direct" in refused


def test_the_options_reach_the_compiler(cli):
    flags = "--method", "improved", "--alpha", 20, "--repump", "--no-verify"
    assert cli("compile", *GATE, "-o", "gate.npz", *flags).status == 0
    expected = ecd.compile(GATE[0], "device1", method="improved", alpha=20, repump=True)
    assert np.array_equal(np.load("gate.npz")["resonator"], expected.resonator)


def test_details_and_a_picture(cli):
    flags = "--model", "effective", "--details", "--plot", "gate.png"
    outcome = cli("compile", *GATE, "-o", "gate.npz", *flags)
    assert "echo" in outcome.out and outcome.out.count("1. ECD(2.5066)") == 2
    assert Path("gate.png").read_bytes().startswith(b"\x89PNG")


def test_sensitivity(cli):
    ecd.compile([ecd.Rotation(np.pi)], "device1").save("flip.npz")
    curves = json.loads(cli("sensitivity", "flip.npz", "--json").out)["curves"]
    # A gain error x costs 2/3 sin²(πx/2).
    assert curves["qubit_gain"]["tolerance"] == pytest.approx(2.47, abs=0.03)


@pytest.mark.slow
def test_a_legacy_code_page_does_not_stop_the_summary():
    command = [sys.executable, "-m", "ecdcompiler", "compile", *GATE, "-o", "g.npz", "--no-verify"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert done.returncode == 0 and "peak α".encode() in done.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe is another error there")
@pytest.mark.slow
def test_a_closed_pipe_is_no_failed_check():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "ecdcompiler", "compile", *GATE, "-o", "g.npz", "--no-verify"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
