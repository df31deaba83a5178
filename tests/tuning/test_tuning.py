"""`optimize`, judged on the written samples."""

import functools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import qutip
from exporters import bench
from tuning import judge

import ecdcompiler as ecd
from ecdcompiler.experiments.gkp.protocol import sbs_program
from ecdcompiler.progress import quiet
from ecdcompiler.schedule.hardware import full_scale_hz, top_code
from ecdcompiler.simulation import effective
from ecdcompiler.simulation.subspace import subspace_of
from ecdcompiler.tuning import choice, runs

GATES = [ecd.Rotation(1.57, 0.3), ecd.ECD(1 + 0.5j), ecd.Rotation(1.2, 2), ecd.ECD(-0.6j)]
USUAL_GRADIENTS = choice._MOST_GRADIENTS
AWGS = Path(__file__).parents[2] / "examples" / "awg"


@pytest.fixture(scope="module", autouse=True)
def _hasty():
    """A few hundred gradients do for these short programs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "_MOST_GRADIENTS", 700)
        yield


@pytest.fixture(scope="module")
def plain():
    return ecd.compile(GATES, "device1", alpha=60)


@pytest.fixture(scope="module")
def steps():
    return []


@pytest.fixture(scope="module")
def tuned(steps):
    def note(*step):
        steps.append(step)

    return ecd.compile(GATES, "device1", alpha=60, optimize=True, qubit="g", progress=note)


def band(samples):
    power, offsets = np.abs(np.fft.fft(samples, 2**14)) ** 2, np.abs(np.fft.fftfreq(2**14))
    order = np.argsort(offsets)
    return offsets[order][np.searchsorted(np.cumsum(power[order]), 0.99 * power.sum())]


def assert_within_limits(tuned, plain):
    assert tuned.promise is not None, tuned.notes
    assert not judge.excesses(tuned, plain)
    for name in ("resonator", "qubit"):
        ours, theirs = getattr(tuned, name), getattr(plain, name)
        assert band(ours) < 1.12 * band(theirs)
        covered = np.zeros(len(ours), int)
        for segment in tuned.segments:
            covered[segment.start : segment.stop] += segment.channel == name
        assert covered.max() == 1 and not ours[covered == 0].any()


def test_it_is_shorter_and_better_within_the_plain_schedules_limits(tuned, plain):
    assert_within_limits(tuned, plain)
    assert tuned.duration_ns < 0.85 * plain.duration_ns
    before, after = ecd.verify(plain, qubit="g"), ecd.verify(replace(tuned))
    assert after.model == "full" and after.control_infidelity < 1e-3
    assert after.total_infidelity < 0.95 * before.total_infidelity
    assert tuned.check is None and "Tuning gives" in tuned.notes[-1]


def test_the_judge_follows_the_field_that_the_simulation_does(tuned):
    kick = ecd.compile([ecd.Displace(3 + 4j)], "device1", lossless=True)
    assert judge.mean_field(kick)[-1] == pytest.approx(3 + 4j, abs=0.02)
    simulated = np.abs(ecd.simulate(tuned, model="effective").mean_field).max()
    assert np.abs(judge.mean_field(tuned)).max() == pytest.approx(simulated, rel=0.01)


def rippled(samples):
    """Every other sample is 5% lower: edges that the filter hides from α."""
    return samples * (1 - 0.05 * (np.arange(len(samples)) % 2))


@pytest.mark.parametrize(
    ("spoil", "broken"),
    [
        (lambda s: {"resonator": s.resonator * 1.003}, {"alpha", "resonator peak", "slew"}),
        (lambda s: {"resonator": np.repeat(s.resonator, 2) * 0.51}, {"alpha"}),
        (lambda s: {"resonator": rippled(s.resonator)}, {"slew"}),
        (lambda s: {"qubit": s.qubit * 1.001}, {"qubit peak"}),
    ],
)
def test_the_judge_names_each_broken_limit(plain, spoil, broken):
    assert set(judge.excesses(replace(plain, **spoil(plain)), plain)) == broken


def test_the_judge_finds_that_gates_of_thrice_the_size_are_too_sensitive():
    def costs(size):
        gates = [*size * [ecd.Rotation(np.pi)], ecd.ECD(2 * size)]
        schedule = ecd.compile(gates, "device1", lossless=True)
        return judge.costs_of_one_per_cent(schedule, qutip.coherent(50, -size))

    small, large = costs(1), costs(3)
    assert not judge.too_costly(small, large)
    assert judge.too_costly(large, small) == {"resonator_gain", "qubit_gain", "chi"}
    # 1% of χ moves the coherent state by 1% of its amplitude, and costs the square of that.
    assert [small["chi"], large["chi"]] == pytest.approx([0.01**2, 0.03**2], rel=0.05)


def test_it_reports_its_progress(tuned, steps):
    done = [fraction for task, fraction in steps if task == "Tuning"]
    assert len(done) > 100 and done == sorted(done) and 0.5 < done[-1] <= 1


@pytest.mark.slow
def test_fock_5_ends_within_11_per_cent_and_is_at_most_twice_as_sensitive(monkeypatch):
    monkeypatch.setattr(choice, "_MOST_GRADIENTS", USUAL_GRADIENTS)
    program = ecd.synthesize("fock:5", "device1", alpha=100).program
    plain, tuned = (ecd.compile(program, "device1", alpha=100, optimize=o) for o in (False, True))
    assert_within_limits(tuned, plain)
    report = ecd.verify(tuned, model="full")
    assert report.passed and report.target_infidelity < 0.11
    costs = [judge.costs_of_one_per_cent(each, qutip.basis(6, 5)) for each in (tuned, plain)]
    assert not judge.too_costly(*costs), costs


def test_the_file_records_its_inputs_and_a_check_on_others_says_so(tuned, tmp_path):
    tuned.save(tmp_path / "tuned.npz")
    quick = {"model": "effective", "dissipation": False}
    assert ecd.verify(tmp_path / "tuned.npz", **quick).inputs == "vacuum, qubit in g"
    others = ecd.verify(tmp_path / "tuned.npz", qubit="e", **quick)
    assert any("tuned for other inputs" in note for note in others.notes)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda s: {"qubit": np.roll(s.qubit, 2)},
        lambda s: {"qubit": s.qubit.conj()},
        lambda s: {"resonator": s.resonator * 1.3},
        lambda s: {"qubit_frame_rad": s.qubit_frame_rad + 0.5},
    ],
)
def test_a_spoilt_tuned_schedule_fails(tuned, spoil):
    assert not ecd.verify(replace(tuned, **spoil(tuned)), dissipation=False).passed


@pytest.mark.parametrize(
    ("term", "wrong"),
    [
        ("motion_phases", lambda right: lambda *given: -right(*given)),
        ("drive_strength", lambda right: lambda *given: 1 / right(*given)),
    ],
)
def test_the_effective_model_needs_the_mixing_to_agree_with_the_full_one(
    tuned, monkeypatch, term, wrong
):
    agreed = ecd.simulate(tuned, model="effective").infidelity
    assert agreed == pytest.approx(ecd.simulate(tuned, model="full").infidelity, abs=5e-4)
    monkeypatch.setattr(effective, term, wrong(getattr(effective, term)))
    assert ecd.simulate(tuned, model="effective").infidelity > agreed + 1e-3


def test_the_plain_schedule_is_kept_if_it_cannot_be_beaten():
    kept = ecd.compile([ecd.ECD(0.5)], "device1", lossless=True, optimize=True)
    plain = ecd.compile([ecd.ECD(0.5)], "device1", lossless=True)
    assert kept.promise is None and "This is the plain schedule: tuning gave" in kept.notes[-1]
    assert np.array_equal(kept.resonator, plain.resonator)
    assert np.array_equal(kept.qubit, plain.qubit)
    assert "no ECD" in ecd.compile([ecd.Rotation(1)], "device1", optimize=True).notes[-1]


@pytest.mark.parametrize(
    ("changes", "arguments", "words"),
    [
        ({}, {"state": "fock:1"}, "optimize is off"),
        ({}, {"optimize": True, "target": "fock:1", "qubit": "e"}, "other inputs"),
        ({"buffer_ns": 4}, {"optimize": True}, "buffer_ns = 4 ns"),
        ({"trims": {"ecd_phase_rad": 0.1}}, {"optimize": True}, "trims.ecd_phase_rad = 0.1"),
    ],
)
def test_what_cannot_be_tuned_is_refused(device1, changes, arguments, words):
    with pytest.raises(ecd.InputError, match=words):
        ecd.compile(GATES, device1.replace(**changes), **arguments)


def test_equal_runs_share_a_task_and_long_ones_are_cut(monkeypatch):
    inputs = subspace_of("vacuum", "g")
    [shared] = runs.tasks_of(ecd.Program([*GATES, ecd.Wait(9), *GATES]), inputs, None, quiet)
    assert shared.places == [0, 5] and len(shared.inputs) == 2
    assert np.linalg.norm(shared.inputs) == pytest.approx(1)
    monkeypatch.setattr(runs, "_MOST_ECDS", 1)
    last, first = runs.tasks_of(ecd.Program(GATES), inputs, np.eye(2)[1:], quiet)
    assert (first.places, first.is_target, last.places, last.is_target) == ([0], False, [2], True)


def test_a_displacement_before_a_turning_loop_leaves_it_a_loop(device1):
    body = [ecd.ECD(0.1), ecd.Reset(), ecd.ResonatorPhase(np.pi / 2)]
    device = device1.replace(readout={"measure_ns": 20, "reset_ns": 60})
    program = [ecd.Displace(0.5), ecd.Repeat(3, body), ecd.Displace(0.5j), ecd.ECD(0)]
    schedule = ecd.compile(program, device)
    assert [loop.count for loop in schedule.loops] == [3]
    assert schedule.spans[-1].peak_alpha < 1e-6  # three quarter turns took 0.5 to -0.5j


@pytest.mark.slow
def test_the_command_aims_at_a_target_that_the_gates_miss(cli, tmp_path):
    cat = [ecd.Rotation(np.pi / 2), ecd.ECD(3), ecd.Rotation(np.pi / 2), ecd.ECD(0.4j)]
    ecd.Program(cat).save(tmp_path / "cat.json")
    command = "compile", tmp_path / "cat.json", "--device", "device1", "--target", "cat:1.3"
    plain, tuned = (
        json.loads(cli(*command, "-o", tmp_path / "cat.npz", "--json", *more).out)
        for more in ([], ["--optimize"])
    )
    assert tuned["passed"] and tuned["model"] == "full" and tuned["control_infidelity"] < 1e-3
    assert tuned["target_infidelity"] < plain["target_infidelity"] / 2


@pytest.mark.slow
def test_an_sbs_loop_stays_a_loop_and_its_rounds_shorten(device1):
    device = device1.replace(readout={"measure_ns": 100, "reset_ns": 200})
    program, inputs = sbs_program("gkp:0.4", 3), {"state": "gkp:0.4", "qubit": "g"}
    plain, tuned = (
        ecd.compile(program, device),
        ecd.compile(program, device, optimize=True, **inputs),
    )
    assert_within_limits(tuned, plain)
    assert len(tuned.readouts) == 3
    assert tuned.loops[0].length - 200 < 0.85 * (plain.loops[0].length - 200)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "later"),
    [
        ({"resonator": {"carrier_ghz": 4.148}}, [ecd.Wait(8), *GATES[:2]]),
        ({"resonator": {"kappa_khz": 160}}, []),
        ({"trims": {"resonator_gain": 1.1}}, [ecd.Wait(8), ecd.Rotation(1)]),
    ],
)
def test_it_holds_on_other_set_ups(device1, changes, later):
    device, gates = device1.replace(**changes), [ecd.Displace(1), *GATES, *later]
    tuned = ecd.compile(gates, device, optimize=True, qubit="g")
    assert_within_limits(tuned, ecd.compile(gates, device))
    assert ecd.verify(tuned, dissipation=False).control_infidelity < 2e-3


@pytest.mark.slow
def test_it_holds_in_a_transmons_full_model(transmon_circuit):
    device = transmon_circuit.replace(resonator={"kappa_khz": 10})
    tuned = ecd.compile(GATES, device, optimize=True, qubit="g")
    assert_within_limits(tuned, ecd.compile(GATES, device))
    assert ecd.simulate(tuned, model="full").infidelity < 1e-3


EXPORTS = {
    "generic": ["generic", "openpulse"],
    "opx": ["qm"],
    "hdawg": ["seqc", "laboneq"],
    "shfsg": ["seqc", "laboneq"],
    "qblox": ["qblox"],
    "qick": ["qick"],
}


@functools.cache
def tuned_for(instrument):
    device = ecd.load_device("device1").replace(resonator={"kappa_khz": 60})
    awg = ecd.load_awg(AWGS / f"{instrument}.toml")
    return ecd.compile(GATES, device, awg=awg, optimize=True, qubit="g")


@pytest.mark.slow
@pytest.mark.parametrize(("instrument", "targets"), EXPORTS.items())
def test_it_exports_to_every_instrument(tmp_path, instrument, targets):
    tuned = tuned_for(instrument)
    device, awg = tuned.device, tuned.awg
    assert_within_limits(tuned, ecd.compile(GATES, device, awg=awg))
    assert len(tuned.resonator) % awg.granularity_samples == 0
    codes = tuned.resonator / full_scale_hz(awg, device, "resonator") * top_code(awg.dac_bits)
    assert codes == pytest.approx(np.round(codes), abs=1e-6)
    for target in targets:
        ecd.export(tuned, target, tmp_path / target)
        assert any((tmp_path / target).iterdir())


def played_back(schedule, target, folder):
    """What the instrument makes of the export, in Hz at the profile's own full scales."""
    lines = ecd.export(schedule, target, folder).manifest["channels"]
    played = bench.at_the_chip(bench.player(target)(folder), folder, schedule)
    scales = {name: lines[name]["full_scale_hz"] / hz for name, hz in bench.FULL_SCALE_HZ.items()}
    return replace(played, **{name: getattr(played, name) * scales[name] for name in scales})


