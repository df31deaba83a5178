"""Devices and gain calibrations, typed as labs note them."""

import contextlib
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecdcompiler as ecd
from ecdcompiler.device import lab_names

SCRIPT = """\
[cavity]
chi_kHz = 33
chi_prime_Hz = 1
Ks_Hz = 0
epsilon_m_MHz = 400
sigma = 11
chop = 4
unit_amp = 0.01
{}
[qubit]
sigma = 6
chop = 4
unit_amp = 0.5
{}
"""
PLAIN = {
    "qubit": {"kind": "transmon", "frequency_ghz": 6.5, "anharmonicity_mhz": -200, "t1_us": 100},
    "resonator": {"frequency_ghz": 5.2},
    "dispersion": {"chi_khz": -33},
}


@pytest.fixture
def load(tmp_path):
    def read(text):
        (tmp_path / "chip.toml").write_text(text, encoding="utf-8")
        return ecd.load_device(tmp_path / "chip.toml")

    return read


def mistakes(action, *arguments, **named):
    with pytest.raises(ecd.InputError) as refusal:
        action(*arguments, **named)
    lines = str(refusal.value).splitlines()
    return lines[1:] or lines


def typed(section, values, without=None):
    """The plain device with these values typed into a section, or with none at the top."""
    content = {name: dict(fields) for name, fields in PLAIN.items()}
    if without:
        content[without.split(".")[0]].pop(without.split(".")[1], None)
    (content.setdefault(section, {}) if section else content).update(values)
    return ecd.Device(**content)


def test_an_ecd_control_script_compiles_on_the_second_run(load, cli, tmp_path):
    first = mistakes(load, SCRIPT.format("", ""))
    wanted = ("and anharmonicity_mhz", "resonator.frequency_ghz", "chi_prime_hz = -0.5", '"g-e"')
    assert len(first) == 4 and all(map(str.__contains__, first, wanted))
    cavity = 'frequency_ghz = 5.2\nchi_convention = "g-e"'
    device = load(SCRIPT.format(cavity, "frequency_ghz = 6.5\nanharmonicity_mhz = 200"))
    assert device == ecd.load_device("transmon").replace(
        name="unnamed",
        description=None,
        qubit={"t1_us": None, "t2_us": None},
        resonator={"kappa_khz": None, "max_drive_mhz": 400, "pulse": {"sigma_ns": 11}},
        dispersion={"chi_khz": 33, "chi_convention": "g-e", "chi_prime_hz": 1, "kerr_hz": 0},
    )
    chip, output = tmp_path / "chip.toml", tmp_path / "out.npz"
    outcome = cli("compile", "examples/single_ecd.json", "--device", chip, "-o", output)
    assert outcome.status == 0
    assert "Ks_Hz → dispersion.kerr_hz" in outcome.out and "unit_amp is not used" in outcome.out
    assert "pulses of 44 ns" in outcome.out and "pulses of 24 ns" in outcome.out


def test_every_kind_of_mistake_is_reported_in_one_run(load):
    found = mistakes(
        load,
        """nmae = "x"
        [qubit]
        kind = "fluxonum"
        ej_ghz = 2756
        ec_ghz = 857
        el_ghz = -0.3
        flx = 0.5
        t1_us = 10
        t2_us = 80
        [resonator]
        kappa = 6
        pulse = {sigma_ns = "wide"}
        [readout]
        measure_us = 1.4
        reset_ns = 1000""",
    )
    expected = [
        *("Did you mean name?", "Did you mean fluxonium?", "Did you mean flux?", "for 2.756 GHz?"),
        *("for 0.857 GHz?", "el_ghz = -0.3 GHz", "2 T1 = 20 µs", "kappa = 6 names no unit"),
        *("frequency_ghz is missing", "sigma_ns = 'wide'", "coupling_mhz is missing", "1400 ns"),
    ]
    assert [sum(text in line for line in found) for text in expected] == [1] * len(found)


def test_one_slip_is_one_mistake(device1):
    content = device1.to_dict()
    content["resonator"]["copling_mhz"] = content["resonator"].pop("coupling_mhz")
    assert len(mistakes(ecd.Device, **content)) == 1


