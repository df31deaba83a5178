"""Repeated blocks with readouts, against closed forms and a direct master equation."""

import dataclasses
import functools
import math
import runpy
from pathlib import Path

import numpy as np
import pytest
import qutip
from pytest import approx

import ecdcompiler as ecd
from ecdcompiler.noise.kinds import KINDS
from ecdcompiler.noise.model import NoiseModel
from ecdcompiler.simulation.channel.applying import NoisyChannel, state_of
from ecdcompiler.simulation.channel.passes import Passes
from ecdcompiler.simulation.channel.scenarios import Scenario

DIRECT = Path(__file__).parents[2] / "benchmarks" / "direct_rounds.py"
SHORT = {"pulse": {"sigma_ns": 6}}
SIVAK = ecd.load_device("sivak").replace(
    qubit=SHORT, resonator=SHORT, readout={"measure_ns": 768, "reset_ns": 2400}
)
QUIET = SIVAK.lossless()
NOISY = QUIET.replace(
    qubit={"t1_us": 50, "t2_us": 40, "thermal_population": 0.05},
    resonator={
        "kappa_khz": None,
        "t1_us": 100,
        "thermal_population": 0.05,
        "noise": {"white_us": 2500},
    },
    readout={"error_g": 0.01, "error_e": 0.03},
)
TOSS = [ecd.Rotation("pi/2"), ecd.Reset("m")]
PROBE = [ecd.Rotation("pi/2"), ecd.ECD(1.0), ecd.Rotation("pi/2"), ecd.Reset("m")]


def play(gates, device=QUIET, **choices):
    return ecd.simulate_rounds(ecd.compile(gates, device), **choices)


def test_a_warm_resonator_follows_its_closed_form():
    device = QUIET.replace(
        resonator={"t1_us": 50, "thermal_population": 0.2, "noise": {"white_us": 140}}
    )
    field = {"a": qutip.destroy(100)}
    history = play([ecd.Repeat(60, [ecd.Reset()])], device, state="coherent:1j", observables=field)
    times_us = history.times_ns / 1e3
    assert history.photons == approx(0.2 + 0.8 * np.exp(-times_us / 50), abs=1e-4)
    decay = np.exp(-times_us * (1 / 100 + 1 / 140))  # heating leaves the mean field alone
    assert history.expectations["a"] == approx(1j * decay, abs=1e-3)


def test_the_qubit_decays_between_records_and_is_misread():
    device = QUIET.replace(qubit={"t1_us": 10}, readout={"error_g": 0.02, "error_e": 0.1})
    history = play([ecd.Repeat(20, [ecd.Measure()])], device, qubit="e")
    excited = np.exp(-(history.times_ns[:-1] + 384) / 1e4)
    assert history.probabilities[:, 1] == approx(0.9 * excited + 0.02 * (1 - excited), abs=1e-6)


def test_the_frame_follows_each_outcome():
    schedule = ecd.compile([ecd.Repeat(4, [*TOSS, ecd.ResonatorPhase(0.3)])], QUIET)
    choices = {"state": "coherent:1", "observables": {"a": qutip.destroy(100)}}
    field = ecd.simulate_rounds(schedule, **choices).expectations["a"]
    # No frame follows χ during the rotation, which turns the field by 0.002 rad.
    assert field == approx(np.exp(0.3j * np.arange(5)), abs=0.01)
    flipped = [
        dataclasses.replace(window, resonator_frame_rad=-window.resonator_frame_rad)
        for window in schedule.readouts
    ]
    wrong = ecd.simulate_rounds(dataclasses.replace(schedule, readouts=tuple(flipped)), **choices)
    assert abs(wrong.expectations["a"][-1]) < 0.5


def test_gates_around_the_loop_are_played_as_the_check_plays_them():
    gates = [ecd.Displace(0.5j), ecd.Repeat(2, PROBE), ecd.ECD(0.4), ecd.Measure("last")]
    schedule = ecd.compile(gates, SIVAK, alpha=10)
    history = ecd.simulate_rounds(schedule)
    checked = ecd.simulate(schedule, qubit="g", dissipation=True).states[0]
    fock = min(history.fock, checked.dims[0][1])
    ours, theirs = (
        s.full().reshape(s.dims[0] * 2)[:, :fock, :, :fock] for s in (history.state, checked)
    )
    assert np.abs(ours - theirs).max() < 3e-4
    assert history.readouts == ("m", "m", "last") and len(history.photons) == 3


def test_post_selection_gives_a_cat_with_its_probability():
    history = play(PROBE, keep={"m": "e"}, states=[0, 1])
    odd = (qutip.coherent(history.fock, 0.5) - qutip.coherent(history.fock, -0.5)).unit()
    assert history.success_probability == approx((1 - math.exp(-0.5)) / 2, abs=1e-3)
    assert qutip.expect(history.states[1].ptrace(1), odd) > 0.999
    assert history.states[0].full()[0, 0] == approx(1)


def test_records_have_the_probabilities_and_the_correlations_of_the_channel():
    schedule = ecd.compile([ecd.Repeat(3, PROBE)], NOISY)
    sampled = ecd.simulate_rounds(schedule, shots=1500, seed=0)
    assert sampled.records.mean(axis=0) == approx(sampled.probabilities[:, 1], abs=0.035)
    all_e = ecd.simulate_rounds(schedule, keep={"m": "e"}, shots=20, seed=1)
    assert sampled.records.all(axis=1).mean() == approx(all_e.success_probability, abs=0.017)
    assert all_e.success_probability > sampled.probabilities[:, 1].prod() + 0.03
    assert np.array_equal(all_e.accepted, all_e.records.all(axis=1))