@pytest.mark.parametrize(
    ("instrument", "target"),
    [
        pytest.param(
            instrument,
            target,
            marks=pytest.mark.slow if target in ("generic", "seqc") else pytest.mark.vendor,
        )
        for instrument, targets in EXPORTS.items()
        for target in targets
    ],
)
def test_its_export_plays_its_samples_and_they_pass_the_check(tmp_path, instrument, target):
    tuned = tuned_for(instrument)
    played = compared = played_back(tuned, target, tmp_path / "export")
    if slope := tuned.awg.qubit.slope_db_per_ghz:
        # The export undoes the line's slope only to first order, so compare on a flat line.
        flat = replace(tuned, awg=tuned.awg.replace(qubit={"slope_db_per_ghz": 0}))
        compared = played_back(flat, target, tmp_path / "flat")
        # A tone above the carrier turns as exp(-2πi f t).
        offsets_ghz = -np.fft.fftfreq(len(played.qubit), 1e9 / played.sample_rate_hz)
        gains = 1 + np.log(10) / 20 * slope * offsets_ghz
        played = replace(played, qubit=np.fft.ifft(gains * np.fft.fft(played.qubit)))
    bench.assert_same_samples(compared, tuned)

    meant, found = (
        ecd.verify(replace(s), model="full", dissipation=False) for s in (tuned, played)
    )
    assert played.promise is not None and found.passed
    # q1simulator rounds every modulated sample towards zero, and that adds up.
    room = 3e-4 if target == "qblox" else 5e-5
    assert found.control_infidelity == pytest.approx(meant.control_infidelity, abs=room)


