"""Programs that measure and reset, played back for each record of outcomes."""

import csv
import dataclasses

import numpy as np
import pytest
import qutip
from exporters import bench
from exporters.bench import CHANNELS, measuring, profile, wired
from exporters.players import laboneq, qblox

import ecdcompiler as ecd
from ecdcompiler.simulation.problem import problem_of

ROUTES = [
    ("seqc", "hdawg"),
    ("seqc", "shfqc"),
    *(
        pytest.param(*route, marks=pytest.mark.vendor)
        for route in [
            ("qm", "opx"),
            ("laboneq", "hdawg"),
            ("laboneq", "shfqc"),
            ("qblox", "qblox"),
            ("qick", "qick"),
            ("qick v1", "qick"),
            ("qick v1", "qick interpolating interpolating"),
            ("openpulse", "generic"),
        ]
    ),
]
every_route = pytest.mark.parametrize(("target", "instrument"), ROUTES)
ROUND = (ecd.Rotation(1.1, 0.4), ecd.ECD(0.5 + 0.3j), ecd.Reset("m"), ecd.ResonatorPhase(1))
LOOPED = (ecd.Displace(0), ecd.Repeat(3, ROUND), ecd.Rotation(1), ecd.ECD(0.4j))
MIXED = (
    *(ecd.Rotation(2), ecd.Measure("a", keep="e"), ecd.Reset()),
    ecd.Repeat(2, [ecd.Reset("m")]),
    ecd.Repeat(2, [ecd.Rotation(1), ecd.Measure("m"), ecd.ECD(0.3)]),
    *(ecd.ECD(0.2j), ecd.Measure("last")),
)


def played_back(schedule, target, folder, record, wanted=None, **settings):
    """Asserts that the record's samples were played, and each measurement at its time."""
    outputs = bench.player(target)(folder, record, **settings)
    wanted = wanted or bench.for_record(schedule, record)
    played = bench.at_the_chip(outputs, folder, wanted)
    bench.assert_same_samples(played, wanted)
    lead_in_ns = bench.manifest_of(folder)["channels"]["qubit"]["lead_in_ns"]
    starts = [w.start + round(lead_in_ns * schedule.awg.sample_rate_ghz) for w in wanted.readouts]
    if target != "seqc" or schedule.sample_rate_hz == 2e9:
        assert list(outputs["qubit"].measured) == starts
    return played, outputs


def exported(awg, gates, target, folder, repeats=1):
    schedule = measuring(awg, gates)
    ecd.export(schedule, target.split()[0], folder, repeats=repeats)
    return schedule


@every_route
@pytest.mark.parametrize(("iq_sign", "record"), [(1, "g"), (1, "ege"), (-1, "eeg")])
def test_each_record_gets_its_pulses_and_frames(target, instrument, iq_sign, record, tmp_path):
    schedule = exported(wired(instrument, iq_sign), LOOPED, target, tmp_path)
    assert abs(np.sin(schedule.readouts[0].resonator_frame_rad)) > 0.1
    played, outputs = played_back(schedule, target, tmp_path, record)
    for name in CHANNELS:
        if (closing := outputs[name].closing_rad) is not None:
            frame = iq_sign * getattr(played, f"{name}_frame_rad")
            assert abs(np.exp(1j * closing) - np.exp(1j * frame)) < 5e-4


@every_route
def test_delays_hold_through_loops_and_branches(target, instrument, tmp_path):
    awg = wired(instrument)
    delays = {"resonator": 5, "qubit": 37}
    awg = awg.replace(**{n: {"delay_ns": d / awg.sample_rate_ghz} for n, d in delays.items()})
    played_back(exported(awg, LOOPED, target, tmp_path), target, tmp_path, "ege")


@every_route
def test_measurements_resets_and_post_selection_in_one_program(target, instrument, tmp_path):
    if target == "laboneq":
        with pytest.raises(ecd.InputError, match="one branch for each signal"):
            exported(wired(instrument), MIXED, target, tmp_path)
        return
    schedule = exported(wired(instrument), MIXED, target, tmp_path)
    counts = {"a": 1, "reset": 1, "m": 2, "m_2": 2, "last": 1}
    assert bench.manifest_of(tmp_path)["outcomes"] == counts
    # The first outcome's trigger must not be taken for the second's.
    played_back(schedule, target, tmp_path, "egeegeg")


