"""What a device's keys mean, against closed forms, and what a result says that it assumes."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
import qutip
from pytest import approx
from scipy.linalg import expm

import ecdcompiler as ecd
from ecdcompiler.numerics.cubature import rule_for
from ecdcompiler.physics.detuning import detuned

CHIP = ecd.load_device("transmon").replace(
    resonator={"t1_us": 400}, readout={"measure_ns": 200, "reset_ns": 400}
)
PERFECT = CHIP.lossless()
GATE = [ecd.ECD(2)]


def checked(**resonator):
    return ecd.verify(ecd.compile(GATE, CHIP.replace(resonator=resonator)))


def white_us_in(notes, words):
    (note,) = (note for note in notes if words in note)
    return float(re.search(r"white_us = ([\d.e]+\d)", note)[1])


def test_an_unexplained_t2_is_static_and_the_note_names_the_key_that_makes_it_white():
    plain, static = checked(), checked(t2_us=500)
    assert static.total_infidelity == approx(plain.total_infidelity, rel=0.01)
    white_us = white_us_in(static.notes, "counts as static")
    assert white_us == approx(1 / (1 / 500 - 1 / 800), rel=1e-3)
    white = checked(t2_us=500, noise={"white_us": white_us})
    assert white.total_infidelity > 50 * plain.total_infidelity
    assert "cavity_static_noise" not in white.budget
    assert not any("white_us" in note for note in white.notes)


def test_the_floor_that_the_note_names_doubles_the_total():
    plain = checked(t2_us=500)
    floored = checked(t2_us=500, noise={"white_us": white_us_in(plain.notes, "would double")})
    assert floored.total_infidelity == approx(2 * plain.total_infidelity, rel=0.04)
    assert not any("white" in note for note in ecd.verify(ecd.compile(GATE, PERFECT)).notes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"resonator": {"t2_us": 500, "noise": {"static_khz": 2}}}, "Ramsey T2 of 104.9 µs"),
        ({"qubit": {"noise": {"white_us": 50}}}, "echo T2 of 40 µs"),
        ({"qubit": {"t2_us": None, "t2_ramsey_us": 30}}, "That is the best case"),
        ({"qubit": {"t1_under_photons": {"photons": [100], "t1_us": [80]}}}, "is extrapolated"),
    ],
)
def test_the_summary_says_what_is_assumed(changes, words):
    assert words in " ".join(ecd.verify(ecd.compile(GATE, CHIP.replace(**changes), alpha=30)).notes)


@pytest.mark.parametrize(("alpha", "t1_us"), [(0, 10), (10, 1 / 0.15), (20, 2), (25, 1 / 0.8375)])
def test_the_qubits_rate_is_straight_between_the_points_and_goes_on(alpha, t1_us):
    curve = {"photons": [200, 400], "t1_us": [5, 2]}  # 0.1, 0.2 and 0.5 per µs
    chip = PERFECT.replace(qubit={"t1_us": 10, "t1_under_photons": curve})

    def left_in_e(wait_ns):
        schedule = ecd.compile([ecd.Displace(alpha), ecd.Wait(wait_ns, qubit="e")], chip)
        return ecd.simulate(schedule, qubit="e", dissipation=True).populations[0, -1, 1]

    assert left_in_e(600) / left_in_e(100) == approx(math.exp(-0.5 / t1_us), rel=1e-3)


FAULTS = {"flip_g": 0.02, "flip_e": 0.1, "leak_g": 0.01, "leak_e": 0.08, "leak_us": 1}


def chain_of_levels(readouts):
    """P(g), P(e) and P(leaked) at each record, by a Markov chain."""
    back = 1 - math.exp(-200 / 1000)
    after = np.array([[0.97, 0.1, 0], [0.02, 0.82, 0], [0.01, 0.08, 1]])
    step = np.array([[1, 0, 0], [0, 1, back], [0, 0, 1 - back]]) @ after
    at = np.array([np.linalg.matrix_power(step, n) @ [0, 1, 0] for n in range(readouts)])
    return at, at @ after[2]


def test_flips_and_leakage_follow_their_markov_chain():
    schedule = ecd.compile([ecd.Repeat(12, [ecd.Measure()])], PERFECT.replace(readout=FAULTS))
    at, leaked = chain_of_levels(12)
    rounds = ecd.simulate_rounds(schedule, qubit="e", shots=4000, seed=1)
    assert rounds.probabilities[:, 0] == approx(at[:, 0], abs=1e-6)
    assert rounds.leaked[1:] == approx(leaked, abs=1e-6)
    assert rounds.records.mean(axis=0) == approx(1 - at[:, 0], abs=0.03)
    result = ecd.simulate(schedule, qubit="e", dissipation=True)
    assert result.outcomes == approx(1 - at[:, 0], abs=1e-6)
    assert result.leakage == approx(leaked[-1], abs=1e-6)


def test_a_leak_outlasts_resets_and_leaves_the_resonator_without_its_phase():
    chip = PERFECT.replace(readout={"leak_g": 0.05, "leak_us": 2})
    schedule = ecd.compile([ecd.Repeat(10, [ecd.Reset()])], chip)
    rounds = ecd.simulate_rounds(
        schedule, state="coherent:1.5", observables={"a": qutip.destroy(99)}, shots=4000, seed=2
    )
    assert rounds.expectations["a"] == approx(1.5 * 0.95 ** np.arange(11), abs=2e-3)
    assert rounds.photons == approx(1.5**2, rel=1e-4)
    # An e is the last of its run only if the qubit was back in time for that reset's pulse.
    earlier, later = rounds.records[:, 1], rounds.records[:, 2]
    assert later[earlier].mean() == approx(math.exp(-400 / 2000), abs=0.08)


def test_the_budget_has_rows_for_a_readouts_faults():
    chip = PERFECT.replace(readout={"flip_g": 0.01, "leak_g": 0.02, "leak_us": 50})
    report = ecd.verify(ecd.compile([ecd.Measure()], chip), qubit="g")
    found = report.budget["readout_flips"], report.budget["readout_leakage"]
    assert found == approx((0.01, 0.02), rel=0.03) and report.total_infidelity == approx(0.03)


def test_shots_keep_their_offset_from_round_to_round():
    chip = PERFECT.replace(qubit={"noise": {"static_khz": 400}})
    fringe = [ecd.Rotation("pi/2"), ecd.Wait(2000), ecd.Rotation("pi/2"), ecd.Reset()]
    records = ecd.simulate_rounds(
        ecd.compile([ecd.Repeat(2, fringe)], chip), shots=4000, seed=3
    ).records
    # The phase is all but uniform, so two rounds agree with <cos⁴ + sin⁴> = 3/4, and not 1/2.
    assert np.mean(records[:, 0] == records[:, 1]) == approx(0.75, abs=0.03)


@pytest.mark.slow
def test_sampled_rounds_post_select_as_the_kets_do():
    chip = PERFECT.replace(
        qubit={"t1_us": 30, "noise": {"pink_khz": 60}}, readout={"leak_e": 0.05, "leak_us": 5}
    )
    half, wait = ecd.Rotation("pi/2"), ecd.Wait(1500)
    block = [half, wait, ecd.ECD(1), wait, half, ecd.Measure(keep="e")]
    schedule = ecd.compile([ecd.Repeat(2, block)], chip)
    rounds, kets = (
        ecd.simulate_rounds(schedule),
        ecd.simulate(schedule, qubit="g", dissipation=True),
    )
    assert rounds.sampled > 5000 and "means over" in str(rounds)
    assert rounds.probabilities[:, 1] == approx(kets.outcomes, abs=0.01)
    assert rounds.leaked[-1] == approx(kets.leakage, abs=0.01)


def test_rounds_say_when_they_cannot_follow_a_spectrum():
    lines = np.geomspace(1e4, 2e7, 20)[:, None] * [0.99, 1, 1.01]
    table = {"frequency_hz": lines.ravel().tolist(), "psd_hz2_per_hz": [0, 1, 0] * 20}
    chip = PERFECT.replace(qubit={"noise": {"spectrum": table}})
    (doubt,) = ecd.simulate_rounds(ecd.compile([ecd.Repeat(90, [ecd.Reset()])], chip)).doubts
    assert "qubit.noise.spectrum" in doubt


@pytest.mark.parametrize(("angle", "field"), [(0.3, 0), (0, 0.4j), (-0.7, 0.2 + 0.5j), (2, 3)])
def test_a_detuning_about_a_mean_field_is_its_exponential(angle, field):
    a, ket = qutip.destroy(80).full(), qutip.coherent(80, 1 - 0.5j).full().ravel()
    exact = expm(-1j * (angle * a.T @ a + field * a.T + np.conj(field) * a)) @ ket
    assert abs(np.vdot(exact, detuned(ket, angle, field))) == approx(1, abs=1e-7)


@pytest.mark.parametrize(
    "strengths", [[1e-3], [0.5], [20], [0.3, 0.05, 2e-3, 1e-3], [4e-3] * 12, [0.2] * 8]
)
def test_a_rule_averages_gaussians_and_fringes(strengths):
    strengths = np.array(strengths, float)
    points, weights = rule_for(strengths, 1e-4)
    exact = 1 - np.prod(1 + 2 * strengths) ** -0.5
    assert 1 - weights @ np.exp(-(points**2) @ strengths) == approx(exact, rel=0.02)
    fringe = weights @ np.cos(2 * points * np.sqrt(strengths)).prod(axis=1)
    assert fringe == approx(math.exp(-2 * strengths.sum()), abs=0.01)


def test_a_shorter_echo_time_replaces_a_ramsey_time_but_may_not_be_given_with_it():
    changed = ecd.load_device("sivak").replace(qubit={"t2_us": 40})
    assert changed.qubit.t2_ramsey_us is None and "is dropped" in changed.notes[-1]
    with pytest.raises(ecd.InputError, match="40 µs, the echo time, is under the limit"):
        changed.replace(qubit={"t2_us": 40, "t2_ramsey_us": 62})


def test_a_fluxoniums_pulse_feels_static_noise_as_a_detuned_carrier(device1):
    schedule = ecd.compile([ecd.Rotation("pi")], device1, lossless=True)
    times_ns = np.arange(len(schedule.qubit)) + 0.5
    noisy = schedule.device.replace(qubit={"noise": {"static_khz": 400}})
    expected = []
    for detuning in (0.8e-3 * np.pi, -0.8e-3 * np.pi):
        turned = replace(
            schedule,
            qubit=schedule.qubit * np.exp(1j * detuning * times_ns),
            qubit_frame_rad=schedule.qubit_frame_rad - detuning * schedule.duration_ns,
        )
        expected.append(ecd.simulate(turned).infidelity)
    found = ecd.simulate(schedule, dissipation=True, device=noisy)
    assert found.model == "full" and found.infidelity == approx(np.mean(expected), rel=0.03)