def test_the_truncation_grows_and_a_fixed_one_is_doubted():
    walk = [ecd.Repeat(8, [ecd.Rotation("pi/2"), ecd.ECD(1.0), ecd.Reset()])]
    history = play(walk)
    # What a π pulse leaves in e biases the next step by 0.5%, and about this axis the other way.
    other = play([ecd.Repeat(8, [ecd.Rotation("pi/2", "pi/2"), ecd.ECD(1.0), ecd.Reset()])])
    assert history.photons + other.photons == approx(np.arange(9) / 2, rel=1e-3)
    assert not history.doubts
    assert "edge of its 12 Fock states" in play(walk, fock=12).doubts[0]


def test_extrapolated_passes_are_the_real_ones_and_cost_little():
    random, calls = np.random.default_rng(0), []
    rates = np.append([1, -0.999, 0.995], random.uniform(-0.7, 0.7, 97)).reshape(10, 10)
    rates = (np.triu(rates) + np.triu(rates, 1).T)[None, None]

    class Scaling:
        def on(self, operator):
            calls.append(1)
            return operator * rates

    start, summed = (
        np.multiply.outer(np.eye(2) / 2, np.ones((10, 10), complex)),
        np.ones((1, 10, 10)),
    )
    quiet = [Scenario(NoiseModel())]
    passes = Passes(NoisyChannel(quiet, [[Scaling()]]), summed, state_of(start, quiet), 1e-9)
    for count in range(1, 1001):
        assert passes.next_pass().values[0] == approx((rates**count).sum(), abs=1e-5)
        passes.advance()
    assert len(calls) < 60


@pytest.mark.parametrize(
    ("gates", "choices", "message"),
    [
        ([ecd.Measure("m", keep="e")], {}, r"Readout 1 \(m\) keeps an outcome that never occurs"),
        ([ecd.Measure("m", keep="g")], {"keep": {"m": "e"}}, "never occurs"),
        (TOSS, {"keep": {"n": "g"}}, "'n', which names no readout"),
        (TOSS, {"keep": {"m": "f"}}, "keep"),
        (TOSS, {"rounds": 0}, "rounds = 0"),
        (TOSS, {"states": [2]}, "from 0 to 1"),
        (TOSS, {"rounds": 10**6, "shots": 10**3}, "over the limit"),
        (TOSS, {"observables": {"n": np.eye(3)}}, "must be a QuTiP operator"),
        (TOSS, {"observables": {"n": qutip.num(5)}}, "has 5 Fock states"),
        (TOSS, {"state": "fock:20", "fock": 10}, "cannot hold the input"),
        (TOSS, {"state": "fock:900"}, "limit of 400"),
        ([ecd.Repeat(2, TOSS)] * 2, {"rounds": 5}, "2 repeated blocks"),
    ],
)
def test_a_bad_request_is_refused(gates, choices, message):
    with pytest.raises(ecd.InputError, match=message):
        play(gates, **choices)


@pytest.mark.slow
def test_three_rounds_with_all_decoherence_agree_with_a_direct_master_equation():
    direct = runpy.run_path(str(DIRECT))
    schedule = ecd.compile(ecd.sbs_program("gkp:0.34", 3), NOISY)
    history = ecd.simulate_rounds(schedule)
    rounds = direct["DirectRounds"](schedule, history.fock)
    assert {jump.cause for jump in rounds.chip.noise.jumps} == {kind.cause for kind in KINDS}
    vacuum = qutip.fock_dm([2, history.fock], [0, 0], dtype="dense")
    state, chances = rounds.play(vacuum, functools.partial(direct["with_qutip"], atol=1e-8))
    assert direct["trace_distance"](state, history.state) < 2e-4
    assert history.probabilities[:, 0] == approx(chances, abs=1e-4)


QUICK = ecd.load_device("sivak").lossless().replace(readout={"measure_ns": 100, "reset_ns": 200})
KICK = [ecd.Displace(0.2), ecd.Rotation(1), ecd.Reset("m")]


@pytest.mark.parametrize("rounds", [2, 5])
def test_a_round_is_a_pass_of_the_repeat_though_its_passes_were_written_out(rounds):
    schedule = ecd.compile([ecd.Repeat(3, KICK)], QUICK)
    history = ecd.simulate_rounds(schedule, rounds=rounds)
    assert not schedule.loops and history.readouts == ("m",) * rounds
    assert history.photons == approx((0.2 * np.arange(rounds + 1)) ** 2, abs=2e-3)


@pytest.mark.parametrize("count", [1, 2])
def test_the_gates_around_a_repeat_play_once_whatever_its_count(count):
    gates = [ecd.Displace(1), ecd.Repeat(count, KICK[1:]), ecd.Displace(0.5), ecd.Measure("last")]
    history = ecd.simulate_rounds(ecd.compile(gates, QUICK), rounds=4)
    assert history.readouts == (*"mmmm", "last")
    assert history.photons == approx([1] * 5, abs=1e-3)
    resonator = history.state.ptrace(1)
    assert resonator.diag().real @ np.arange(resonator.shape[0]) == approx(1.5**2, abs=5e-3)
