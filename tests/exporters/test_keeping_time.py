"""Sequencers take time over instructions and triggers. They must keep up, or the loader refuse."""

import contextlib
import dataclasses
import functools
import random
import re

import numpy as np
import pytest
from exporters import bench
from exporters.bench import CHANNELS, compiled, measuring, profile, wired
from exporters.players import qblox, qick
from exporters.test_feedback import every_route, exported, played_back
from exporters.test_playback import assert_delivered
from exporters.test_vendor_tools import assemble_q1asm

import ecdcompiler as ecd
from ecdcompiler.exporters.memory_fit import TooLarge

vendor = pytest.mark.vendor
both_processors = pytest.mark.parametrize("version", [1, 2])
SHORT = (ecd.Rotation(1), ecd.ECD(0.2j), ecd.Displace(0), ecd.Wait(7), ecd.ResonatorPhase(1))
PULSES = (*SHORT, ecd.Rotation(np.pi, 0.3), ecd.ECD(1 - 1j), ecd.VirtualZ(2), ecd.Wait(150))
KEPT = (ecd.Measure(keep="e"), ecd.Measure(keep="g"))


def tightest(gates, awg, measure_ns, spare_ns=0):
    """With the shortest reset that the compiler allows."""
    with pytest.raises(ecd.InputError, match="Allow at least") as refusal:
        hasty = bench.with_readout(measure_ns=measure_ns, reset_ns=measure_ns + 1)
        ecd.compile([ecd.Reset()], hasty, awg=awg)
    reset_ns = int(re.search(r"at least (\d+)", str(refusal.value))[1]) + spare_ns
    return ecd.compile(gates, bench.with_readout(measure_ns=measure_ns, reset_ns=reset_ns), awg=awg)


def random_schedule(rng, target, instrument, **limits):
    # LabOne Q has one branch for all readouts.
    branching = rng.sample([ecd.Reset(), ecd.Measure()], 1 if target == "laboneq" else 2)

    def passage():
        gates = [*rng.choices(PULSES, k=rng.randint(0, 4)), rng.choice([*branching * 2, *KEPT])]
        gates += rng.choices([*SHORT, *branching, *KEPT], k=rng.randint(0, 3))
        return [ecd.Repeat(rng.randint(2, 4), gates)] if rng.random() < 0.5 else gates

    gates = [ecd.Rotation(1), ecd.ECD(0.2j), *passage(), *passage(), *passage()]
    awg = wired(instrument, rng.choice([1, -1]), **limits)
    delay = {"delay_ns": rng.choice([0, 0, 5, 37]) / awg.sample_rate_ghz}
    awg = awg.replace(**{rng.choice(CHANNELS): delay})
    return tightest(gates, awg, rng.choice([200, 400, 1000]), rng.choice([0, 0, 300]))


@every_route
@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=vendor) for n in range(1, 10))])
def test_random_programs_play_on_time_for_random_records(target, instrument, seed, tmp_path):
    rng = random.Random(f"{seed} {target} {instrument}")
    schedule = random_schedule(rng, target, instrument)
    lines = ecd.export(schedule, target.split()[0], tmp_path).manifest["channels"]
    if rng.random() < 0.5:  # so that pulses are played one by one
        memory = {"memory_samples": lines["resonator"]["memory_used_samples"] - 1}
        smaller = dataclasses.replace(schedule, awg=schedule.awg.replace(resonator=memory))
        with contextlib.suppress(TooLarge):
            ecd.export(smaller, target.split()[0], tmp_path)
    if target == "laboneq":  # whose branch has the mean of the turns
        rows = zip(schedule.readouts, bench.branches_of(tmp_path), strict=True)
        turns = [w.resonator_frame_rad for w, row in rows if row["branch_ns"]] or [0]
        mean = (min(turns) + max(turns)) / 2
        windows = [
            dataclasses.replace(w, resonator_frame_rad=0 if w.keep else mean)
            for w in schedule.readouts
        ]
        schedule = dataclasses.replace(schedule, readouts=windows)
    played_back(schedule, target, tmp_path, "".join(rng.choices("ge", k=len(schedule.readouts))))
    # An outcome that does not branch must not be taken for the next one's.
    played_back(schedule, target, tmp_path, ["e" if w.keep else "g" for w in schedule.readouts])