def test_a_fluxonium_takes_no_gaussian(device1):
    assert "a flat top" in mistakes(device1.replace, qubit={"sigma": 6, "chop": 4})[0]


def test_every_line_that_is_no_toml_is_reported_in_one_run(load):
    found = mistakes(load, "[qubit]\nkind = fluxonium\nej_ghz = 2,7\nel_ghz = 0.3\nflux = .5")
    remedies = ("double quotes", "decimal point, not", "a digit on each side")
    assert len(found) == 3 and all(map(str.__contains__, found, remedies))


@pytest.mark.parametrize(
    ("section", "values", "key", "meant", "noted"),
    [
        ("dispersion", {"chi_hz": -33_010}, "dispersion.chi_khz", -33.01, False),
        ("dispersion", {"χ/2π (MHz)": -0.033}, "dispersion.chi_khz", -33, False),
        ("dispersion", {"kerr_khz": 0.0048}, "dispersion.kerr_hz", 4.8, False),
        ("resonator", {"kappa_Hz": 6370}, "resonator.kappa_khz", 6.37, False),
        ("resonator", {"frequency": "5200 MHz"}, "resonator.frequency_ghz", 5.2, True),
        ("resonator", {"T1_us": 610}, "resonator.t1_us", 610, False),
        ("resonator", {"T1_ms": 0.61}, "resonator.t1_us", 610, False),
        ("resonator", {"omega_over_2pi_GHz": 5.1}, "resonator.frequency_ghz", 5.1, True),
        ("resonator", {"chi_kHz": -30}, "dispersion.chi_khz", -30, True),
        ("qubit", {"T2E": 80}, "qubit.t2_us", 80, True),
        ("qubit", {"T2E_s": 8e-5}, "qubit.t2_us", 80, True),
        ("qubit", {"T2R": 30}, "qubit.t2_ramsey_us", 30, True),
        ("qubit", {"T2*_us": 30}, "qubit.t2_ramsey_us", 30, True),
        ("qubit", {"T2_ramsey_ms": 0.03}, "qubit.t2_ramsey_us", 30, False),
        ("qubit", {"n_th": 0.01}, "qubit.thermal_population", 0.01, True),
        ("qubit", {"anharmonicity_mhz": 210}, "qubit.anharmonicity_mhz", -210, True),
        ("qubit", {"alpha_GHz": 0.21}, "qubit.anharmonicity_mhz", -210, True),
        ("qubit", {"f01_Hz": 6.4e9}, "qubit.frequency_ghz", 6.4, True),
        ("", {"T1_cavity_us": 610}, "resonator.t1_us", 610, True),
    ],
)
def test_a_name_with_one_meaning_is_read(section, values, key, meant, noted):
    device = typed(section, values, without=key)
    assert device == typed(key.split(".")[0], {key.split(".")[1]: meant})
    assert bool(device.notes) == noted


