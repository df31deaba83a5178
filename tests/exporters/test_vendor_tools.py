"""What the vendors' offline tools say of the exports, and of the lines in the manual."""

import contextlib
import json
import re
import uuid
from importlib import resources

import numpy as np
import pytest
from exporters import bench
from exporters.bench import CHANNELS, compiled, example, profile
from exporters.players import laboneq, qblox, qick, qm
from exporters.test_feedback import LOOPED

import ecdcompiler as ecd

pytestmark = pytest.mark.vendor
SIZES = {
    "one gate": ((ecd.ECD(1),), False),
    "50 us": (bench.gkp_rounds(28), False),
    "50 us with repump": (bench.gkp_rounds(28), True),
}
every_size = pytest.mark.parametrize(("gates", "repump"), SIZES.values(), ids=list(SIZES))


def compile_seqc(folder):
    import jsonschema
    from zhinst.seqc_compiler import compile_seqc
    from zhinst.toolkit import Waveforms

    manifest = bench.manifest_of(folder)
    instrument, family = manifest["awg"]["instrument"], "shfsg"
    model, settings = "SHFSG8", {}
    if instrument == "hdawg":
        model, family, settings = "HDAWG8", "hdawg", {"samplerate": manifest["sample_rate_hz"]}
    elif instrument == "shfqc":
        model, settings = "SHFQC", {"options": "QC6CH", "sequencer": "sg"}
    schema = resources.files("zhinst.toolkit") / "resources" / f"ct_schema_{family}.json"
    entry_schema = {**json.loads(schema.read_text()), "required": []}
    for name in CHANNELS:
        elf, report = compile_seqc((folder / f"{name}.seqc").read_text(), model, **settings)
        assert not report["messages"]
        waves = Waveforms()
        with np.load(folder / f"{name}_waves.npz") as stored:
            for index, wave in stored.items():
                waves[int(index)] = tuple(wave.T)
                assert np.array_equal(waves.get_raw_vector(int(index)).view("i2"), wave.ravel())
        waves.validate(elf, allow_missing=False)
        # The toolkit's schema is of an older version, so the header is compared with LabOne Q's.
        table = json.loads((folder / f"{name}_table.json").read_bytes())["table"]
        jsonschema.Draft4Validator(entry_schema).validate({"table": table})
    if (readout := folder / "readout.seqc").exists():
        assert not compile_seqc(readout.read_text(), "SHFQA4")[1]["messages"]


def assemble_q1asm(folder, measure=qblox.MEASURE, **settings):
    from qblox_instruments import Cluster, ClusterType

    modules = {2: ClusterType.CLUSTER_QCM, 4: ClusterType.CLUSTER_QRM}
    cluster = Cluster(f"dummy_{uuid.uuid4().hex}", dummy_cfg=modules)
    try:
        cluster.module2.disconnect_outputs()
        drives = dict(zip(CHANNELS, cluster.module2.sequencers, strict=False))
        for sequencer, outputs in zip(drives.values(), ("out0_1", "out2_3"), strict=True):
            sequencer.connect_sequencer(outputs)
            sequencer.mod_en_awg(True)
        readout = cluster.module4.sequencers[0]
        readout.integration_length_acq(300)
        with contextlib.chdir(folder):  # the assembler leaves files behind
            block = bench.loader(folder).Block(folder, readout=readout, **drives)
            block.load(measure, waveforms=qblox.TONE, **settings)
        assert all("shape0_i" in sequencer.get_waveforms() for sequencer in drives.values())
    finally:
        cluster.close()


TOOLS = [
    ("qm", "opx", qm.script_for),
    ("qm", "opx1000", qm.script_for),
    ("laboneq", "hdawg", laboneq.compile_experiment),
    ("laboneq", "shfsg", laboneq.compile_experiment),
    ("laboneq", "shfqc", laboneq.compile_experiment),
    ("seqc", "hdawg", compile_seqc),
    ("seqc", "shfsg", compile_seqc),
    ("seqc", "shfqc", compile_seqc),
    ("qblox", "qblox", assemble_q1asm),
    ("qick", "qick", bench.player("qick v1")),
    ("qick", "qick", bench.player("qick")),
    ("openpulse", "opx", bench.player("openpulse")),
]
every_tool = pytest.mark.parametrize(("target", "instrument", "accept"), TOOLS)


@every_tool
def test_300_sbs_rounds_are_one_loop_that_the_tool_takes(target, instrument, accept, tmp_path):
    device = bench.with_readout(measure_ns=1400, reset_ns=2400)
    schedule = ecd.compile(ecd.sbs_program("gkp:0.34", 300), device, awg=example(instrument))
    manifest = ecd.export(schedule, target, tmp_path).manifest
    assert sum(manifest["outcomes"].values()) == 300
    assert manifest["channels"]["resonator"]["memory_used_samples"] < len(schedule.qubit) / 300
    accept(tmp_path)