@every_route
def test_repeats_of_a_block_that_ends_in_a_loop(target, instrument, tmp_path):
    schedule = exported(wired(instrument), (ecd.Repeat(2, ROUND),), target, tmp_path, repeats=2)
    length, halves = len(schedule.qubit), [bench.for_record(schedule, r) for r in ("ge", "eg")]
    later = [dataclasses.replace(w, start=w.start + length) for w in schedule.readouts]
    drives = {
        name: np.r_[first.samples, second.samples * np.exp(-1j * first.frame_rad)]
        for name in CHANNELS
        for first, second in [[half.lines[name] for half in halves]]
    }
    twice = dataclasses.replace(schedule, readouts=(*schedule.readouts, *later), **drives)
    played_back(schedule, target, tmp_path, "geeg", twice)


@every_route
def test_shared_shapes_in_a_loop(target, instrument, tmp_path):
    gates = [ecd.ECD(beta, gate_time_ns=400) for beta in (2, 1.5j, -1, 0.7 + 1j)]
    schedule = measuring(wired(instrument), (ecd.Repeat(2, [*gates, ecd.Reset()]),))
    schedule = bench.short_of_memory(schedule, target, tmp_path)
    played_back(schedule, target, tmp_path, "eg")


@pytest.mark.vendor
def test_q1simulators_samples_for_every_record_give_the_checked_process(tmp_path):
    schedule = ecd.compile(ecd.sbs_program("gkp:0.34", 2), bench.with_readout(), awg=wired("qblox"))
    ecd.export(schedule, "qblox", tmp_path)
    given = {"model": "effective", "state": "coherent:0.5+0.3j", "qubit": "g", "dissipation": True}
    checked = ecd.simulate(schedule, **given)
    mixture, weights = 0, []
    for record in ("gg", "ge", "eg", "ee"):
        played, outputs = played_back(schedule, "qblox", tmp_path, record)
        frames = {f"{name}_frame_rad": outputs[name].closing_rad for name in CHANNELS}
        result = ecd.simulate(dataclasses.replace(selecting(played, record), **frames), **given)
        weights.append(
            np.prod(np.where([o == "e" for o in record], result.outcomes, 1 - result.outcomes))
        )
        mixture = mixture + weights[-1] * density(result.states[0])
    assert min(weights) > 0.05 and sum(weights) == pytest.approx(1, abs=1e-3)
    ideal, wanted = density(checked.ideal_states[0]), density(checked.states[0])
    assert 1 - qutip.fidelity(mixture, wanted) ** 2 / (mixture.tr() * wanted.tr()) < 1e-4
    assert qutip.expect(mixture, ideal) == pytest.approx(qutip.expect(wanted, ideal), abs=1e-3)


def selecting(played, record):
    """Post-selection alone: every π pulse and every turn is in the samples."""
    windows = [
        dataclasses.replace(window, keep=outcome, pulse_offset=None, resonator_frame_rad=0)
        for window, outcome in zip(played.readouts, record, strict=True)
    ]
    gates = played.program.unrolled()
    for window in windows:
        gates[window.gate] = ecd.Measure(window.name, window.keep)
    changes = {"readouts": tuple(windows), "loops": (), "program": ecd.Program(gates)}
    return dataclasses.replace(played, feedback=None, **changes)


FLIP = (ecd.Rotation(2), ecd.Reset())


