"""The page of published experiments shows what its command computes, and that is near the labs."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from matplotlib.image import imread
from paper.test_scripts_and_page import trespasses
from pytest import approx

import ecdcompiler as ecd

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "examples" / "experiments"
SCRIPTS = sorted(FOLDER.glob("*.py"))
NUMBER = re.compile(r"(?<![\w(+-])\d[\d,]*(?:\.\d+)?")  # but not a difference in brackets
LABS = ("eickbusch", "sivak", "brock")


def run(*arguments):
    command = [sys.executable, FOLDER / "reproduce.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def table_in(text, first_cell):
    header, _, *body = (
        text[f"\n{text}".index(f"\n| {first_cell} |") :].split("\n\n")[0].splitlines()
    )
    return [[cell.strip(" *") for cell in row.split("|")[1:-1]] for row in (header, *body)]


def numbers_in(cells):
    return [float(found.replace(",", "")) for cell in cells for found in NUMBER.findall(cell)]


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiments")
    finished = run("--quick", "-o", folder)
    assert (finished.returncode, finished.stderr) == (0, "")
    return folder


def both_tables(output, first_cell):
    paths = output / "tables.md", ROOT / "docs" / "experiments.md"
    return (table_in(path.read_text(encoding="utf-8"), first_cell) for path in paths)


@pytest.mark.slow
def test_the_page_has_the_lifetimes_that_the_command_computes(output):
    (header, *ours), (shown_header, *shown) = both_tables(output, "Experiment")
    assert numbers_in(header) == approx(numbers_in(shown_header), rel=0.1)  # the fitted floor
    for row, shown_row in zip(ours, shown, strict=True):
        assert row[:3] == shown_row[:3]
        if row[0]:
            # The quick run leaves out the qudits' static noise, which the Fock lifetime needs too.
            tolerance = 0.01 if row[0].endswith("d = 2") else 0.06
        if row[1] not in ("Fock lifetime", "Gain") or tolerance == 0.01:
            assert numbers_in(row[3:]) == approx(numbers_in(shown_row[3:]), rel=tolerance), row
    assert imread(output / "lifetimes.png")[..., :3].std() > 0.05


@pytest.mark.slow
def test_the_page_has_the_fidelities_that_the_command_computes(output):
    """The measured ones are unconfirmed, so nothing is held to them."""
    (_, *ours), (_, *shown) = both_tables(output, "State")
    for row, shown_row in zip(ours, shown[:2], strict=True):  # the quick run's
        errors, shown_errors = ([100 - f for f in numbers_in(r[3:])] for r in (row, shown_row))
        assert row[0] == shown_row[0] and errors == approx(shown_errors, rel=0.1, abs=0.1)


@pytest.mark.slow
def test_each_mean_lifetime_is_within_a_factor_of_the_measured_one(output):
    ours, _ = both_tables(output, "Experiment")
    means = [numbers_in(row[2:]) for row in ours if row[1] == "Mean lifetime"]
    assert len(means) == 4
    assert all(1 / 1.6 < predicted / measured < 1.6 for measured, predicted, _ in means)
    measured, _, fitted = means[0]
    assert fitted == approx(measured, rel=0.005)


@pytest.mark.slow
def test_a_folder_without_the_lists_is_refused(tmp_path):
    finished = run("--lists", tmp_path, "-o", tmp_path)
    assert finished.returncode == 2 and "lacks fock_1_F_99.npz" in finished.stderr


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_a_script_uses_only_public_names(script):
    assert set(trespasses(script.read_text(encoding="utf-8"))) <= {s.stem for s in SCRIPTS}


@pytest.mark.parametrize("lab", ["sivak", "brock"])
def test_the_predictions_rest_on_no_fitted_floor(lab):
    assert ecd.load_device(lab).resonator.noise is None


@pytest.mark.parametrize("lab", LABS)
def test_every_figure_of_a_device_says_how_sure_it_is(lab):
    mark = re.compile(r"\[(read|quoted( \d)?|recalled|derived|assumed)\]")
    text = (ROOT / "devices" / f"{lab}.toml").read_text(encoding="utf-8")
    # A comment covers the figures under it, and one at a section's head the whole section.
    unmarked, covered = [], False
    for line in text[text.index("\n[qubit]") :].splitlines():
        if line.startswith("#"):
            covered |= bool(mark.search(line))
        elif mark.search(line) or not line:
            covered = line.startswith("[")
        elif re.search(r"=.*\d", line) and not covered:
            unmarked.append(line)
    assert not unmarked


def test_the_measured_means_follow_from_the_other_figures():
    labs = tomllib.loads((FOLDER / "measured.toml").read_text(encoding="utf-8"))
    for code in (*labs["sivak"]["codes"], *labs["brock"]["codes"]):
        assert code["lifetime_us"] / code["fock_lifetime_us"] == approx(code["gain"], rel=0.01)
        if code["dimension"] < 4 and (times := code.get("states_us")):
            mean_us = len(times) / sum(1 / time for time in times.values())
            assert mean_us == approx(code["lifetime_us"], rel=0.015)
