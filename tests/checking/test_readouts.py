"""Measurements, resets and stated waits, from the ideal gates to the verdict."""

import dataclasses
import math

import numpy as np
import pytest
import qutip

import ecdcompiler as ecd

TIMES = {"measure_ns": 600, "reset_ns": 1000}
LATTICE, QUARTER = math.sqrt(math.tau), math.pi / 2
SMALL = 0.34**2 * LATTICE / 2
ROUND = [
    *(ecd.Rotation(QUARTER, QUARTER), ecd.ECD(1j * SMALL), ecd.Rotation(-QUARTER)),
    *(ecd.ECD(LATTICE), ecd.Rotation(QUARTER), ecd.ECD(1j * SMALL)),
    *(ecd.Rotation(-QUARTER, QUARTER), ecd.Reset("m"), ecd.ResonatorPhase(QUARTER)),
]
KICK = [ecd.Rotation(1.2, 0.4), ecd.ECD(1.5 + 1j)]


@pytest.fixture(scope="module")
def device(device1):
    return device1.replace(readout=TIMES)


def field(state):
    resonator = state.ptrace(1)
    return qutip.expect(qutip.destroy(resonator.shape[0]), resonator)


class TestIdealGates:
    def test_the_resonator_turns_anticlockwise(self):
        final = ecd.ideal_state([ecd.Displace(0.5), ecd.ECD(1), ecd.ResonatorPhase(0.7)])
        assert field(final) == pytest.approx(np.exp(0.7j))

    def test_a_measurement_dephases_and_a_reset_leaves_g(self):
        measured, reset = (
            ecd.ideal_state([ecd.Rotation(1), g]) for g in (ecd.Measure(), ecd.Reset())
        )
        assert measured.ptrace(0).full() == pytest.approx(np.diag([np.cos(0.5), np.sin(0.5)]) ** 2)
        assert reset.ptrace(0).full() == pytest.approx(np.diag([1, 0]))

    def test_post_selection_makes_a_cat(self):
        gates = [ecd.Rotation(QUARTER), ecd.ECD(3), ecd.Rotation(QUARTER), ecd.Measure(keep="g")]
        cat = ecd.ideal_state(gates).ptrace(1)
        even = (qutip.coherent(cat.shape[0], 1.5) + qutip.coherent(cat.shape[0], -1.5)).unit()
        assert qutip.expect(cat, even) == pytest.approx(1, abs=1e-6)

    @pytest.mark.parametrize(("rounds", "photons"), [(2, 2.787), (8, 4.175)])
    def test_rounds_give_the_reference_photon_number(self, rounds, photons):
        final = ecd.ideal_state([ecd.Repeat(rounds, ROUND)]).ptrace(1)
        assert qutip.expect(qutip.num(final.shape[0]), final) == pytest.approx(photons, abs=1e-3)

    def test_a_readout_has_no_unitary(self):
        with pytest.raises(ecd.InputError, match=r"Reset.* is not unitary"):
            ecd.ideal_unitary(ROUND, 4)


@pytest.mark.parametrize("model", [pytest.param("full", marks=pytest.mark.slow), "effective"])
@pytest.mark.parametrize("level", ["g", "e"])
def test_a_wait_that_states_the_level_is_followed(device, model, level):
    def error(stated, model="effective"):
        schedule = ecd.compile([ecd.Wait(2000, qubit=stated)], device, lossless=True)
        return ecd.simulate(schedule, model=model, state="gkp:0.34", qubit=level).infidelity

    assert error(level, model) < 1e-4
    assert error(None) > 0.3 and error("ge"[level == "g"]) > 0.5


@pytest.mark.parametrize("model", ["full", "effective"])
@pytest.mark.parametrize(
    "readout", [ecd.Measure(), ecd.Measure(keep="g"), ecd.Measure(keep="e"), ecd.Reset()], ids=str
)
def test_gates_after_a_readout_are_right_for_each_outcome(device, model, readout):
    gates = [*KICK, readout, ecd.ResonatorPhase(1), ecd.Rotation(2), ecd.ECD(1j)]
    report = ecd.verify(ecd.compile(gates, device, lossless=True), model=model, qubit="g")
    assert report.passed and report.control_infidelity < 1e-4
    assert report.control.outcomes == pytest.approx([np.cos(0.6) ** 2], abs=1e-3)