@pytest.mark.parametrize(
    ("section", "values", "readings"),
    [
        ("resonator", {"Ks_Hz": 4.8}, ["kerr_hz = 4.8 if", "kerr_hz = -2.4 if"]),
        ("dispersion", {"K_kHz": -0.002}, ["kerr_hz = -2 if", "kerr_hz = 1 if"]),
        ("resonator", {"chi_prime_Hz": 6}, ["chi_prime_hz = 6 if", "chi_prime_hz = -3 if"]),
        ("resonator", {"g_MHz": 6}, ["coupling_mhz = 6 if", "divide by"]),
        ("resonator", {"omega_GHz": 10 * math.pi}, ["= 31.41592654 if", "frequency_ghz = 5 if"]),
        ("qubit", {"T2E": 0.08}, ["names no unit"]),
        ("qubit", {"T2E_us": 80, "t2_us": 80}, ["given twice, as qubit.T2E_us and as qubit.t2_us"]),
        ("cavity", {"t1_us": 600}, ["given twice, as resonator and as cavity"]),
        ("readout", {"measure_ns": 900, "kappa_mhz": 1}, ["'kappa_mhz' is not a known key"]),
        ("qubit", {"Tphi_us": 100}, ["1/T2 = 1/(2 T1) + 1/Tφ", "noise.white_us"]),
        ("qubit", {"noise": {"Tphi_us": 100}}, ["noise.white_us", "noise.static_khz = 225 /"]),
        ("qubit", {"T2R_us": 30, "T2*_us": 40}, ["given twice, as qubit.T2R_us and as qubit.T2*"]),
        ("qubit", {"T2R_us": 80, "T2E_us": 30}, ["30 µs, the echo time, is under", "Swap them"]),
        ("resonator", {"noise": {"static": 0.4}}, ["names no unit", "standard deviation"]),
        ("readout", {"measure_ns": 900, "leak": 0.01}, ["a probability is leak_g or leak_e"]),
        ("qubit", {"chi_khz": -33}, ["If it is the storage resonator's"]),
        ("", {"T2_us": 80}, ["under [qubit] or [resonator]"]),
    ],
)
def test_a_name_with_two_meanings_gets_both(section, values, readings):
    without = "resonator.frequency_ghz" if "omega_GHz" in values else None
    (found,) = mistakes(typed, section, values, without)
    assert all(reading in found for reading in readings)


def test_chop_is_the_whole_length(device1):
    chopped = device1.replace(resonator={"pulse": {"sigma": 11, "chop": np.array(4)}})
    assert len(chopped.resonator.pulse.samples(1e9)) == 44
    slipped = device1.replace(resonator={"pulse": {"cut_sigmas": 4}})
    assert "For the whole length, use chop" in slipped.notes[0]


def test_notes_are_no_part_of_a_device(device1):
    noted, plain = typed("qubit", {"T2E": 80}), typed("qubit", {"t2_us": 80})
    assert len({noted, plain}) == 1 and noted.to_dict() == plain.to_dict()
    assert pickle.loads(pickle.dumps(noted)).notes == noted.lossless().notes == noted.notes
    assert [noted.notes[0] in ecd.compile([ecd.Wait(1)], d).notes for d in (noted, plain)] == [
        True,
        False,
    ]
    assert device1.replace(resonator={"t1_ms": 1}).resonator.loss_khz == 1 / math.tau


keys = st.sampled_from(
    [*lab_names.SECTIONS, *lab_names._KEYS, *lab_names.PARTS, "table", "photons"]
)
keys = st.builds(str.__add__, keys, st.sampled_from(["", "", "_hz", "_us"]))
values = st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["5 GHz", "x"])
contents = st.recursive(values, lambda inner: st.lists(inner) | st.dictionaries(keys, inner))


@given(st.sampled_from(["", *PLAIN]), st.dictionaries(keys, contents))
def test_any_content_gives_a_device_or_an_input_error(section, values):
    with contextlib.suppress(ecd.InputError):
        device = typed(section, values)
        assert ecd.Device(**device.to_dict()) == device


def channel(**keys):
    return ecd.AWG(cavity={"unit_amp": 0.01, **keys}, qubit={"full_scale_mhz": 250}).resonator


def test_a_gain_calibration_by_its_gaussian(device1):
    played = np.exp(-(np.linspace(-2, 2, 44) ** 2) / 2)
    lowered = (played - played[0]) / (1 - played[0])
    assert channel(sigma=11, chop=4).pulse_area_ns == pytest.approx(lowered.sum())
    own = device1.resonator.pulse.samples(1e11).sum() / 100
    assert channel(sigma_ns=6, cut_sigmas=2).pulse_area_ns == pytest.approx(own, rel=1e-5)
    uncut = channel(sigma_us=0.01, chop=12, lowered=False)
    assert (
        uncut.pulse_area_ns == pytest.approx(25.066, abs=1e-3) and "not lowered" in uncut.notes[0]
    )
    assert "one of chop" in mistakes(channel, sigma=11)[0]
    assert "Give only one" in mistakes(channel, sigma=11, chop=4, pulse_area_ns=20)[0]