@vendor
@pytest.mark.parametrize(
    ("gates", "measure_ns", "latency_ns", "record"),
    [
        ([ecd.Repeat(3, [ecd.Reset(), ecd.Rotation(1), KEPT[0]])], 400, 400, "gegege"),
        ([ecd.Rotation(1), KEPT[0], ecd.Reset()], 200, 400, "eg"),
        ([ecd.Rotation(1), KEPT[0], ecd.Reset()], 340, 400, "eg"),
        ([ecd.Rotation(1), KEPT[1], ecd.Reset()], 1400, 1000, "ge"),
    ],
)
def test_qblox_branches_on_a_readouts_own_trigger(gates, measure_ns, latency_ns, record, tmp_path):
    schedule = tightest(gates, wired("qblox", feedback_latency_ns=latency_ns), measure_ns)
    ecd.export(schedule, "qblox", tmp_path)

    def shorten(readout):
        readout.integration_length_acq(min(measure_ns - 100, 300))

    played_back(schedule, "qblox", tmp_path, record, change=shorten)


@vendor
def test_a_qblox_trigger_that_was_left_inverted_is_set_right(tmp_path):
    schedule = exported(wired("qblox"), (ecd.Repeat(4, [ecd.Reset()]),), "qblox", tmp_path)
    played_back(
        schedule, "qblox", tmp_path, "geeg", change=lambda r: r.thresholded_acq_trigger_invert(True)
    )


@vendor
@pytest.mark.parametrize(
    "acquire",
    [
        "acquire_weighed 0, {bin}, 1, 2, 4",
        "move 1, R20\nmove 2, R21\nacquire_weighed 0,{bin},R20,R21,4",
    ],
)
def test_a_qblox_readout_can_have_weights(acquire, tmp_path):
    schedule = exported(wired("qblox"), (ecd.Repeat(3, [ecd.Reset()]),), "qblox", tmp_path)
    lengths, readouts = [1400, 300, 280], []
    weights = {f"w{n}": {"data": [0.5] * length, "index": n} for n, length in enumerate(lengths)}
    given = {"measure": f"play 0, 0, 100\n{acquire}", "weights": weights}
    played_back(schedule, "qblox", tmp_path, "ege", change=readouts.append, **given)
    used = {(each.weight0, each.weight1) for each in readouts[0].rt_renderer.acq_integrations}
    assert used == {(1, 2)}
    with_pulses = measuring(wired("qblox"), (ecd.ECD(0.2j), ecd.Reset()))
    ecd.export(with_pulses, "qblox", tmp_path)
    assemble_q1asm(tmp_path, **given)


@vendor
@pytest.mark.parametrize(
    ("latency_ns", "integration_ns", "message"),
    [
        (300, 400, "takes 364 ns more, but the drives branch at 700 ns"),
        (400, 100, "150 ns or later"),
    ],
)
def test_a_qblox_trigger_that_would_be_missed_is_refused(
    latency_ns, integration_ns, message, tmp_path
):
    gates = (KEPT[0], ecd.Measure(), ecd.Rotation(1))
    exported(wired("qblox", feedback_latency_ns=latency_ns), gates, "qblox", tmp_path)
    sequencers = qblox.cluster()[1]
    sequencers["readout"].integration_length_acq(integration_ns)
    with pytest.raises(ValueError, match=message):
        bench.loader(tmp_path).Block(tmp_path, **sequencers).load("acquire 0, {bin}, 4")


