"""A device's noise, as labs type it and as it is saved."""

import math
from pathlib import Path

import numpy as np
import pytest

import ecdcompiler as ecd

SPECTRUM = {"frequency_hz": [10, 1000, 2e6], "psd_hz2_per_hz": [400, 25, 0.25]}
ROWS = "10,400\n1000,25\n2e6,0.25\n"
CURVE = {"photons": [100, 400], "t1_us": [80, 40]}
READOUT = {"measure_ns": 400, "leak_us": 50}


@pytest.fixture
def chip(device1):
    return device1.replace(qubit={"t1_us": 100}, resonator={"t1_us": 400})


@pytest.fixture
def with_table(tmp_path, chip):
    """Loads a device file that names this table, from another folder than the current one."""

    def load(text, section="cavity.noise", line='spectrum = "data\\\\table.csv"'):
        (tmp_path / "data").mkdir(exist_ok=True)
        (tmp_path / "data" / "table.csv").write_text(text, "utf-8")
        chip.save(path := tmp_path / "chip.toml")
        saved = path.read_text("utf-8").replace("[resonator", "[cavity")
        saved += f"[{section}]\n" * (f"[{section}]" not in saved)
        path.write_text(saved.replace(f"[{section}]", f"[{section}]\n{line}"), "utf-8")
        return ecd.load_device(path)

    return load


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ({"noise": {"white_ms": 150, "Static (Hz)": 400}}, {"white_us": 150e3, "static_khz": 0.4}),
        ({"white": "0.15 s", "noise": {"pink_hz": 20}}, {"white_us": 150e3, "pink_khz": 0.02}),
        ({"Dephasing": {"1/f_Hz": 20, "f_min_kHz": 1}}, {"pink_khz": 0.02, "lowest_hz": 1000}),
        ({"psd": {key: np.array(v) for key, v in SPECTRUM.items()}}, {"spectrum": SPECTRUM}),
    ],
)
@pytest.mark.parametrize("section", ["cavity", "qubit"])
def test_names_and_units(chip, section, typed, meant):
    device = chip.replace(**{section: typed})
    assert (device.qubit if section == "qubit" else device.resonator).noise.to_dict() == meant


def test_a_change_keeps_the_other_kinds_and_an_empty_section_is_none(chip):
    noisy = chip.replace(resonator={"noise": {"white_us": 1e4, "static_khz": 1}})
    static = noisy.replace(resonator={"noise": {"white_us": None}})
    assert static.resonator.noise.to_dict() == {"static_khz": 1}
    assert static.replace(resonator={"noise": {"static_khz": None}}) == chip


def test_a_qubit_keeps_both_its_t2s(chip):
    qubit = chip.replace(qubit={"T2R_us": 30, "T2_echo_us": 80}).qubit
    assert (qubit.t2_ramsey_us, qubit.t2_us) == (30, 80)


@pytest.mark.parametrize(
    ("typed", "note"),
    [
        ({"cavity": {"T2E_us": 700, "T2R_us": 500}}, "cavity.T2E_us is not used"),
        ({"cavity": {"T2E_us": 700, "t2_us": 500}}, "cavity.T2E_us is not used"),
        ({"cavity": {"T2E_us": 700}, "cavity_T2*_us": 500}, "cavity.T2E_us is not used"),
        ({"cavity": {"T2E_us": 500}}, "cavity.T2E_us is taken as the Ramsey time"),
    ],
)
def test_a_cavitys_t2_is_its_ramsey_time(chip, typed, note):
    device = chip.replace(**typed)
    assert device.resonator.t2_us == 500 and device.notes[-1].startswith(note)


@pytest.mark.parametrize(
    ("changes", "key", "question"),
    [
        ({"resonator": {"static_khz": 400}}, "resonator.noise.static_khz", "in Hz, for 0.4 kHz"),
        ({"resonator": {"white_us": 0.15}}, "resonator.noise.white_us", "in s, for 150000 µs"),
        ({"readout": READOUT | {"leak_us": 8e4}}, "readout.leak_us", "in ns, for 80 µs"),
        (
            {"qubit": {"t1_under_photons": CURVE | {"t1_us": [80, 0.04]}}},
            "qubit.t1_under_photons.t1_us",
            "in ms, for 40 µs",
        ),
    ],
)
def test_a_slip_of_units_is_questioned(chip, changes, key, question):
    with pytest.raises(ecd.InputError, match=f"{key} = .* {question}"):
        chip.replace(**changes)
    chip.replace(**changes, unusual=[key])


