"""Yesterday's samples on today's chip, against closed forms."""

import json
import math

import numpy as np
import pytest
import qutip

import ecdcompiler as ecd

WAIT_NS = 2000


@pytest.fixture(scope="module")
def chip():
    """Its frequencies and χ are the measured ones, so that each can drift alone."""
    return ecd.Device(
        {"frequency_ghz": 6.5, "anharmonicity_mhz": -200},
        {"frequency_ghz": 5.2, "kappa_khz": 0},
        {"chi_khz": -40, "chi_prime_hz": 0, "kerr_hz": 0},
        name="monday",
        readout={"measure_ns": 400, "reset_ns": 900},
    )


@pytest.fixture(scope="module")
def idle(chip):
    return ecd.compile([ecd.Wait(WAIT_NS, "e")], chip)


@pytest.fixture(scope="module")
def gate(chip):
    return ecd.compile([ecd.ECD(1.5)], chip, alpha=15)


def drifted(chip, line, khz):
    frequency_ghz = getattr(chip, line).frequency_ghz + 1e-6 * khz
    return chip.replace(name="friday", **{line: {"frequency_ghz": frequency_ghz}})


def turn_rad(khz, duration_ns):
    return -math.tau * khz * 1e-6 * duration_ns


@pytest.mark.parametrize("khz", [20, -20])
def test_a_qubit_that_is_higher_lags(chip, idle, khz):
    state = ecd.simulate(idle, qubit="+", device=drifted(chip, "qubit", khz)).states[0].ptrace(0)
    assert np.angle(state[1, 0]) == pytest.approx(turn_rad(khz, idle.duration_ns), rel=1e-3)


