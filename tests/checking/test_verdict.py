"""The check must be able to fail, and must say when it cannot be trusted."""

import dataclasses
import re
import tracemalloc

import numpy as np
import pytest

import ecdcompiler as ecd
from ecdcompiler.checking import policy
from ecdcompiler.simulation import evolution
from ecdcompiler.simulation.full import FullModel
from ecdcompiler.simulation.problem import problem_of
from ecdcompiler.simulation.subspace import subspace_of


@pytest.fixture(scope="module")
def schedule(device1):
    return ecd.compile([ecd.ECD(2.5066)], device1, lossless=True)


@pytest.mark.parametrize("model", ["full", "effective"])
@pytest.mark.parametrize(
    ("key", "spoil"),
    [
        ("resonator", lambda samples: 1.3 * samples),
        ("qubit", lambda samples: np.roll(samples, 20)),
        ("qubit", lambda samples: np.roll(samples, -20)),
        ("qubit_frame_rad", lambda angle: angle + 0.5),
        ("resonator_frame_rad", lambda angle: angle + 0.2),
        ("resonator_carrier_hz", lambda carrier: carrier + 1e5),
        ("qubit_carrier_hz", lambda carrier: carrier + 1e7),
        ("resonator", lambda samples: np.where(np.arange(len(samples)) < 400, samples, 0)),
    ],
)
def test_a_spoilt_file_fails(cli, schedule, tmp_path, model, key, spoil):
    path = tmp_path / "gate.npz"
    schedule.save(path)
    arrays = dict(np.load(path))
    np.savez(path, **arrays | {key: spoil(arrays[key])})
    outcome = cli("verify", path, "--model", model)
    assert outcome.status == 1
    assert "over the limit of 0.01" in outcome.out


def test_the_limit_decides(schedule):
    report = ecd.verify(schedule)
    assert report.passed and report.total_infidelity == report.control_infidelity
    assert not ecd.verify(schedule, max_infidelity=0.9 * report.control_infidelity).passed
    assert schedule.check["passed"] is False


@pytest.mark.parametrize("model", ["full", "effective"])
def test_too_few_fock_states_are_reported_and_never_pass(schedule, model):
    report = ecd.verify(schedule, model=model, fock=10, max_infidelity=1)
    assert not report.passed
    assert "edge of its 10 Fock states" in report.doubts[0]
    assert ecd.verify(schedule, model=model, fock=24).passed


def test_an_input_that_does_not_fit_is_reported(schedule):
    assert "edge" in ecd.simulate(schedule, state="coherent:4", fock=24).doubts[0]
    with pytest.raises(ecd.InputError, match="fock = 24 cannot hold the inputs"):
        ecd.simulate(schedule, model="effective", state="fock:30", fock=24)


def test_too_few_levels_are_reported_and_never_pass():
    schedule = ecd.compile([ecd.ECD(2.5066)], "device2", lossless=True)
    few, chosen = ecd.verify(schedule, levels=12), ecd.verify(schedule)
    assert not few.passed and "not converged at 12 qubit levels" in few.doubts[0]
    assert chosen.passed and chosen.control.levels >= 16
    assert chosen.control_infidelity < few.control_infidelity / 3


def test_the_effective_model_knows_its_range():
    schedule = ecd.compile([ecd.ECD(1.5)], "device2", alpha=48, allow_unsafe=True)
    report = ecd.verify(schedule, model="effective", max_infidelity=1)
    assert not report.passed and "effective model stops holding" in report.doubts[0]


def test_gates_in_place_of_a_schedule_are_refused():
    with pytest.raises(ecd.InputError, match="Compile the gates first"):
        ecd.verify([ecd.ECD(1)])


def test_an_unknown_loss_gives_no_total():
    report = ecd.verify(ecd.compile([ecd.ECD(0.2)], "device3"), model="effective")
    assert report.total_infidelity is None
    assert "no kappa_khz" in report.notes[0]


def test_a_state_far_from_the_origin_is_left_to_the_effective_model(device1):
    schedule = ecd.compile([ecd.Displace(60j)], device1, lossless=True)
    assert ecd.verify(schedule, qubit="g", max_infidelity=1).model == "effective"
    assert "too far out" in ecd.simulate(schedule, model="full", qubit="g").doubts[0]


def test_a_state_too_large_to_simulate_is_checked_in_part_and_never_passes(device1):
    def compiled(pairs):
        return ecd.compile([ecd.Repeat(pairs, [ecd.ECD(9), ecd.ECD(-9)])], device1, lossless=True)

    report = ecd.verify(compiled(9), model="effective", max_infidelity=1)
    assert not report.passed and "outgrows" in report.doubts[0]
    assert report.coverage == "the effective model on the first 2 of 18 gates"
    assert len(report.gate_budgets) == 18 and report.gate_budgets[2]["leakage"] is None
    assert 1e-4 < report.control_infidelity < 0.5
    with pytest.raises(ecd.InputError, match=r"Gate 9, ECD\(9\), spreads .* --no-verify"):
        ecd.simulate(compiled(9))