@pytest.mark.parametrize("spoil", [lambda frame: -frame, lambda frame: 0.0])
@pytest.mark.parametrize("gates", [[*KICK, ecd.Reset()], [ecd.Reset()]], ids=["often", "never"])
def test_a_wrong_frame_after_e_fails(device, spoil, gates):
    schedule = ecd.compile([ecd.Displace(1), *gates], device, lossless=True)
    assert ecd.verify(schedule, model="effective", qubit="g").passed
    (window,) = schedule.readouts
    wrong = dataclasses.replace(window, resonator_frame_rad=spoil(window.resonator_frame_rad))
    schedule.readouts = (wrong,)
    assert schedule.check is None
    assert not ecd.verify(schedule, model="effective", qubit="g").passed


def test_a_weak_feedback_pulse_fails(device):
    schedule = ecd.compile([ecd.Reset()], device, lossless=True)
    schedule.feedback *= 0.85
    assert not ecd.verify(schedule, model="effective").passed


def test_a_window_with_every_error_agrees_with_a_master_equation(device):
    noisy = device.replace(
        qubit={"t1_us": 15, "t2_us": 12, "thermal_population": 0.1},
        resonator={
            "kappa_khz": None,
            "t1_us": 60,
            "thermal_population": 0.3,
            "noise": {"white_us": 80},
        },
        readout={"error_g": 0.03, "error_e": 0.08},
    )
    schedule = ecd.compile([ecd.Reset()], noisy)
    found = ecd.simulate(schedule, state="coherent:1+1j", qubit="+", dissipation=True)
    fock, chi = found.kraus.shape[-1], ecd.calibrate(noisy).chi_hz * math.tau * 1e-9
    a, lower = qutip.qeye(2) & qutip.destroy(fock), qutip.destroy(2) & qutip.qeye(fock)
    n, e = a.dag() * a, lower.dag() * lower
    down, up, kappa = 0.9 / 15e3, 0.1 / 15e3, 1 / 60e3
    rates = [down, up, 2 * (1 / 12e3 - 0.5 / 15e3), 1.3 * kappa, 0.3 * kappa, 2 / 80e3]
    jumps = [r**0.5 * j for r, j in zip(rates, [lower, lower.dag(), e, a, a.dag(), n], strict=True)]

    def wait(state, ns):
        return qutip.mesolve(chi * n * (e - 0.5), state, [0, ns], jumps).final_state

    start = ((qutip.basis(2, 0) + qutip.basis(2, 1)).unit() & qutip.coherent(fock, 1 + 1j)).proj()
    middle, g = wait(start, 302), 1 - e
    as_g = wait(0.97 * g * middle * g + 0.08 * e * middle * e, 702)
    as_e = wait(0.03 * g * middle * g + 0.92 * e * middle * e, 687)
    as_e = wait((lower + lower.dag()) * as_e * (lower + lower.dag()), 15)
    turns = (-0.5j * chi * 1000 * n).expm(), (1j * chi * (987 - 500) * n).expm()
    expected = sum(u * state * u.dag() for u, state in zip(turns, (as_g, as_e), strict=True))
    # The real π pulse takes time, which leaves the qubit a trace of coherence.
    (actual,) = found.states
    assert qutip.tracedist(g * actual * g + e * actual * e, expected) < 5e-4
    assert found.outcomes[0] == pytest.approx(as_e.tr(), abs=1e-4)


def test_the_budget_of_a_noisy_readout_adds_up(device):
    noisy = device.lossless().replace(readout={"error_e": 0.02})
    report = ecd.verify(ecd.compile([*KICK, ecd.Reset()], noisy), model="effective", qubit="g")
    assert report.budget["misassignment"] == pytest.approx(0.02 * np.cos(0.6) ** 2, rel=0.1)
    assert sum(report.budget.values()) == pytest.approx(report.total_infidelity, rel=0.05)
    assert "misassignment" in str(report)