def test_qblox_acquisitions_are_kept_apart(tmp_path):
    device, awg = bench.with_readout(measure_ns=200), profile("qblox")
    schedule = ecd.compile([*KEPT], device, awg=awg)
    assert np.diff([window.start for window in schedule.readouts]) == 300
    assert "takes 300 ns" in schedule.notes[-1]
    closer = ecd.compile([*KEPT], device, awg=profile("generic", min_samples=4))
    with pytest.raises(ecd.InputError, match=r"200 ns apart, but .* needs 300 ns"):
        ecd.export(dataclasses.replace(closer, awg=awg), "qblox", tmp_path)


def test_an_hdawg_beside_a_uhfqa_is_given_its_latency():
    device = bench.with_readout(reset_ns=1300)
    assert ecd.compile([ecd.Reset()], device, awg=profile("hdawg", sample_rate_ghz=2)).readouts
    with pytest.raises(ecd.InputError, match="920 ns, the default for hdawg"):
        ecd.compile([ecd.Reset()], device, awg=profile("hdawg"))


@vendor
@both_processors
@pytest.mark.parametrize("ticks_mhz", [384, 430.08])
@pytest.mark.parametrize(
    "gates",
    [
        (ecd.Repeat(20, [ecd.Rotation(1), ecd.ECD(2.5066)]),),
        bench.gkp_rounds(8),
        bench.gkp_rounds(28),
    ],
    ids=["20 ECDs", "8 rounds", "28 rounds"],
)
def test_qick_keeps_up_with_a_block_that_is_stored_in_pieces(gates, ticks_mhz, version, tmp_path):
    schedule = compiled(profile("qick"), gates)
    lines = ecd.export(schedule, "qick", tmp_path).manifest["channels"]
    assert lines["resonator"]["storage"] != "whole"
    outputs = qick.play(tmp_path, version=version, ticks_mhz=ticks_mhz)
    bench.assert_same_samples(bench.at_the_chip(outputs, tmp_path, schedule), schedule)


@vendor
@pytest.mark.parametrize(("version", "latency_ns"), [(1, 600), (1, 400), (2, 600), (2, 500)])
def test_qick_keeps_its_lines_together_after_the_shortest_reset(latency_ns, version, tmp_path):
    awg = wired("qick", feedback_latency_ns=latency_ns)
    schedule = tightest(ecd.sbs_program("gkp:0.34", 4), awg, 1400)
    ecd.export(schedule, "qick", tmp_path)
    played_back(schedule, "qick", tmp_path, "eege", version=version, e_is_above=latency_ns == 600)


@vendor
@both_processors
def test_qick_reads_an_outcome_once_the_readout_is_over(version, tmp_path):
    awg, gates = wired("qick"), [ecd.Repeat(3, [ecd.Rotation(1), ecd.Reset()])]
    hook = functools.partial(qick.trigger, offset_ns=703)  # the default of tProc v1's `measure`
    ecd.export(tightest(gates, awg, 400), "qick", tmp_path)
    with pytest.raises(ValueError, match=r"readout ends at 110\d ns.* branches at 100\d ns"):
        qick.play(tmp_path, version=version, hook=hook)
    schedule = tightest(gates, awg, 400, spare_ns=600)
    ecd.export(schedule, "qick", tmp_path)
    outputs = qick.play(tmp_path, "ege", version, hook=hook)
    wanted = bench.for_record(schedule, "ege")
    bench.assert_same_samples(bench.at_the_chip(outputs, tmp_path, wanted), wanted)


@vendor
@both_processors
@pytest.mark.parametrize(
    ("gates", "limits", "lab", "message"),
    [
        (
            [*(ecd.Displace(0.01 * np.exp(1j * n**2)) for n in range(1000)), KEPT[1]],
            {"instrument": "qick interpolating interpolating", "memory_samples": 1000},
            {},
            r"cannot keep up: a pulse .* \d+ ns late.* lengthen the shortest gates",
        ),
        ([KEPT[0], ecd.Rotation(1)], {}, {"readout_ns": 600}, "lasts 599 ns, but .* after 401 ns"),
        ([ecd.Reset()], {}, {"hook": lambda *_: None}, "must trigger"),
    ],
)
def test_what_qick_cannot_play_on_time_is_refused(gates, limits, lab, message, version, tmp_path):
    ecd.export(tightest(gates, profile(**{"instrument": "qick", **limits}), 400), "qick", tmp_path)
    with pytest.raises(ValueError, match=message):
        qick.play(tmp_path, version=version, **lab)