@every_tool
def test_the_tool_takes_a_tomography_scan(target, instrument, accept, tmp_path):
    scan = ecd.tomography([ecd.Rotation(1), ecd.ECD(2), ecd.Reset()], extent=2, points=5)
    scan = ecd.compile_scan(scan, bench.with_readout(), awg=example(instrument))
    batches = ecd.export(scan, target, tmp_path).manifest["scan"]["batches"]
    assert sum(batch["points"] for batch in batches) == 50
    for batch in batches:
        accept(tmp_path / batch["folder"])


@every_size
@pytest.mark.parametrize("instrument", ["hdawg", "shfsg"])
def test_the_seqc_compiler_takes_the_programs_and_waves(instrument, gates, repump, tmp_path):
    awg = example(instrument, qubit={"delay_ns": 15})
    ecd.export(compiled(awg, gates, repump=repump), "seqc", tmp_path, repeats=5)
    compile_seqc(tmp_path)


@pytest.mark.parametrize("instrument", ["hdawg", "shfsg"])
def test_seqc_has_the_signs_that_labone_q_generates(instrument, tmp_path):
    schedule = compiled(example(instrument))
    ecd.export(schedule, "seqc", tmp_path / "seqc")
    ecd.export(schedule, "laboneq", tmp_path / "laboneq")
    theirs = laboneq.compile_experiment(tmp_path / "laboneq")[0].scheduled_experiment.artifacts
    i, q = (
        next(w.samples for key, w in theirs.waves.items() if "reson" in key and key.endswith(end))
        for end in ("_i.wave", "_q.wave")
    )
    with np.load(tmp_path / "seqc" / "resonator_waves.npz") as ours:
        assert ours["0"] / 32767 == pytest.approx(np.column_stack([i, q]), abs=1e-4)
    table = json.loads((tmp_path / "seqc" / "resonator_table.json").read_bytes())
    their_table = theirs.command_tables[0]["ct"]
    assert table["header"] == their_table["header"]
    for entry, their_entry in zip(table["table"], their_table["table"], strict=True):
        for key in their_entry.keys() - {"index", "waveform", "oscillatorSelect"}:
            difference = entry[key]["value"] - their_entry[key]["value"]
            assert abs((difference + 180) % 360 - 180) < 1e-3


@every_size
def test_the_qblox_assembler_takes_the_sequences(gates, repump, tmp_path):
    ecd.export(compiled(example("qblox"), gates, repump=repump), "qblox", tmp_path, repeats=5)
    assemble_q1asm(tmp_path)


def test_qm_elements_that_do_not_match_are_refused(tmp_path):
    ecd.export(compiled(example("opx")), "qm", tmp_path)
    block, config = (
        bench.loader(tmp_path).Block(tmp_path, resonator="resonator", qubit="qubit"),
        qm.lab_config(),
    )
    config["elements"]["resonator"]["intermediate_frequency"] = 50e6
    with pytest.raises(ValueError, match="exported for 100000000 Hz"):
        block.added_to(config)
    config["elements"]["resonator"] = {"singleInput": {"port": ("con1", 1)}}
    with pytest.raises(ValueError, match="singleInput"):
        block.added_to(config)


def test_labone_q_at_another_rate_is_refused(tmp_path):
    ecd.export(compiled(example("hdawg", sample_rate_ghz=2.0)), "laboneq", tmp_path)
    with pytest.raises(ValueError, match=r"2\.4 GS/s, but the block is for 2\.0"):
        laboneq.compile_experiment(tmp_path)


@pytest.mark.parametrize(
    ("board", "message"),
    [({"rate_mhz": 6144}, "at 6.144 GS/s"), ({"rate_mhz": 9584.64, "memory": 1024}, "holds 1024")],
)
def test_a_qick_board_that_does_not_match_is_refused(board, message, tmp_path):
    ecd.export(compiled(example("qick")), "qick", tmp_path)
    block = bench.loader(tmp_path).Block(tmp_path, resonator=0, qubit=1)
    with pytest.raises(ValueError, match=message):
        qick.assemble(qick.board(**board), block)


def test_qick_blocks_hand_their_frames_on(tmp_path):
    schedule = compiled(profile("qick"))
    ecd.export(schedule, "qick", tmp_path)
    block = bench.loader(tmp_path).Block
    first = block(tmp_path, resonator=0, qubit=1)
    second = block(tmp_path, resonator=0, qubit=1, opening_phase_deg=first.closing_phase_deg)
    program = qick.assemble(qick.board(6144), first, second)
    turns = [wave.to_dict()["phase"] / 2**32 for wave in program.waves[1:]]  # after the tone
    frames = [schedule.resonator_frame_rad, schedule.qubit_frame_rad]
    assert np.exp(2j * np.pi * np.array(turns)) == pytest.approx(np.exp(1j * np.r_[0, 0, frames]))