@pytest.mark.parametrize(
    "gates", [FLIP, (ecd.Repeat(3, FLIP),), (ecd.Repeat(2, FLIP), ecd.Wait(1), *FLIP)]
)
@pytest.mark.parametrize("direct", [False, True])
def test_simulations_play_the_pi_pulse_that_instruments_play(gates, direct):
    """What it leaves in e has the pulse's phase, and a direct line's slope adds to it."""
    awg = profile("qblox", qubit={"direct": direct})
    schedule = ecd.compile(gates, bench.with_readout(), awg=awg, lossless=True)
    record = "e" * len(schedule.readouts)
    played = selecting(bench.for_record(schedule, record), record)
    pulses = [
        dataclasses.replace(
            schedule.segments[0], start=w.start + w.pulse_offset, length=len(schedule.feedback)
        )
        for w in schedule.readouts
    ]
    played.segments = tuple(sorted([*played.segments, *pulses], key=lambda s: s.start))
    given = {"model": "effective", "qubit": "g"}
    result, problem = ecd.simulate(played, **given), problem_of(schedule)
    wanted = density(result.states[0]).full()[60, 0] * result.outcomes[-1]
    assert abs(wanted) > 1e-4
    for state in (ecd.simulate(schedule, **given).states[0], ecd.simulate_rounds(schedule).state):
        assert density(state).full()[60, 0] == pytest.approx(wanted, rel=0.03)
    # The check takes a schedule in pieces, each on a clock of its own.
    last = len(problem.gates) - 1
    piece = problem.excerpt(last - 1, last)
    in_place, alone = (
        p.feedback_frames[w.start] + p.qubit_carrier * w.start
        for p in (problem, piece)
        for w in p.readouts[-1:]
    )
    assert alone == pytest.approx(in_place)


def density(state, size=60):
    matrix = (state.proj() if state.isket else state).full()
    fock = len(matrix) // 2
    blocks = matrix.reshape(2, fock, 2, fock)[:, :size, :, :size]
    padding = [(0, 0), (0, size - blocks.shape[1])] * 2
    return qutip.Qobj(np.pad(blocks, padding).reshape(2 * size, 2 * size))


@pytest.mark.vendor
@pytest.mark.parametrize("average", [False, True])
def test_qblox_keeps_the_outcomes_of_many_shots(average, tmp_path):
    exported(profile("qblox"), LOOPED, "qblox", tmp_path)
    outputs = qblox.play(tmp_path, "eg", version=1, shots=4, average=average, trigger_address=5)
    assert len(outputs["qubit"].measured) == 12
    pulses = np.flatnonzero(np.diff(np.abs(outputs["qubit"].samples) > 0.55, prepend=False))[::2]
    assert len(pulses) == 4 * (3 + 1) + 6  # each ECD's echo, and a reset for every other outcome


@pytest.mark.vendor
@pytest.mark.parametrize("version", [1, 2])
def test_qick_on_a_clock_of_its_own_slips_by_under_a_tick_a_pass(version, tmp_path):
    schedule = exported(profile("qick"), (ecd.Repeat(20, ROUND),), "qick", tmp_path)
    outputs = bench.player("qick")(tmp_path, "eg", version=version, ticks_mhz=430.08)
    periods = np.diff(outputs["qubit"].measured)
    assert np.abs(periods - schedule.loops[0].length).max() < 0.5 * 6144 / 430.08 + 1
    # The channels still start each pass together.
    starts = [
        np.flatnonzero(outputs[n].samples[outputs[n].measured[-2] + schedule.readouts[0].length :])[
            0
        ]
        for n in CHANNELS
    ]
    meant = [np.flatnonzero(getattr(schedule, n)[schedule.readouts[0].stop :])[0] for n in CHANNELS]
    assert abs(np.diff(starts) - np.diff(meant)) <= 2


@pytest.mark.vendor
def test_labone_q_turns_the_frame_after_a_measurement(tmp_path):
    gates = (ecd.Repeat(3, [ecd.Rotation(1), ecd.Measure(), ecd.ECD(0.5)]),)
    played_back(exported(wired("shfqc"), gates, "laboneq", tmp_path), "laboneq", tmp_path, "ege")


@pytest.mark.vendor
def test_labone_q_gives_all_resets_their_mean_turn_and_says_so(tmp_path):
    gates = (ecd.Repeat(2, [*ROUND, ecd.Wait(3), *ROUND]),)
    schedule = exported(wired("shfqc"), gates, "laboneq", tmp_path)
    turns = [window.resonator_frame_rad for window in schedule.readouts]
    assert f"up to {np.ptp(turns) / 2:.1e} rad off" in bench.manifest_of(tmp_path)["notes"][-1]
    windows = [
        dataclasses.replace(w, resonator_frame_rad=np.mean(turns)) for w in schedule.readouts
    ]
    played_back(dataclasses.replace(schedule, readouts=windows), "laboneq", tmp_path, "eeg")


