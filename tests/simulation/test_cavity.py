"""The resonator's T1, T2 and temperature, against closed forms."""

import math

import numpy as np
import pytest
import qutip

import ecdcompiler as ecd
from ecdcompiler.calibration.calibrated import calibrated_device

BACKENDS = [
    {"model": "effective"},
    {"model": "full", "levels": 4},
    pytest.param({"backend": "qutip", "levels": 4, "fock": 8}, marks=pytest.mark.slow),
    pytest.param({"backend": "qiskit-dynamics", "levels": 4, "fock": 8}, marks=pytest.mark.slow),
]


@pytest.mark.parametrize("solver", BACKENDS, ids=str)
def test_fock_states_0_and_1_follow_t1_t2_and_the_temperature(device1, solver):
    cavity = {"kappa_khz": None, "t1_us": 0.2, "thermal_population": 0.04}
    cavity["noise"] = {"white_us": 1 / (1 / 0.15 - (0.5 + 2 * 0.04) / 0.2)}
    device1 = device1.replace(unusual=["resonator.noise.white_us"])
    schedule = ecd.compile([ecd.Wait(8, qubit="g")], device1.replace(resonator=cavity))
    start = (qutip.basis(2, 0) + qutip.basis(2, 1)).unit()
    found = ecd.simulate(schedule, state=start, qubit="g", dissipation=True, **solver)
    final, time_us = found.states[0].ptrace(1), schedule.duration_ns / 1e3
    photons = qutip.expect(qutip.num(final.shape[0]), final)
    assert photons == pytest.approx(0.04 + 0.46 * math.exp(-time_us / 0.2), abs=1e-4)
    # To second order in time, heating also feeds this coherence from the one above it.
    assert abs(final[0, 1]) == pytest.approx(0.5 * math.exp(-time_us / 0.15), abs=2e-4)


def test_dephasing_turns_a_displaced_state_about_the_origin(device1):
    device = device1.replace(resonator={"kappa_khz": 0, "noise": {"white_us": 500}})
    schedule = ecd.compile([ecd.Displace(3 + 4j), ecd.Wait(500, qubit="g")], device)
    report = ecd.verify(schedule, model="effective", qubit="g", dissipation=True)
    spread = 2 * 25 * 512 / 500e3  # of the displacement, across its direction
    assert report.total_infidelity == pytest.approx(1 - (1 + 2 * spread) ** -0.5, rel=0.02)
    assert report.budget["cavity_dephasing"] == pytest.approx(report.total_infidelity, rel=0.1)
    final = report.total.states[0].ptrace(1)
    assert qutip.variance(qutip.num(final.shape[0]), final) == pytest.approx(25, rel=0.01)


def test_thermal_photons_have_their_own_line_in_the_budget(device1):
    device = device1.replace(resonator={"thermal_population": 0.5})
    schedule = ecd.compile([ecd.Wait(500, qubit="g")], device)
    report = ecd.verify(schedule, model="effective", state="fock:2", qubit="g")
    exposure = math.tau * 6.37e-6 * schedule.duration_ns
    assert report.budget["thermal_photons"] == pytest.approx(0.5 * 5 * exposure, rel=0.06)
    assert sum(report.budget.values()) == pytest.approx(report.total_infidelity, rel=0.05)


def test_the_qubits_thermal_jumps_count_once_in_the_resonators_t2(device1):
    qubit = {"t1_us": 10, "thermal_population": 0.1}
    device = device1.replace(qubit=qubit, resonator={"kappa_khz": 0.1, "t2_us": 60})
    (static,) = calibrated_device(device).noise.slow
    assert 0 < static.phase_variance(60e3) / 2 < 0.6

    def coherence(time_ns):
        start = (qutip.basis(2, 0) + qutip.basis(2, 1)).unit()
        options = {"model": "effective", "state": start, "qubit": "g", "dissipation": True}
        final = ecd.simulate(ecd.compile([ecd.Wait(time_ns)], device), **options).states[0]
        return abs(final.ptrace(1)[0, 1])

    assert np.log(0.5 / coherence(60_000)) == pytest.approx(1, rel=0.02)


def test_a_t2_that_the_other_jumps_rule_out_gets_a_note(device1):
    qubit = {"t1_us": 10, "thermal_population": 0.2}
    device = device1.replace(qubit=qubit, resonator={"t2_us": 49})
    report = ecd.verify(ecd.compile([ecd.Wait(10)], device), model="effective")
    assert "and not resonator.t2_us = 49 µs" in report.notes[0]
