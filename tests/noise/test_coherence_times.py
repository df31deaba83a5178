"""Simulated Ramsey and echo sequences give back the times that the device states."""

import math

import numpy as np
import pytest
import qutip
from pytest import approx

import ecdcompiler as ecd

slow = pytest.mark.slow

QUIET = ecd.Device(
    qubit={"kind": "transmon", "ej_ghz": 23, "ec_ghz": 0.2},
    resonator={"frequency_ghz": 4.5, "kappa_khz": 0},
    dispersion={"chi_khz": -200, "chi_prime_hz": 0, "kerr_hz": 0},
    readout={"measure_ns": 20, "reset_ns": 60},
)
# In each, T1, the qubit's thermal jumps and the rest all take a good share of the decay.
QUBIT = {"t1_us": 20, "t2_us": 15, "t2_ramsey_us": 6, "thermal_population": 0.05}
WARM_QUBIT = {"t1_us": 3, "thermal_population": 0.03}
CAVITY = {"t1_us": 60, "t2_us": 30}
HALF, PULSE_NS = ecd.Rotation("pi/2"), 24
AROUND = np.array([0.94, 1.06])  # the stated time
RETURNED = 0.02


def ramsey(time_ns):
    return [HALF, ecd.Wait(round(time_ns) - PULSE_NS), HALF]


def echo(time_ns):
    wait = ecd.Wait(round(time_ns / 2) - PULSE_NS)
    return [HALF, wait, ecd.Rotation("pi"), wait, HALF]


def by_predict(sequence, device, times_ns):
    scan = ecd.Scan(sequence, {"time_ns": list(times_ns)})
    return ecd.predict(ecd.compile_scan(scan, device)).p_e


def by_simulate(sequence, device, times_ns):
    schedules = (ecd.compile(sequence(time), device) for time in times_ns)
    runs = (ecd.simulate(schedule, qubit="g", dissipation=True) for schedule in schedules)
    return [run.states[0].ptrace(0)[1, 1].real for run in runs]


def by_rounds(sequence, device, times_ns):
    programs = ([ecd.Repeat(3, [*sequence(time), ecd.Reset()])] for time in times_ns)
    histories = (ecd.simulate_rounds(ecd.compile(program, device)) for program in programs)
    return [history.probabilities[-1, 1] for history in histories]


def contrasts(route, sequence, device, times_ns):
    return np.abs(1 - 2 * np.array(route(sequence, device, times_ns)))


def time_of_one_over_e(times, signals):
    """The exponent is close to a power of the time."""
    slope, offset = np.polyfit(np.log(-np.log(signals)), np.log(times), 1)
    assert 0.45 < slope < 1.05, "The decay should lie between a Gaussian and an exponential."
    return math.exp(offset)


ROUTES = [by_predict, *(pytest.param(route, marks=slow) for route in (by_simulate, by_rounds))]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    "noise", [None, pytest.param({"pink_khz": 6}, marks=slow)], ids=["plain", "with 1/f"]
)
@pytest.mark.parametrize(("sequence", "key"), [(ramsey, "t2_ramsey_us"), (echo, "t2_us")])
def test_the_qubit_gives_back_its_t2(route, noise, sequence, key):
    device, times_ns = QUIET.replace(qubit=QUBIT | {"noise": noise}), 1e3 * QUBIT[key] * AROUND
    found_ns = time_of_one_over_e(times_ns, contrasts(route, sequence, device, times_ns))
    assert found_ns == approx(1e3 * QUBIT[key], rel=RETURNED)


@pytest.mark.parametrize("route", ROUTES)
def test_an_echo_under_one_over_f_noise_decays_as_the_closed_form_says(route):
    pink_hz, times_ns = 50e3, np.array([2000, 5000])
    device = QUIET.replace(qubit={"noise": {"pink_khz": pink_hz / 1e3}})
    exponents = math.log(2) / 2 * (math.tau * pink_hz * 1e-9 * times_ns) ** 2
    found = -np.log(contrasts(route, echo, device, times_ns))
    assert found == approx(exponents, rel=2 * RETURNED)  # the exponent goes as the time squared


# The field of a coherent state decays as the coherence of Fock 0 and 1 does.
KICK = 0.25


def field_by_predict(device, times_ns):
    """Im C(β) is 2 Im(β ⟨a⟩*) for a small β. The reset empties e before the probe."""

    def gates(time, beta):
        probe = [ecd.Rotation("pi/2", "pi/2"), ecd.ECD(beta), HALF]
        return [ecd.Displace(KICK), ecd.Wait(round(time), qubit="g"), ecd.Reset(), *probe]

    # Opposite probes cancel the offset that the qubit's decay gives the signal.
    scan = ecd.Scan(gates, {"time": [1, *times_ns], "beta": [0.2, -0.2, 0.2j, -0.2j]})
    p_e = ecd.predict(ecd.compile_scan(scan, device, alpha=5)).p_e.reshape(-1, 2, 2)
    first, *later = np.linalg.norm(p_e[..., 0] - p_e[..., 1], axis=1)
    return np.array(later) / first


def field_by_simulate(device, times_ns):
    schedules = (ecd.compile([ecd.Wait(round(time), qubit="g")], device) for time in times_ns)
    runs = (ecd.simulate(s, state="fock:0,1:+x", qubit="g", dissipation=True) for s in schedules)
    return [2 * abs(run.states[0].ptrace(1)[0, 1]) for run in runs]


def field_by_rounds(device, times_ns):
    """Over many rounds, so noise that is drawn afresh for each would decay too slowly."""
    rounds, found = 10, []
    for time in times_ns:
        wait = ecd.Wait(round(time / rounds - QUIET.readout.measure_ns), qubit="g")
        schedule = ecd.compile([ecd.Repeat(rounds, [wait, ecd.Measure()])], device)
        history = ecd.simulate_rounds(
            schedule, state="fock:0,1:+x", observables={"a": qutip.destroy(64)}
        )
        found.append(2 * abs(history.expectations["a"][-1]))
    return found


@slow
@pytest.mark.parametrize("route", [field_by_predict, field_by_simulate, field_by_rounds])
@pytest.mark.parametrize("noise", [None, {"pink_khz": 0.8}], ids=["plain", "with 1/f"])
def test_the_cavity_gives_back_its_t2_beside_a_warm_qubit(route, noise):
    device = QUIET.replace(qubit=WARM_QUBIT, resonator=CAVITY | {"noise": noise})
    times_ns = 1e3 * CAVITY["t2_us"] * AROUND
    found_ns = time_of_one_over_e(times_ns, route(device, times_ns))
    assert found_ns == approx(1e3 * CAVITY["t2_us"], rel=RETURNED)