@pytest.mark.slow
def test_slow_pulses_on_a_strongly_coupled_transmon_pass_once_tuned(published, monkeypatch):
    monkeypatch.setattr(choice, "_MOST_GRADIENTS", 4000)
    device = ecd.load_device("transmon").replace(
        dispersion={"chi_khz": -256, "chi_prime_hz": 0, "kerr_hz": 0},
        qubit={"pulse": {"sigma_ns": 40}},
        resonator={"pulse": {"sigma_ns": 45}},
    )
    gates = published / "gate-lists" / "fock_1_F_99.npz"
    assert ecd.simulate(ecd.compile(gates, device, alpha=2)).infidelity > 1e-2
    assert ecd.simulate(ecd.compile(gates, device, alpha=2, optimize=True)).infidelity < 1e-3


def test_a_stored_tuned_file_keeps_its_promise():
    stored = ecd.load_schedule(Path(__file__).parents[1] / "samples" / "v2" / "tuned.npz")
    assert stored.promise.outputs is not None and stored.options["optimize"]
    assert ecd.simulate(stored, model="full").infidelity < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("alpha", "changes"),
    [
        (10, {"qubit": {"t2_ramsey_us": 0.5}}),
        (30, {"qubit": {"noise": {"pink_khz": 100}}}),
        (30, {"resonator": {"noise": {"static_khz": 20}}}),
        (30, {"resonator": {"noise": {"pink_khz": 3}}}),
        (30, {"qubit": {"t1_us": 50, "t1_under_photons": {"photons": [900], "t1_us": [3]}}}),
    ],
    ids=str,
)
def test_tuning_for_the_noise_beats_tuning_without_it(device1, alpha, changes):
    noisy = device1.replace(**changes)
    aware, blind = (
        ecd.verify(replace(tuned, device=noisy), model="effective").total_infidelity
        for device in (noisy, device1)
        for tuned in [ecd.compile(GATES, device, alpha=alpha, optimize=True, qubit="g")]
    )
    # An echo lets the qubit's 1/f noise through by its length, which any tuning shortens.
    in_any_case = "pink_khz" in changes.get("qubit", {}).get("noise", {})
    assert aware < (1 if in_any_case else 0.9) * blind


@pytest.mark.slow
def test_circuits_made_for_a_short_ramsey_time_beat_those_made_without_it(device1, monkeypatch):
    """On average and with a good cavity, for one pair differs by a few per cent by chance."""
    monkeypatch.setattr(choice, "_MOST_GRADIENTS", USUAL_GRADIENTS)
    quiet_qubit = device1.replace(resonator={"kappa_khz": 0.4})
    noisy = quiet_qubit.replace(qubit={"t2_us": 50, "t2_ramsey_us": 2})

    def error(target, device):
        tuned = ecd.compile(ecd.synthesize(target, device).program, device, optimize=True)
        return ecd.verify(replace(tuned, device=noisy), model="effective").target_infidelity

    ratios = [error(t, noisy) / error(t, quiet_qubit) for t in ("fock:1", "fock:3", "cat:2")]
    assert np.mean(ratios) < 1
