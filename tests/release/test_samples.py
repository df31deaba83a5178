"""Files of each format version must open, with the same meaning, in every later release."""

import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import ecdcompiler as ecd
from ecdcompiler.sweeps.journal import Journal

SAMPLES = Path(__file__).parents[1] / "samples" / "v1"


def test_fluxonium_device():
    device = ecd.load_device(SAMPLES / "device.toml")
    assert device == ecd.load_device("device1").replace(
        name="café sample",
        qubit={"t1_us": 120, "t2_us": 80, "pulse": {"flat_ns": 12}},
        resonator={"max_drive_mhz": 1200},
    )


def test_transmon_device():
    assert ecd.load_device(SAMPLES / "device.json") == ecd.Device(
        {"kind": "transmon", "frequency_ghz": 6.65, "anharmonicity_mhz": -193, "t1_us": 50},
        {"frequency_ghz": 5.26, "coupling_mhz": 9.5, "kappa_khz": 0.365},
        name="transmon sample",
    )


@pytest.mark.parametrize("name", ["program.json", "program.toml"])
def test_program(name):
    assert ecd.load_program(SAMPLES / name).unrolled() == [
        ecd.Rotation(1.5708, -0.25),
        ecd.ECD(1.25 - 0.5j, alpha=20),
        *[ecd.ECD(0.5j, gate_time_ns=300), ecd.VirtualZ(0.125)] * 2,
        ecd.Displace(0.5j),
        ecd.Wait(100),
    ]


@pytest.mark.parametrize("name", ["layers.csv", "layers.txt"])
def test_layers(name):
    assert ecd.load_program(SAMPLES / name).gates == (
        *(ecd.Rotation(theta=1.5708, phi=0.125), ecd.ECD(1.25 - 0.5j)),
        *(ecd.Rotation(theta=0.625, phi=-2.5), ecd.ECD(-0.375 + 0.75j)),
        *(ecd.Rotation(theta=-1.125, phi=3), ecd.ECD(0.25 + 0.0625j)),
    )


def test_awg_profile():
    awg = ecd.load_awg(SAMPLES / "awg.toml")
    assert (awg.instrument, awg.sample_rate_ghz) == ("hdawg", 2.4)
    assert (awg.resonator.full_scale_mhz, awg.qubit.full_scale_mhz) == (800, 250)


def test_a_saved_table_as_a_devices_dispersion():
    found = ecd.calibrate(SAMPLES / "measured.toml")
    assert (found.method, found.photons[-1]) == ("measured", 36)
    assert found.chi_hz == pytest.approx(32_717.6, abs=0.5)
    assert found.carrier_hz == pytest.approx(4_145_989_428, abs=1)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("exports/*.npz")), ids=lambda path: path.stem)
def test_an_instruments_waveform_file_and_its_export(tmp_path, path):
    """The file still passes its check, and exporting it again replaces the old folder cleanly."""
    schedule = ecd.load_schedule(path)
    assert schedule.check["passed"] and schedule.awg
    flat = dataclasses.replace(schedule, awg=schedule.awg.replace(qubit={"slope_db_per_ghz": 0}))
    assert ecd.verify(flat, model="effective", dissipation=False).control_infidelity < 2e-4
    folder = shutil.copytree(path.with_suffix(""), tmp_path / "export")
    old = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    new = ecd.export(schedule, path.stem, folder, repeats=2).manifest
    assert {file.name for file in folder.iterdir()} == {"manifest.json", *new["files"]}
    assert set(old) <= set(new) and new["repeats"] == old["repeats"]


def test_an_out_and_back_and_its_list_of_points(tmp_path):
    point = ecd.load_schedule(SAMPLES / "out-and-back.npz")
    assert point.options["out_and_back"]["delay_ns"] == 1000
    comment, header, *rows = (SAMPLES / "points.csv").read_text(encoding="utf-8").splitlines()
    peak = np.tile(np.exp(-((np.arange(9) - 4) ** 2) / 4), 6)
    filled = [comment, header, *(f"{row}{height}" for row, height in zip(rows, peak, strict=True))]
    (tmp_path / "points.csv").write_text("\n".join(filled), encoding="utf-8")
    fitted = ecd.fit_return_map(tmp_path / "points.csv", "device1")
    true = ecd.calibrate("device1")
    expected = np.interp(fitted.photons[-1], true.photons, true.chi_eff_hz)
    assert fitted.chi_eff_hz[-1] == pytest.approx(expected, rel=2e-3)


def test_a_sweeps_journal(tmp_path):
    lines = (SAMPLES / "sweep.csv.journal").read_text(encoding="utf-8").strip().splitlines()
    shutil.copy(SAMPLES / "sweep.csv.journal", tmp_path)
    outcomes = Journal(tmp_path / "sweep.csv").read([json.loads(line)[0] for line in lines])
    assert [(o.status, o.duration_ns) for o in outcomes.values()] == [("ok", 1176)] * 2


def test_a_device_with_a_readout_trims_and_a_buffer():
    assert ecd.load_device(SAMPLES / "device-with-readout.toml") == ecd.load_device(
        "device1"
    ).replace(
        resonator={"t1_us": 400, "t2_us": 500, "thermal_population": 0.02},
        readout={"measure_ns": 400, "reset_ns": 900, "error_g": 0.01, "error_e": 0.03},
        trims={"resonator_gain": 1.02, "ecd_phase_rad": -0.1},
        buffer_ns=4,
    )


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("device.toml", ecd.load_device),
        ("noisy.npz", ecd.load_schedule),
        ("noisy-scan.npz", ecd.load_scan),
        ("noisy-calibration.npz", ecd.load_calibration),
    ],
)
def test_a_device_of_version_2(name, load):
    found = load(SAMPLES.with_name("v2") / name)
    spectrum = {
        "frequency_hz": [0.5, 10, 1500, 2e6],
        "psd_hz2_per_hz": [1250.75, 62.5, 0.425, 0.0125],
    }
    assert getattr(found, "device", found) == ecd.Device(
        {"ej_ghz": 2.7562, "ec_ghz": 0.8568, "el_ghz": 0.3018, "flux": 0.5}
        | {"t1_us": 120, "t2_us": 80, "t2_ramsey_us": 25}
        | {"noise": {"pink_khz": 0.5, "lowest_hz": 10}}
        | {"t1_under_photons": {"photons": [100, 900], "t1_us": [110.5, 60]}},
        {"frequency_ghz": 4.146, "coupling_mhz": 6.329, "t1_us": 400}
        | {"noise": {"white_us": 150e3, "static_khz": 0.4, "spectrum": spectrum}},
        readout={"measure_ns": 400, "flip_g": 0.001, "flip_e": 0.005}
        | {"leak_g": 0.0002, "leak_e": 0.003, "leak_us": 75},
        name="noisy sample",
    )