@pytest.mark.vendor
def test_labone_q_does_not_stretch_a_window_for_late_feedback(tmp_path):
    exported(profile("shfsg"), LOOPED, "laboneq", tmp_path)
    with pytest.raises(Exception, match="does not fit into the requested fixed section length"):
        laboneq.compile_experiment(tmp_path, measure_s=1e-6)


def test_generic_arrays_come_with_markers_and_branches(tmp_path):
    schedule = exported(wired("generic", feedback_latency_ns=300), LOOPED, "generic", tmp_path)
    played = bench.at_the_chip(bench.player("generic")(tmp_path), tmp_path, schedule)
    bench.assert_same_samples(played, schedule)
    markers, pulse = np.load(tmp_path / "markers.npy"), np.load(tmp_path / "reset_pulse.npy")
    rows = list(csv.DictReader((tmp_path / "branches.csv").read_text().splitlines()))
    edges = np.flatnonzero(np.diff(markers[:, 0], prepend=0)).reshape(-1, 2)
    assert edges.tolist() == [[w.start, w.start + 400] for w in schedule.readouts]
    assert np.hypot(*pulse.T) * 250e6 == pytest.approx(np.abs(schedule.feedback))
    for row, window in zip(rows, schedule.readouts, strict=True):
        assert (row["name"], float(row["pulse_ns"])) == ("m", window.start + window.pulse_offset)
        assert float(row["resonator_turn_rad"]) == window.resonator_frame_rad
        assert markers[int(float(row["branch_ns"])) : window.stop, 1].all()
    assert bench.manifest_of(tmp_path)["format_version"] == 2


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["m", "m", "m_2"], ["m", "m_3", "m_2"]),
        ([None, "reset", None], ["reset_2", "reset", "reset_3"]),
        (["m", "m", "m_2", "m_2"], ["m", "m_3", "m_2", "m_2_2"]),
    ],
)
def test_a_name_that_was_given_is_kept(names, labels, tmp_path):
    exported(profile("qblox"), tuple(map(ecd.Reset, names)), "qblox", tmp_path)
    assert list(bench.manifest_of(tmp_path)["outcomes"]) == labels


def test_a_reset_shorter_than_the_latency_is_refused():
    with pytest.raises(ecd.InputError, match="feedback_latency_ns of 1000 ns"):
        measuring(profile("qblox", feedback_latency_ns=1000), LOOPED)


@pytest.mark.parametrize(
    ("changes", "repeats", "message"),
    [
        ({"feedback_latency_ns": 1000}, 1, "reset at .* no time to act.* 1000 ns"),
        ({"qubit": {"delay_ns": 50}}, 1, "reaches into a readout's window"),
        ({}, 2, "measure at .* no time to act.*repeats in the program"),
    ],
)
def test_a_window_that_no_longer_suits_is_refused(changes, repeats, message, tmp_path):
    schedule = measuring(profile("qblox"), (ecd.Rotation(1), ecd.Reset(), ecd.Measure()))
    changed = dataclasses.replace(schedule, awg=schedule.awg.replace(**changes))
    with pytest.raises(ecd.InputError, match=message):
        ecd.export(changed, "qblox", tmp_path, repeats=repeats)


@pytest.mark.parametrize("target", ["qblox", "seqc", "openpulse"])
def test_a_readouts_name_stays_out_of_programs(target, tmp_path):
    name = '=a"; stop */ β'
    exported(
        profile("qblox" if target == "qblox" else "shfqc"), (ecd.Reset(name),), target, tmp_path
    )
    holding = {path.name for path in tmp_path.iterdir() if b"; stop" in path.read_bytes()}
    assert holding == {"manifest.json", "branches.csv"}
    assert "'=a" in (tmp_path / "branches.csv").read_text(encoding="utf-8")
