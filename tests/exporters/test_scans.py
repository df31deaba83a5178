"""A scan's points, played back in the order of its index."""

import csv
import dataclasses
import functools

import numpy as np
import pytest
from exporters import bench
from exporters.bench import CHANNELS, FULL_SCALE_HZ, profile
from exporters.test_feedback import ROUND, every_route
from hypothesis import given
from hypothesis import strategies as st

import ecdcompiler as ecd
from ecdcompiler.exporters.batches import PointBatch, batches_of
from ecdcompiler.exporters.memory_fit import TooLarge

BETAS = [0.5, 0.5j, -1.2, 0, 0.3 - 0.4j, 0.8 + 0.1j]
PROGRAMS = {
    "bare": lambda beta: [
        ecd.Displace(0.5),
        ecd.Rotation(1),
        ecd.ECD(beta),
        ecd.Rotation(beta.real),
    ],
    "after rounds": lambda beta: [
        ecd.Repeat(2, ROUND),
        ecd.ECD(beta),
        ecd.Rotation(1),
        ecd.Measure("c"),
    ],
}


@functools.cache
def scanned(awg, program="bare"):
    return ecd.compile_scan(
        ecd.Scan(PROGRAMS[program], {"beta": BETAS}), bench.with_readout(), awg=awg
    )


def at_baseband(instrument, **limits):
    """q1simulator applies the oscillator, and the tests of single blocks take it out again."""
    return (
        profile(instrument, **limits)
        if instrument == "qblox"
        else bench.wired(instrument, **limits)
    )


