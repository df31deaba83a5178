"""A Calibration in place of a device, fresh or from its file."""

from pathlib import Path

import numpy as np
import pytest

import ecdcompiler as ecd
from ecdcompiler.calibration import calibrated
from ecdcompiler.files.npz import write_npz

GATES = [ecd.Rotation(1), ecd.ECD(1.5j)]
SAMPLE = Path(__file__).parents[1] / "samples" / "v1" / "calibration.npz"


@pytest.fixture
def saved(tmp_path):
    ecd.calibrate("device1").save(tmp_path / "cooldown.npz")
    return tmp_path / "cooldown.npz"


@pytest.mark.parametrize("name", ["device1", "transmon"])
@pytest.mark.parametrize("lossless", [False, True])
def test_a_saved_calibration_compiles_as_its_device_with_no_table_computed(
    tmp_path, monkeypatch, name, lossless
):
    found, expected = ecd.calibrate(name), ecd.compile(GATES, name, lossless=lossless)
    found.save(tmp_path / "cooldown.npz")
    calibrated.calibrated_device.cache_clear()
    monkeypatch.delattr(calibrated, "dispersion_of")
    for given in (found, tmp_path / "cooldown.npz"):
        schedule = ecd.compile(GATES, given, lossless=lossless)
        assert np.array_equal(schedule.resonator, expected.resonator)
        assert np.array_equal(schedule.qubit, expected.qubit) and schedule.device == expected.device
    loaded = ecd.load_calibration(tmp_path / "cooldown.npz")
    assert np.array_equal(loaded.chi_eff_hz, found.chi_eff_hz)
    assert (loaded.safe_reason, loaded.notes) == (found.safe_reason, found.notes)


def test_a_calibrations_own_table_is_the_one_in_use():
    short = ecd.calibrate("device1", method="out-and-back", max_photons=100)
    assert ecd.verify(ecd.compile(GATES, short, alpha=9), model="effective").passed
    with pytest.raises(ecd.InputError, match="table, which ends at α = 10"):
        ecd.compile(GATES, short, alpha=20)


@pytest.mark.slow
def test_a_sweep_keeps_the_tables_and_refuses_what_would_outdate_them():
    short = ecd.calibrate("device1", max_photons=400)
    vary = {"kappa_khz": [1, 5], "ej_ghz": [2.7562, 2.8]}
    rows = ecd.sweep(GATES, short, vary, verify=False, workers=1).rows
    assert [row["safe_alpha"] for row in rows] == [20, None] * 2
    assert "calibration no longer holds" in rows[1]["reason"]


def test_the_commands_write_and_take_a_calibration_file(cli, tmp_path):
    ecd.Program(GATES).save(tmp_path / "gates.json")
    assert cli("calibrate", "device1", "-o", tmp_path / "c.npz").status == 0
    arguments = tmp_path / "gates.json", "--device", tmp_path / "c.npz", "--no-verify"
    assert cli("compile", *arguments, "-o", tmp_path / "out.npz").status == 0
    assert (
        "holds no calibration"
        in cli("compile", *arguments[:2], tmp_path / "out.npz", "-o", "x").err
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [({"format_version": 2}, "newer|version"), ({"calibration": "{}"}, "damaged at 'device'")],
)
def test_a_newer_or_damaged_file_is_refused(saved, content, message):
    write_npz(saved, dict(np.load(saved)) | content)
    with pytest.raises(ecd.InputError, match=message):
        ecd.load_calibration(saved)


def test_a_file_of_format_1_opens():
    found = ecd.load_calibration(SAMPLE)
    assert found.chi_hz == pytest.approx(32_717.6, abs=0.5) and found.photons[-1] == 400
    assert ecd.verify(ecd.compile(GATES, found, alpha=15), model="effective").passed