@pytest.mark.parametrize(
    "text",
    [
        f"frequency_hz,psd_hz2_per_hz\n{ROWS}",
        f"# f [Hz], S(f) [Hz^2/Hz]\n{ROWS}",
        f"Cooldown 7\nFrequency,Noise PSD\nHz,Hz²/Hz\n{ROWS}",
        "S (kHz²/Hz);error;f (kHz)\n4e-4;1;0,01\n2,5e-5;1;1\n2,5e-7;1;2000\n",
        "f (Hz),PSD (k Hz^2 / Hz)\n10,4e-4\n1000,2.5e-5\n2e6,2.5e-7\n",
        "freq_hz,ASD (Hz/√Hz)\n10,20\n1000,5\n2e6,0.5\n",
        "freq_hz,asd_khz_per_sqrt_hz\n10,0.02\n1000,0.005\n2e6,0.0005\n",
    ],
)
def test_a_spectrum_from_a_table(with_table, text):
    found = with_table(text).resonator.noise.spectrum.to_dict()
    assert found == {key: pytest.approx(values) for key, values in SPECTRUM.items()}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("f_hz,psd_hz2_per_hz\n1,4\n10,-2\n", "-2 Hz²/Hz at 10 Hz, but must be at least 0"),
        ("f_hz,ASD (Hz/sqrt(Hz))\n1,4\n10,-2\n", "at 10 Hz, but must be at least 0"),
        ("f_hz,psd_hz2_per_hz\n1,4\n10,2\n5,1\n", "point 3 is 5 Hz, after 10 Hz. Sort"),
        ("f_hz,psd_hz2_per_hz\n0,4\n10,2\n", "starts above 0 Hz"),
        ("f_hz,psd_hz2_per_hz\n1,4\n10,NaN\n20,1\n", "line 3: psd_hz2_per_hz is 'NaN'"),
        ("f_hz,psd_hz2_per_hz\n1,4\n", "at least 2"),
        ("f_hz,psd_hz2_per_hz\n1,4\n1e15,0\n", "must lie from 1e-09 to 1e+11 Hz"),
        ("f_hz,psd_hz2_per_hz\n1,4\n1e6,1e12\n", "over the limit of 1e+08 Hz²/Hz"),
        (f"f_hz,PSD (dB Hz^2/Hz)\n{ROWS}", "is in dB. Convert"),
        (f"f_hz,PSD (dBc/Hz)\n{ROWS}", "is phase noise"),
        (f"f,S\nHz,rad^2/Hz\n{ROWS}", "is in radians"),
        (f"f_hz,psd\n{ROWS}", "'psd' names no unit of a spectrum"),
        (f"f_hz,psd (Hz^2)\n{ROWS}", "names no unit of a spectrum"),
        (f"f,psd_hz2_per_hz\n{ROWS}", "Call it 'f_hz' if that is right."),
        (f"f (mHz),psd_hz2_per_hz\n{ROWS}", "milli or as mega"),
        (f"f_hz,psd (mHz²/Hz)\n{ROWS}", "milli or as mega"),
        (f"f_hz,two-sided psd (Hz²/Hz)\n{ROWS}", "has no column psd_hz2_per_hz"),
        (ROWS, "has no column frequency_hz"),
    ],
)
def test_a_bad_spectrum_gets_one_error(with_table, text, words):
    with pytest.raises(ecd.InputError, match=r"chip\.toml: resonator\.noise\.spectrum: ") as error:
        with_table(text)
    assert words in str(error.value) and "\n" not in str(error.value)


def test_t1_under_photons_from_a_table(with_table):
    line = 'table = "data/table.csv"'
    device = with_table("alpha,T1 (ms)\n10,0.08\n20,0.04\n", "qubit.t1_under_photons", line)
    assert device.qubit.t1_under_photons.to_dict() == CURVE


def test_no_output_replaces_a_devices_table(with_table, cli, tmp_path):
    with_table(f"f_hz,psd_hz2_per_hz\n{ROWS}")
    outcome = cli("calibrate", tmp_path / "chip.toml", "-o", tmp_path / "data" / "table.csv")
    assert outcome.status == 2 and "would replace another file" in outcome.err


@pytest.mark.parametrize("name", ["saved.toml", "saved.json"])
def test_a_saved_device_needs_no_table(with_table, tmp_path, name):
    device = with_table(f"f_hz,psd_hz2_per_hz\n{ROWS}5e6,{math.pi / 100}\n")
    device.save(tmp_path / name)
    Path(tmp_path, "data", "table.csv").unlink()
    assert ecd.load_device(tmp_path / name) == device
    assert "4 points, from 10 to 5e+06 Hz" in str(device)


@pytest.mark.parametrize(
    "changes",
    [
        {"qubit": {"t2_ramsey_us": 30}},
        {"qubit": {"t1_under_photons": CURVE}},
        {"qubit": {"noise": {"static_khz": 0}}},
        {"resonator": {"noise": {"white_us": 1e5}}},
        {"readout": {"measure_ns": 400, "flip_e": 0}},
        {"readout": READOUT},
    ],
)
def test_only_a_device_with_such_keys_has_version_2(chip, changes):
    device = chip.replace(**changes)
    versions = [each.to_dict()["format_version"] for each in (chip, device, device.lossless())]
    assert versions == [1, 2, 1]
    assert ecd.calibrate(chip)._calibrated.for_device(device).device == device