def assert_played_in_order(scan, target, folder, record="g"):
    manifest = ecd.export(scan, target.split()[0], folder).manifest
    index = list(csv.DictReader((folder / "index.csv").read_text().splitlines()))
    assert [complex(float(row["beta_re"]), float(row["beta_im"])) for row in index] == BETAS
    per_point = sum(manifest["outcomes"].values())
    first_ns = float(
        next(csv.DictReader((folder / "branches.csv").read_text().splitlines()))["start_ns"]
    )
    rate_ghz, length = scan.awg.sample_rate_ghz, len(scan[0].qubit)
    for number, batch in enumerate(manifest["scan"]["batches"]):
        points = [int(row["point"]) for row in index if row["batch number"] == str(number)]
        assert points == list(range(batch["first_point"], batch["first_point"] + batch["points"]))
        outputs = bench.player(target)(folder / batch["folder"], record)
        starts = outputs["qubit"].measured[::per_point]
        if not starts:  # at 2.4 GS/s SeqC has no readout, and its model triggers this often
            lead_in_ns = manifest["channels"]["qubit"]["lead_in_ns"]
            period = -(-round((manifest["period_ns"] + lead_in_ns) * rate_ghz) // 2**14) * 2**14
            starts = period * np.arange(len(points)) + round((lead_in_ns + first_ns) * rate_ghz)
        for point, start in zip(points, starts, strict=True):
            wanted, drives = bench.for_record(scan[point], record), {}
            for name in CHANNELS:
                first = start - round((first_ns - getattr(scan.awg, name).delay_ns) * rate_ghz)
                samples = np.pad(outputs[name].samples, (0, length))[first : first + length]
                drives[name] = samples.conj() * FULL_SCALE_HZ[name]
            bench.assert_same_samples(dataclasses.replace(wanted, **drives), wanted)
    return manifest


@every_route
def test_points_come_in_the_order_of_the_index(target, instrument, tmp_path):
    awg = at_baseband(instrument)
    scan = scanned(awg.replace(qubit={"delay_ns": 5 / awg.sample_rate_ghz}))
    manifest = assert_played_in_order(scan, target, tmp_path)
    assert len(manifest["scan"]["batches"]) == 1 and manifest["outcomes"] == {"signal": 1}


@every_route
def test_each_point_starts_afresh_after_feedback(target, instrument, tmp_path):
    scan = scanned(at_baseband(instrument), "after rounds")
    assert assert_played_in_order(scan, target, tmp_path, "egg")["outcomes"] == {"m": 2, "c": 1}


@every_route
def test_what_does_not_fit_is_split_into_batches(target, instrument, tmp_path):
    scan, memory = scanned(at_baseband(instrument)), 10**6
    scan = dataclasses.replace(scan, shared=dataclasses.replace(scan.shared))
    while True:
        scan.shared.awg = scan.awg.replace(memory_samples=memory)
        manifest = ecd.export(scan, target.split()[0], tmp_path).manifest
        if len(manifest["scan"]["batches"]) > 1:
            break
        memory = max(line["memory_used_samples"] for line in manifest["channels"].values()) - 1
    assert all(line["memory_used_samples"] <= memory for line in manifest["channels"].values())
    assert_played_in_order(scan, target, tmp_path)


def test_points_that_differ_in_phase_share_their_samples(tmp_path):
    turned = ecd.Scan(lambda beta: [ecd.ECD(beta)], {"beta": np.exp(1j * np.arange(40))})
    lines = ecd.export(
        ecd.compile_scan(turned, "device1", awg=profile("hdawg")), "seqc", tmp_path
    ).manifest["channels"]
    assert [(line["storage"], line["shapes"]) for line in lines.values()] == [("whole", 1)] * 2


def test_generic_arrays_have_a_row_for_each_point(tmp_path):
    scan = scanned(profile("generic", memory_samples=5000))
    batches = ecd.export(scan, "generic", tmp_path).manifest["scan"]["batches"]
    rows = [np.load(tmp_path / batch["folder"] / "resonator_int16.npy") for batch in batches]
    assert len(batches) > 1 and max(array.size for array in rows) <= 5000
    for row, point in zip(np.concatenate(rows), scan, strict=True):
        played = row[: len(point.qubit)] @ [1, -1j] / 32767 * 800e6
        assert np.abs(played - point.resonator).max() < 2 * 800e6 / 32767


def test_the_command_replaces_a_scan_and_leaves_the_users_files(cli, tmp_path):
    scanned(profile("qblox")).save(tmp_path / "scan.npz")
    folder = tmp_path / "out"
    first = cli("export", tmp_path / "scan.npz", "--to", "qblox", "-o", folder)
    assert first.status == 0 and "6 points" in first.out and "1 batch" in first.out
    ecd.export(bench.compiled(profile("qblox")), "qblox", folder)
    assert not (folder / "batch_0").exists()
    ecd.export(tmp_path / "scan.npz", "qblox", folder)
    (folder / "batch_0" / "data.csv").write_text("mine")
    ecd.export(bench.compiled(profile("qblox")), "qblox", folder)
    assert [path.name for path in (folder / "batch_0").iterdir()] == ["data.csv"]
    refused = cli("export", tmp_path / "scan.npz", "--to", "qblox", "-o", folder, "--repeats", 2)
    assert refused.status == 2 and "each point once" in refused.err


def test_a_readout_that_moves_between_points_is_refused(tmp_path):
    moving = ecd.Scan(lambda t: [ecd.Reset(), ecd.Wait(t), ecd.Measure()], {"t": [20, 200]})
    scan = ecd.compile_scan(moving, bench.with_readout(), awg=profile("qblox"))
    with pytest.raises(ecd.InputError, match=r"point 1, the readout of gate 1 has another time"):
        ecd.export(scan, "qblox", tmp_path)


@given(st.integers(1, 5000), st.integers(1, 2000))
def test_batches_cover_the_points_and_are_nearly_full(count, room):
    def attempt(points):
        if len(points) > room:
            raise TooLarge("Too many.")
        return PointBatch(points, dict)

    batches = [batch.points for batch in batches_of(count, attempt)]
    assert [point for points in batches for point in points] == list(range(count))
    assert all(0.9 * room - 1 <= len(points) <= room for points in batches[:-1])