@pytest.mark.parametrize("khz", [20, -20])
@pytest.mark.parametrize("what", ["resonator", "χ"])
def test_a_resonator_that_is_higher_lags(chip, idle, what, khz):
    other = chip.replace(dispersion={"chi_khz": -40 + khz})
    other = other if what == "χ" else drifted(chip, "resonator", khz)
    state = ecd.simulate(idle, state="coherent:1", qubit="e", device=other).states[0].ptrace(1)
    field = qutip.expect(qutip.destroy(state.shape[0]), state)
    assert np.angle(field) == pytest.approx(turn_rad(khz, idle.duration_ns), abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("khz", [20, -20])
def test_the_full_model_sees_the_drift(device1, khz):
    quiet = device1.lossless()
    schedule = ecd.compile([ecd.Wait(1000, "g")], quiet)
    other = drifted(quiet, "resonator", khz)
    run = ecd.simulate(schedule, model="full", state="coherent:1", qubit="g", device=other)
    state = run.states[0].ptrace(1)
    field = qutip.expect(qutip.destroy(state.shape[0]), state)
    assert np.angle(field) == pytest.approx(turn_rad(khz, 1000), abs=2e-3)


@pytest.mark.parametrize("khz", [20, -20])
def test_a_drift_adds_up_over_rounds(chip, khz):
    schedule = ecd.compile([ecd.Repeat(5, [ecd.Wait(600, "g"), ecd.Measure()])], chip)
    rounds = ecd.simulate_rounds(
        schedule,
        state="coherent:1",
        observables={"a": qutip.destroy(40)},
        device=drifted(chip, "resonator", khz),
    )
    angles = np.angle(rounds.expectations["a"])
    assert angles == pytest.approx(turn_rad(khz, rounds.times_ns), abs=2e-3)
    assert abs(angles[-1]) > 0.6


def test_trims_and_coherence_are_the_other_devices(chip, idle):
    kick = ecd.compile([ecd.Displace(2)], chip)
    report = ecd.verify(kick, qubit="g", device=chip.replace(trims={"resonator_gain": 1.05}))
    assert report.control_infidelity == pytest.approx(1 - math.exp(-(0.1**2)), rel=0.01)
    assert report.to_dict()["changes"] == ("the trims",)
    report = ecd.verify(idle, qubit="e", device=chip.replace(qubit={"t1_us": 50}))
    assert report.total_infidelity == pytest.approx(1 - math.exp(-WAIT_NS / 50e3), rel=0.01)


def test_tolerances_start_from_the_other_device(chip):
    schedule = ecd.compile([ecd.Wait(100)], chip)
    found = ecd.sensitivity(schedule, qubit="+", device=drifted(chip, "qubit", 100))
    expected = math.sin(turn_rad(100, schedule.duration_ns) / 2) ** 2
    assert found.infidelity == pytest.approx(expected, rel=0.01)
    assert "Played on friday" in str(found)


def test_the_result_is_never_the_schedules_own_check(chip, gate, cli, tmp_path):
    own = ecd.verify(gate).control_infidelity
    other = drifted(chip, "resonator", 150)
    report = ecd.verify(gate, device=other)
    assert not report.passed and report.schedule.check is None
    assert gate.check["control_infidelity"] == own and gate.device == chip

    gate.save(path := tmp_path / "gate.npz")
    other.save(named := tmp_path / "friday.toml")
    saved = path.read_bytes()
    outcome = cli("verify", path, "--device", named)
    assert outcome.status == 1 and "edited" not in outcome.out
    assert "friday, in place of monday. Changed: the resonator by +150 kHz" in outcome.out
    assert "Compile the program again for friday" in outcome.out
    fields = json.loads(cli("verify", path, "--device", named, "--json").out)
    assert (fields["played_on"], fields["compiled_for"]) == ("friday", "monday")
    assert fields["resonator_carrier_hz"] == gate.resonator_carrier_hz
    refused = cli("verify", path, "--device", named, "--record")
    assert refused.status == 2 and "cannot go with --device" in refused.err
    assert path.read_bytes() == saved
    assert ecd.verify(ecd.compile(gate.program, other, alpha=15)).passed


def test_a_failure_that_no_change_explains_keeps_its_advice(chip, idle):
    report = ecd.verify(idle, state="coherent:2", device=chip.replace(qubit={"t1_us": 50}))
    assert "not on the level that it states" in " ".join(report.notes)


def test_a_scan(chip, cli, tmp_path):
    waits = ecd.Scan(lambda t: [ecd.Rotation("pi/2"), ecd.Wait(t)], {"t": [200, 1000]})
    scan, other = ecd.compile_scan(waits, chip), drifted(chip, "qubit", -50)
    report = ecd.verify_scan(scan, device=other)
    felt_ns = np.array([200, 1000]) + 16  # with the pulse's later half, and the last zeros
    expected = np.sin(turn_rad(50, felt_ns) / 2) ** 2
    assert report.infidelities == pytest.approx(expected, rel=0.02)
    assert scan.check is None and report.scan.check is None
    scan.save(path := tmp_path / "scan.npz")
    other.save(named := tmp_path / "friday.toml")
    outcome = cli("verify", path, "--device", named)
    assert outcome.status == 1 and "again for friday" in outcome.out
    assert json.loads(cli("verify", path, "--device", named, "--json").out)["played_on"] == "friday"


def test_a_scans_strongest_point_must_be_playable(chip):
    scan = ecd.compile_scan(ecd.Scan(lambda a: [ecd.Displace(a)], {"a": [0.1, 2, 0.2]}), chip)
    with pytest.raises(ecd.InputError, match="max_drive_mhz = 5 MHz"):
        ecd.verify_scan(scan, device=chip.replace(resonator={"max_drive_mhz": 5}))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"resonator": {"frequency_ghz": 5.25}}, "its resonator is 50 MHz away, over the limit"),
        ({"qubit": {"frequency_ghz": 6.3}}, "its qubit is 200 MHz away, over the limit of 50 MHz"),
        ({"readout": None}, r"has no \[readout\] section"),
        ({"readout": {"measure_ns": 500}}, "measure_ns = 500 ns, over the 400 ns"),
        ({"readout": {"reset_ns": 950}}, "reset_ns = 950 ns, over the 900 ns"),
        ({"resonator": {"max_drive_mhz": 5}}, "over its resonator.max_drive_mhz = 5 MHz"),
        (None, "its qubit is a fluxonium, and the pulses are a transmon's"),
    ],
)
@pytest.mark.parametrize("function", [ecd.verify, ecd.simulate_rounds])
def test_a_device_that_cannot_play_it(chip, function, changes, words):
    schedule = ecd.compile([ecd.Displace(1), ecd.Reset()], chip)
    with pytest.raises(ecd.InputError, match=f"compiled for 'monday': .*{words}"):
        function(schedule, device=chip.replace(**changes) if changes else "device1")