def test_a_state_that_strays_ends_the_check_early(device1):
    """Each pair is the identity, but Kerr shears the state the same way every time."""
    sheared = device1.replace(dispersion={"chi_khz": 30, "kerr_hz": 150, "chi_prime_hz": 0})
    schedule = ecd.compile([ecd.Repeat(400, [ecd.ECD(0.5)])], sheared, lossless=True)
    report = ecd.verify(schedule, max_infidelity=1)
    assert not report.passed and "outgrows" in report.doubts[0]
    assert 10 < int(re.search(r"first (\d+) of 400", report.coverage)[1]) < 200
    assert report.control_infidelity > 0.3


def test_samples_in_the_wrong_unit_are_refused(schedule):
    with pytest.raises(ecd.InputError, match="Check that they are in Hz"):
        ecd.verify(dataclasses.replace(schedule, resonator=schedule.resonator * 1e3))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "ful"}, "full"),
        ({"backend": "julia"}, "qutip"),
        ({"model": "effective", "backend": "qutip"}, "full model only"),
        ({"levels": 10}, "multiple of 4"),
        ({"max_infidelity": float("nan")}, "max_infidelity"),
        ({"qubit": "f"}, "qubit"),
    ],
)
def test_bad_options(schedule, options, words):
    with pytest.raises(ecd.InputError, match=words):
        ecd.verify(schedule, **options)


class TestLongSchedules:
    GATES = (ecd.Rotation(0.5), ecd.ECD(0.3), ecd.Wait(7), ecd.ECD(1j), ecd.ECD(0.2, alpha=3))

    @pytest.fixture(autouse=True)
    def impatient(self, monkeypatch):
        monkeypatch.setattr(policy, "_LONGEST_RUN_SECONDS", 1e-4)

    def test_the_full_model_takes_the_most_demanding_gates(self, device1):
        detuned = device1.replace(resonator={"carrier_ghz": 4.1462})
        report = ecd.verify(ecd.compile(self.GATES, detuned))
        assert report.passed and report.model == "effective"
        assert "the full model on gates 1, 4, 5, 1 to 5, each from the vacuum" in report.coverage
        assert float(re.search(r"at most (\S+),", report.coverage)[1]) < 3e-6
        assert report.total_infidelity is None and "--dissipation" in report.notes[0]

    def test_an_excerpt_is_still_the_gate(self, device1):
        detuned = device1.replace(resonator={"carrier_ghz": 4.1462})
        alone = problem_of(ecd.compile(self.GATES, detuned, lossless=True)).excerpt(3, 3, 5)
        run = policy.Simulation(alone, subspace_of("vacuum", None), policy.Settings("full"))
        assert run.result().infidelity < 1e-5

    def test_leakage_that_only_the_full_model_sees_fails_the_check(self):
        schedule = ecd.compile([ecd.Repeat(4, [ecd.ECD(2)])], "device2", alpha=42, lossless=True)
        limit = 1.01 * ecd.simulate(schedule, model="effective").infidelity
        report = ecd.verify(schedule, max_infidelity=limit)
        assert not report.passed and "The effective model misses" in report.doubts[0]

    @pytest.mark.slow
    def test_leakage_that_adds_up_in_step_fails_the_check(self):
        """Six times one gate's leakage is within the limit, but the amplitudes add."""
        gates = [ecd.Repeat(6, [ecd.ECD(2.5), ecd.Wait(14)])]
        schedule = ecd.compile(gates, "device2", alpha=45)
        assert ecd.simulate(schedule).infidelity > 0.01
        report = ecd.verify(schedule)
        assert report.control_infidelity < 1e-3
        assert not report.passed and "misses about 1.1e-02" in report.doubts[0]

    def test_the_total_can_be_asked_for(self, device1):
        report = ecd.verify(ecd.compile(self.GATES, device1), model="effective", dissipation=True)
        assert report.total_infidelity > 1e-3


def test_the_solvers_memory_does_not_grow_with_the_schedule(device1):
    def peak_bytes(pairs):
        schedule = ecd.compile([ecd.Repeat(2 * pairs, [ecd.ECD(0.3)])], device1, lossless=True)
        model = FullModel(problem_of(schedule), 12, 0.1)
        tracemalloc.start()
        evolution.evolve(model, np.eye(2, dtype=complex)[..., None], fock=12)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(1)
    assert peak_bytes(10) < 1.2 * peak_bytes(1)