@pytest.mark.parametrize("version", [1, 2])
def test_qick_knows_when_a_block_ends(version, tmp_path):
    schedule = compiled(profile("qick"))
    ecd.export(schedule, "qick", tmp_path, repeats=3)
    block = bench.loader(tmp_path).Block(tmp_path, resonator=0, qubit=1)
    end = qick.assemble(qick.board(6144, version=version), block).get_max_timestamp()
    end_ns = 1e3 * (end / 430.08 if version == 1 else float(end))
    assert end_ns == pytest.approx(3 * schedule.duration_ns, abs=2.4)


def run_the_manual(page, instrument, target, folder, blocks=2, **names):
    """Run a page's lines for the instrument, on exports where the page expects them."""
    ecd.export(compiled(example(instrument)), target, folder / "export")
    ecd.export(bench.measuring(example(instrument), LOOPED), target, folder / "rounds")
    text = (bench.ROOT / "docs" / "awg" / f"{page}.md").read_text(encoding="utf-8")
    for lines in re.findall(r'```python title="needs an instrument"\n(.*?)```', text, re.S)[
        :blocks
    ]:
        exec(lines, names)
        yield names


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "export")
    return tmp_path


def test_the_manuals_lines_for_qm(lab):
    steps = run_the_manual("qm", "opx", "qm", lab, config=qm.lab_config())
    plain, rounds = (qm.script_of(names["sequence"], names["config"]) for names in steps)
    assert plain.count("frame_rotation_2pi") == 2 and 'save_all("m")' in rounds


def test_the_manuals_lines_for_labone_q(lab):
    setup = laboneq.device_setup("shfqc", "SHFQA")
    for names in run_the_manual("zurich", "shfqc", "laboneq", lab, device_setup=setup):
        artifacts = (
            laboneq.emulated_session(setup)
            .compile(names["experiment"])
            .scheduled_experiment.artifacts
        )
        assert artifacts.waves
    assert "Match handle m" in "".join(source["text"] for source in artifacts.src)


def test_the_manuals_lines_for_qblox(lab):
    steps = run_the_manual("qblox", "qblox", "qblox", lab, cluster=qblox.cluster()[0])
    names = next(steps)
    qblox.finished(names["qubit"])
    line = bench.manifest_of(lab / "export")["channels"]["resonator"]
    peak = np.abs(qblox.output(names["resonator"], line).samples).max()
    assert peak == pytest.approx(line["peak_hz"] / line["full_scale_hz"], rel=1e-3)
    assert np.isfinite(next(steps)["outcomes"]).sum() == 30


def test_the_manuals_lines_for_qick(lab):
    for names in run_the_manual("qick", "qick", "qick", lab, soccfg=qick.board(9584.64, version=1)):
        names["program"].compile()
        assert len(names["program"].envelopes[0]["envs"]) >= 1
    assert names["program"].ro_chs[0]["trigs"] == 3


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("duration_ns", [26, 40, 100])
def test_qblox_loops_keep_up_with_no_deprecated_instruction(version, duration_ns, tmp_path, capsys):
    schedule = compiled(profile("qblox"), (ecd.Rotation(1), ecd.Wait(duration_ns - 26)))
    ecd.export(schedule, "qblox", tmp_path, repeats=203)
    played = bench.at_the_chip(
        qblox.play(tmp_path, version=version), tmp_path, bench.repeated(schedule, 203)
    )
    bench.assert_same_samples(played, bench.repeated(schedule, 203))
    assert "deprecated" not in capsys.readouterr().out


def test_a_loop_that_qblox_cannot_decode_in_time_is_refused(tmp_path):
    with pytest.raises(ecd.InputError, match=r"lasts 5 ns.* takes 8 ns"):
        ecd.export(compiled(profile("qblox"), (ecd.Wait(1),)), "qblox", tmp_path, repeats=200)


@every_size
def test_labone_q_stores_just_the_samples_that_were_counted(gates, repump, tmp_path):
    ecd.export(compiled(example("shfsg"), gates, repump=repump), "laboneq", tmp_path)
    waves = laboneq.compile_experiment(tmp_path)[0].scheduled_experiment.artifacts.waves
    with np.load(tmp_path / "pulses.npz") as pulses:
        counted = 2 * sum(map(len, pulses.values()))
    assert sum(len(wave.samples) for wave in waves.values()) == counted
