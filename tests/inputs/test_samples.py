"""Files of format version 1 must open, with the same meaning, in every later release."""

from pathlib import Path

import pytest

import ecdcompiler as ecd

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
