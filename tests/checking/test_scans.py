import dataclasses

import numpy as np
import pytest

import ecdcompiler as ecd
from ecdcompiler.schedule.scan.parts import Waveform

GATES = [ecd.Rotation(1), ecd.ECD(1.5), ecd.Displace(1j), ecd.Rotation(1, 1), ecd.ECD(-1j)]
TRIMS = {
    "resonator_gain": 1.1,
    "ecd_beta_gain": 0.9,
    "ecd_phase_rad": 0.3,
    "ecd_phase_per_beta2_rad": -0.2,
}


def tomography():
    return ecd.compile_scan(ecd.tomography([ecd.ECD(1)], betas=[1, 1j, -1, 0.5]), "device1")


def own_scan():
    turned = ecd.Scan(
        lambda b: [ecd.ECD(1), ecd.ECD(b), ecd.Rotation(1)], {"b": [1, 1j, -1, -1j, 0]}
    )
    return ecd.compile_scan(turned, "device1")


def turn_a_pulse(scan):
    scan.plays["phase_rad"][3, 0, 0] += 0.5


def turn_a_rotation(scan):
    scan.plays["phase_rad"][3, 1, 1] += 0.7


def turn_a_frame(scan):
    scan.frames_rad[3, 1] += 0.5


def swap_two_points(scan):
    scan.plays[[1, 3]] = scan.plays[[3, 1]]


def enlarge_the_waveforms(scan):
    scan.waveforms = tuple(Waveform(1.2 * each.samples, each.pulses) for each in scan.waveforms)


def enlarge_the_preparation(scan):
    scan.shared.resonator *= 1.3


@pytest.mark.parametrize("make", [tomography, own_scan])
@pytest.mark.parametrize(
    "spoil",
    [
        turn_a_pulse,
        turn_a_rotation,
        turn_a_frame,
        swap_two_points,
        enlarge_the_waveforms,
        enlarge_the_preparation,
    ],
)
def test_a_spoilt_scan_loses_its_check_and_fails(make, spoil):
    scan = make()
    if spoil is turn_a_pulse:
        report = ecd.verify_scan(scan, model="effective")
        assert report.control_infidelity < 1e-4 and scan.check["passed"]
        assert "every point" in report.coverage
    spoil(scan)
    assert scan.check is None
    report = ecd.verify_scan(scan, model="effective")
    assert not report.passed and not scan.check["passed"]
    if spoil.__name__.startswith("turn"):
        assert np.flatnonzero(report.infidelities > 1e-2).tolist() == [3]


def test_a_long_check_says_that_it_took_a_share(monkeypatch):
    monkeypatch.setattr("ecdcompiler.checking.scan.verdict._AFFORDABLE_NS", 0)
    rabi = ecd.compile_scan(ecd.Scan(lambda t: [ecd.Rotation(t)], {"t": range(1, 7)}), "device1")
    sampled = ecd.verify_scan(rabi, model="effective")
    assert "4 of the 6 points" in sampled.coverage and "at most" not in str(sampled)
    assert "every point" in ecd.verify_scan(rabi, model="effective", every_point=True).coverage


@pytest.mark.parametrize("name", TRIMS)
def test_trimmed_samples_pass_on_their_set_up_and_on_no_other(device1, name):
    def error(compiled_for, played_on):
        schedule = dataclasses.replace(ecd.compile(GATES, compiled_for), device=played_on)
        return ecd.simulate(schedule, model="effective").infidelity

    trimmed = device1.replace(trims={name: TRIMS[name]})
    assert error(trimmed, trimmed) == pytest.approx(error(device1, device1), abs=1e-5)
    assert min(error(device1, trimmed), error(trimmed, device1)) > 3e-3


def test_the_trims_mean_what_the_manual_says(device1):
    """Plain samples on a trimmed set-up give a larger β, and then Z(θ)."""
    lab = device1.lossless().replace(trims={"ecd_beta_gain": 1.1, "ecd_phase_per_beta2_rad": 0.3})
    schedule = ecd.compile([ecd.ECD(1)], device1, lossless=True, alpha=10)
    meant = ecd.Program([ecd.ECD(1.1), ecd.VirtualZ(0.3)])
    played = ecd.simulate(dataclasses.replace(schedule, device=lab), model="effective", qubit="+")
    actual, ideal = played.kraus[0, 0], ecd.ideal_state(meant, qubit="+").full().reshape(2, -1)
    fock = min(actual.shape[1], ideal.shape[1])
    assert abs(np.vdot(ideal[:, :fock], actual[:, :fock])) ** 2 > 1 - 1e-4


@pytest.mark.slow
def test_trims_and_the_buffer_hold_in_the_full_model(device1):
    device = device1.replace(trims=TRIMS, buffer_ns=5)
    trimmed, plain = (ecd.compile(GATES, d) for d in (device, device.replace(trims=None)))
    assert abs(ecd.simulate(trimmed).infidelity - ecd.simulate(plain).infidelity) < 2e-5
    scan = ecd.compile_scan(ecd.tomography(GATES[:2], betas=[2j]), device)
    report = ecd.verify_scan(scan)
    assert report.model == "full" and report.control_infidelity < 1e-4


def alone(scan):
    return [ecd.simulate(point, model="effective", qubit="g").infidelity for point in scan]


def test_each_point_is_judged_on_the_state_that_reaches_it():
    """The second ECD undoes the first at one phase, and doubles it at another."""
    gates = [ecd.Rotation("pi/2"), ecd.ECD(3)]
    phases = {"p": [0, "pi/2", "pi"]}
    scan = ecd.Scan(lambda p: [*gates, ecd.ECD(3 * np.exp(1j * p)), ecd.Wait(300)], phases)
    scan = ecd.compile_scan(scan, "device1")
    report = ecd.verify_scan(scan, model="effective", every_point=True)
    assert not report.passed and report.worst_point == 2
    assert report.infidelities == pytest.approx(alone(scan), rel=2e-3)
    assert report.control_infidelity == pytest.approx(8.3e-2, rel=0.01)


def test_so_it_is_after_a_displacement_and_a_reset_and_with_post_selection(device1):
    readout = {"measure_ns": 100, "reset_ns": 200}
    device = device1.replace(readout=readout, resonator={"carrier_ghz": 4.147})
    first = [ecd.Displace(1), ecd.Rotation(1), ecd.ECD(2), ecd.Reset(), ecd.Rotation(1)]
    last = [ecd.Wait(100), ecd.Rotation(2), ecd.Measure(keep="e")]
    scan = ecd.Scan(lambda p: [*first, ecd.ECD(2 * np.exp(1j * p)), *last], {"p": [0, 2]})
    scan = ecd.compile_scan(scan, device)
    found = ecd.verify_scan(scan, model="effective").infidelities
    assert found == pytest.approx(alone(scan), rel=0.02) and found[0] > 4 * found[1]


def test_a_probe_that_misreads_the_prepared_state_fails_though_it_suits_the_vacuum():
    """Far from the origin χ acts during the probe's pulses, and turns the state under it."""

    def check(alpha):
        scan = ecd.tomography([ecd.Displace(alpha)], betas=[0.3, 0.3j, 1j, 1])
        return ecd.verify_scan(ecd.compile_scan(scan, "device1"), model="effective")

    near, far = check(1), check(16)
    assert near.passed and not far.passed and far.worst_point is not None