@vendor
@both_processors
@pytest.mark.parametrize("seed", range(5))
def test_a_late_qick_program_is_on_time_with_the_latency_that_the_loader_asks_for(
    seed, version, tmp_path
):
    def play(latency_ns):
        limits = {"feedback_latency_ns": latency_ns, "sample_rate_ghz": 9.58464}
        ecd.export(random_schedule(random.Random(seed), "qick", "qick", **limits), "qick", tmp_path)
        for record in ("e", "g", "eeg"):  # the player asserts that nothing is late
            qick.play(tmp_path, record, version, ticks_mhz=430.08)

    with pytest.raises(ValueError, match="cannot keep up") as refusal:
        play(210)
    play(210 + int(re.search(r"(\d+) ns late", str(refusal.value))[1]))


@vendor
@both_processors
def test_qick_counts_from_the_labs_own_last_wait(version, tmp_path):
    def herald(ticks, program):
        if version == 1:
            program.waiti(0, 500)
            program.synci(500 + ticks)
        else:
            program.wait(program.cycles2us(500))
            program.delay(program.cycles2us(500 + ticks))

    schedule = compiled(profile("qick"))
    ecd.export(schedule, "qick", tmp_path)
    outputs = qick.play(tmp_path, version=version, before=functools.partial(herald, 100))
    assert_delivered(outputs, tmp_path, schedule)
    block = bench.loader(tmp_path).Block(tmp_path, resonator=0, qubit=1)
    with pytest.raises(ValueError, match="Lengthen the delay after your own last wait"):
        qick.assemble(qick.board(6144, version=version), block, before=functools.partial(herald, 0))


@vendor
@both_processors
def test_every_repetition_on_qick_has_its_head_start(version, tmp_path):
    exported(profile("qick"), (ecd.ECD(0.2j), ecd.Reset()), "qick", tmp_path)
    starts = qick.play(tmp_path, "e", version, reps=3)["qubit"].measured
    assert len(starts) == 3 and len(set(np.diff(starts))) == 1


@vendor
@pytest.mark.parametrize("outputs", ["", " interpolating interpolating"])
def test_a_scan_is_split_for_a_qicks_program_memory(outputs, tmp_path):
    scan = ecd.tomography([ecd.Rotation(1), ecd.ECD(2), ecd.Reset()], extent=2, points=9)
    scan = ecd.compile_scan(scan, bench.with_readout(), awg=profile(f"qick{outputs}"))
    ecd.export(scan, "qick", tmp_path)
    with pytest.raises(ValueError, match=r"holds 512\. For a scan, set program_words = 512"):
        qick.play(tmp_path / "batch_0", version=1, words=512)
    scan.shared.awg = scan.awg.replace(program_words=512)
    batches = ecd.export(scan, "qick", tmp_path).manifest["scan"]["batches"]
    for batch in batches:
        outputs = qick.play(tmp_path / batch["folder"], "eg", version=1, words=512)
        assert len(outputs["qubit"].measured) == 2 * batch["points"]


@vendor
def test_more_readings_than_a_qick_buffers_are_refused(tmp_path):
    exported(profile("qick"), (ecd.Repeat(2, [ecd.Reset()]),), "qick", tmp_path, repeats=8192)
    with pytest.raises(ValueError, match=r"takes 16384 readings, but .* fewer than 16384"):
        qick.play(tmp_path)


def test_program_words_are_a_qicks_alone():
    with pytest.raises(ecd.InputError, match="program_words = 1024 describes a QICK"):
        profile("qblox", program_words=1024)