class TestLoops:
    @pytest.fixture
    def schedule(self, device):
        gates = [ecd.Repeat(4, [*KICK, ecd.Reset(), ecd.ResonatorPhase(2)]), ecd.ECD(0.5)]
        return ecd.compile(gates, device, lossless=True)

    @pytest.mark.parametrize("awg", [None, "hdawg"])
    @pytest.mark.parametrize("order", [(0, 1, 2, 3), (2, 0, 3, 1)], ids=["ends reset", "ends free"])
    def test_the_written_out_samples_perform_every_pass(self, device, awg, order):
        body = [*KICK, ecd.Reset(), ecd.ResonatorPhase(2)]
        gates = [ecd.Rotation(1), ecd.Repeat(3, [body[i] for i in order]), ecd.ECD(0.5)]
        profile = awg and ecd.AWG({"full_scale_mhz": 800}, {"full_scale_mhz": 250}, awg)
        slower = device.replace(readout={"reset_ns": 1700})
        schedule = ecd.compile(gates, slower, lossless=True, awg=profile)
        assert [loop.count for loop in schedule.loops] == [3]
        assert ecd.simulate(schedule, model="effective", qubit="g").infidelity < 5e-4

    def test_a_wrong_turn_between_passes_fails(self, schedule):
        assert ecd.verify(schedule, model="effective").passed
        (loop,) = schedule.loops
        for index in range(1, loop.count):
            start = loop.start + index * loop.length
            schedule.resonator[start : start + loop.length] *= np.exp(-0.3j * index)
        with pytest.raises(ecd.InputError, match="no longer alike"):
            ecd.verify(schedule)
        turn = loop.resonator_frame_rad + 0.3
        schedule.loops = (dataclasses.replace(loop, resonator_frame_rad=turn),)
        assert not ecd.verify(schedule, model="effective").passed

    def test_a_wrong_closing_frame_fails(self, schedule):
        schedule.resonator_frame_rad += 0.3
        assert not ecd.verify(schedule, model="effective").passed

    def test_a_block_that_walks_away_is_written_out(self, device):
        assert not ecd.compile([ecd.Repeat(2, [ecd.Displace(1), ecd.Reset()])], device).loops

    @pytest.mark.slow
    def test_two_milliseconds_of_rounds_are_checked_whole_and_stored_small(self, device, tmp_path):
        slower = device.replace(readout={"measure_ns": 1400, "reset_ns": 2400})
        schedule = ecd.compile([ecd.Repeat(611, ROUND)], slower)
        report = ecd.verify(schedule, qubit="g", dissipation=False)
        assert schedule.duration_ns > 2e6 and report.passed
        assert all(None not in row.values() for row in report.gate_budgets)
        assert len(report.gate_budgets) == 611 * len(ROUND)
        schedule.save(tmp_path / "rounds.npz")
        assert (tmp_path / "rounds.npz").stat().st_size < 1e6
        assert ecd.load_schedule(tmp_path / "rounds.npz").check["passed"]


@pytest.mark.parametrize(
    ("change", "gate", "message"),
    [
        ({}, ecd.Reset(), r"Gate 1, Reset.*measure_ns and reset_ns in its \[readout\]"),
        ({"readout": {"measure_ns": 500}}, ecd.Reset(), "reset_ns"),
        ({"readout": {"measure_ns": 500, "reset_ns": 510}}, ecd.Reset(), "at least 524 ns"),
        ({"readout": TIMES}, ecd.Measure(keep="e"), "Gate 1 keeps the outcome e, which never"),
        ({"resonator": {"t2_us": 60}}, ecd.Wait(1), "over the limit of 2 T1 = 49.97"),
        ({"resonator": {"t1_us": 60, "kappa_khz": 1}}, ecd.Wait(1), "t1_us and kappa_khz each fix"),
    ],
)
def test_what_cannot_be_done_is_refused(device1, change, gate, message):
    with pytest.raises(ecd.InputError, match=message):
        ecd.verify(ecd.compile([gate], device1.replace(**change)), qubit="g")
