"""A lab's real configuration against what an export assumed: the right output, or a refusal."""

import json
import shutil
import warnings
from unittest import mock

import numpy as np
import pytest
from exporters import bench
from exporters.bench import CHANNELS, compiled, profile, wired
from exporters.players import laboneq, qblox, qick, qm

import ecdcompiler as ecd

vendor = pytest.mark.vendor


def block_for(awg, target, folder, gates=bench.GATES, **lines):
    ecd.export(bench.measuring(awg, gates), target, folder)
    return bench.loader(folder).Block(folder, **(lines or {name: name for name in CHANNELS}))


@pytest.mark.parametrize(
    ("awg", "target", "message"),
    [
        (profile("shfsg", {"lo_ghz": 3.2}), "seqc", r"945\.9.* analogue band of ±500 MHz"),
        (profile("shfsg", {"lo_ghz": 8.6}), "laboneq", r"8\.6 GHz, outside the 0 to 8\.5 GHz"),
        (profile("hdawg", {"if_mhz": 1100}), "seqc", "1100 MHz.* analogue band of ±750 MHz"),
        (profile("hdawg", {"if_mhz": 1100}), "generic", "analogue band of ±750 MHz"),
        (profile("opx", {"if_mhz": 450}), "qm", "analogue band of ±350 MHz"),
        (profile("qblox", {"if_mhz": -450}), "qblox", "analogue band of ±400 MHz"),
        (profile("generic", {"if_mhz": 99, "band_mhz": 80}), "generic", "band of ±80 MHz"),
    ],
)
def test_a_tone_outside_the_outputs_band_is_refused(awg, target, message, tmp_path):
    with pytest.raises(ecd.InputError, match=message):
        ecd.export(compiled(awg), target, tmp_path)


def test_a_carrier_outside_an_rf_modules_range_is_refused(tmp_path):
    with pytest.raises(ecd.InputError, match=r"qubit carrier .* 2 to 18 GHz of qcm-rf"):
        ecd.export(compiled(profile("qblox qcm-rf qcm-rf")), "qblox", tmp_path)


@pytest.mark.parametrize(
    ("outputs", "message"),
    [(("mw", "lf"), r"MW-FEM \(±1\)"), (("lf-amplified", "lf"), r"amplified mode \(±2\.5 V\)")],
)
def test_an_opx1000_does_not_play_at_the_scale_of_an_opx(outputs, message, tmp_path):
    with pytest.raises(ValueError, match=f"resonator is on .*{message}.* exported for an OPX\\+"):
        block_for(wired("opx"), "qm", tmp_path).added_to(qm.lab_config(outputs))


def test_an_opx_export_loads_on_a_port_of_the_same_scale_and_rate(tmp_path):
    block = block_for(wired("opx"), "qm", tmp_path)
    assert block.added_to(json.loads(json.dumps(qm.lab_config(("lf", "lf")))))["waveforms"]
    with pytest.raises(ValueError, match=r"sampling_rate of 2e\+09"):
        block.added_to(qm.lab_config(("lf", "lf"), 2e9))


def test_an_opx_with_another_local_oscillator_is_refused(tmp_path):
    block, config = block_for(wired("opx"), "qm", tmp_path), qm.lab_config()
    config["elements"]["resonator"]["mixInputs"]["lo_frequency"] = 4.1e9
    with pytest.raises(ValueError, match=r"at 4100000000 Hz.* for 4000000000 Hz"):
        block.added_to(config)
    config["elements"]["resonator"] = {"RF_inputs": {"port": ("octave", 1)}}
    config["octaves"] = {
        "octave": {"connectivity": "con1", "RF_outputs": {1: {"LO_frequency": 5e9}}}
    }
    with pytest.raises(ValueError, match="at 5000000000 Hz"):
        block.added_to(config)


@pytest.mark.parametrize("key", ["core", "thread"])
@pytest.mark.parametrize("other", ["qubit", "readout"])
def test_qm_elements_on_one_core_are_refused(key, other, tmp_path):
    names = {name: name for name in (*CHANNELS, "readout")}
    block, config = (
        block_for(wired("opx"), "qm", tmp_path, (ecd.Reset(),), **names),
        qm.lab_config(),
    )
    config["elements"]["resonator"]["core"], config["elements"][other][key] = "a", "b"
    block.added_to(config)
    config["elements"][other][key] = "a"
    with pytest.raises(ValueError, match=f"resonator and {other} share a core"):
        block.added_to(config)


def test_a_fems_type_is_read_in_either_case(tmp_path):
    config = qm.lab_config(("mw", "lf"))
    config["controllers"]["con2"]["fems"][1]["type"] = "mw"
    with pytest.raises(ValueError, match="resonator is on an OPX1000 MW-FEM"):
        block_for(wired("opx"), "qm", tmp_path).added_to(config)
    assert block_for(wired("opx1000 mw lf"), "qm", tmp_path).added_to(config)["waveforms"]


def test_an_lf_fem_must_wait_for_an_mw_fem(tmp_path):
    def added(port_ns, profile_ns=0, readout_ns=141):
        awg = wired("opx1000 mw lf").replace(qubit={"delay_ns": profile_ns})
        config, names = qm.lab_config(("mw", "lf")), {n: n for n in (*CHANNELS, "readout")}
        config["controllers"]["con2"]["fems"][2]["analog_outputs"][1]["delay"] = port_ns
        for port in config["controllers"]["con1"]["analog_outputs"].values():
            port["delay"] = readout_ns
        return block_for(awg, "qm", tmp_path, (ecd.Reset(),), **names).added_to(config)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert added(141, 6) and added(0, 141)
    with pytest.raises(ValueError, match="qubit's port plays 141 ns before resonator's"):
        added(0)
    with pytest.raises(ValueError, match="readout's port plays 141 ns before"):
        added(141, readout_ns=0)
    with pytest.warns(UserWarning, match="resonator's port plays 20 ns before qubit's"):
        added(161)


def test_the_bands_of_an_mw_fem_differ_but_delays_between_like_ports_are_the_labs(tmp_path):
    block, config = block_for(wired("opx1000 mw mw"), "qm", tmp_path), qm.lab_config(("mw", "mw"))
    port = config["controllers"]["con2"]["fems"][1]["analog_outputs"][1]
    port["delay"] = 80
    assert block.added_to(config)["waveforms"]
    port |= {"delay": 0, "band": 2, "upconverter_frequency": 5e9}
    block.content["channels"]["resonator"]["local_oscillator_hz"] = 5e9
    with pytest.raises(ValueError, match="qubit's port plays 20 ns before resonator's"):
        block.added_to(config)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"upconverter_frequency": 4.1e9}, "upconverter .* at 4100000000 Hz"),
        ({"upconverters": {1: {"frequency": 4.2e9}}}, "upconverter .* at 4200000000 Hz"),
        ({"full_scale_power_dbm": 7}, "of 7, but the line was calibrated at 4 dBm"),
        ({"band": 2}, "band 2, from 4.5 to 7.5 GHz"),
    ],
)
def test_a_microwave_port_with_other_settings_is_refused(change, message, tmp_path):
    awg = wired("opx1000 mw lf").replace(resonator={"range_dbm": 4})
    block, config = block_for(awg, "qm", tmp_path), qm.lab_config(("mw", "lf"))
    block.added_to(config)
    config["controllers"]["con2"]["fems"][1]["analog_outputs"][1] |= change
    with pytest.raises(ValueError, match=message):
        block.added_to(config)


def test_the_opx_is_told_not_to_compress(tmp_path):
    waveforms = block_for(profile("opx"), "qm", tmp_path).fragment["waveforms"].values()
    assert {waveform.get("max_allowed_error") for waveform in waveforms} == {0}


@vendor
def test_scaled_pulses_use_no_deprecated_qua(tmp_path):
    from qm import qua

    gates = (ecd.ECD(2), ecd.ECD(1.5j)) * 8
    block = block_for(profile("opx", memory_samples=1800), "qm", tmp_path, gates)
    with warnings.catch_warnings(), qua.program(), mock.patch.object(qua, "amp", None):
        warnings.simplefilter("error")
        block.play()
    assert any("amp" in step for step in block.content["channels"]["resonator"]["steps"])


@vendor
@pytest.mark.parametrize(
    ("other", "used", "rate_ghz"),
    [("SHFQC", False, 2.4), ("SHFQC", True, 2.0), ("SHFSG", False, 2.0)],
)
@pytest.mark.parametrize("profile_ghz", [2.0, 2.4])
def test_labone_q_runs_at_the_profiles_rate_or_not_at_all(
    other, used, rate_ghz, profile_ghz, tmp_path
):
    from laboneq import simple as lq
    from laboneq.dsl.device import create_connection

    setup, options = laboneq.device_setup("hdawg"), "SHFQC/QC6CH" if other == "SHFQC" else "SHFSG8"
    unit = getattr(lq, other)("shf", address="dev12001", device_options=options)
    setup.add_instruments(unit, lq.PQSC("pqsc", address="dev10001"))
    setup.add_connections("shf", create_connection(to_signal="q0/x", ports="SGCHANNELS/0/OUTPUT"))
    experiment = laboneq.experiment_on(setup, [*CHANNELS, *["x"] * used])
    if used:
        experiment.signals["x"].local_oscillator = lq.Oscillator(frequency=4e9)
    block = block_for(profile("hdawg", sample_rate_ghz=profile_ghz), "laboneq", tmp_path)
    experiment.set_calibration(block.calibration())
    with experiment.acquire_loop_rt(count=1):
        if profile_ghz != rate_ghz:
            with pytest.raises(ValueError, match=f"at {rate_ghz} GS/s, but the block is for"):
                block.play(experiment, setup)
            return
        block.play(experiment, setup)
    recipe = laboneq.emulated_session(setup).compile(experiment).scheduled_experiment.recipe
    assert recipe.initializations[0].config.sampling_rate == rate_ghz * 1e9


@vendor
@pytest.mark.parametrize(
    ("instrument", "key", "value", "message"),
    [
        ("hdawg", "range", 0, "on an HDAWG, but the block is for an SHFSG"),
        ("shfqc", "range", 5, "range is at 5, but"),
        ("shfsg", "local_oscillator", 4.4e9, "local_oscillator is at 4400000000"),
        ("shfsg", "oscillator", 1e8, "'s oscillator is at 100000000"),
        ("shfsg", "oscillator", None, "no oscillator in hardware"),
    ],
)
def test_a_labone_q_setup_with_other_settings_is_refused(instrument, key, value, message, tmp_path):
    from laboneq import simple as lq

    block = block_for(profile("shfsg", {"range_dbm": 0}), "laboneq", tmp_path)
    setup = laboneq.device_setup(instrument)
    experiment = laboneq.experiment_on(setup)
    experiment.set_calibration(block.calibration())
    value = value if key == "range" else value and lq.Oscillator(frequency=value)
    setattr(experiment.signals["resonator"].calibration, key, value)
    with pytest.raises(ValueError, match=message):
        block.play(experiment, setup)


@pytest.mark.parametrize(("instrument", "samples"), [("hdawg", 192), ("shfsg", 112)])
def test_seqc_lets_the_oscillators_settle(instrument, samples, tmp_path):
    ecd.export(compiled(profile(instrument)), "seqc", tmp_path)
    assert f"playZero({samples});\nresetOscPhase();" in (tmp_path / "qubit.seqc").read_text()


def stand_in(model, line):
    """A zhinst-toolkit device whose every core is set up for this line."""
    device = mock.MagicMock(device_type=model)
    channel, core = device.sgchannels[0], device.awgs[0]
    for node, value in [
        (device.system.clocks.sampleclock.freq, 2.4e9),
        (device.system.awg.oscillatorcontrol, 1),
        (core.outputs[0].modulation.mode, 6),
        (device.oscs[0].freq, line["oscillator_hz"]),
        (channel.oscs[0].freq, line["oscillator_hz"]),
        (device.synthesizers[0].centerfreq, line["local_oscillator_hz"]),
        (channel.awg.modulation.enable, 1),
        (channel.awg.outputamplitude, 1),
    ]:
        node.return_value = value
    return device


@vendor
@pytest.mark.parametrize(
    ("instrument", "model", "node", "message"),
    [
        ("shfqc", "SHFSG8", None, "an SHFSG8, but the block is for an SHFQC"),
        ("shfsg", "SHFQC", lambda d: d.synthesizers[0].centerfreq, "centre frequency in Hz is 0"),
        ("shfsg", "SHFSG8", lambda d: d.sgchannels[0].oscs[0].freq, "oscillator in Hz is 0"),
        ("shfsg", "SHFSG8", lambda d: d.sgchannels[0].awg.outputamplitude, "outputamplitude is 0"),
        ("hdawg", "HDAWG8", lambda d: d.system.clocks.sampleclock.freq, "sample clock in Hz is 0"),
    ],
)
def test_a_seqc_device_with_other_settings_is_refused(instrument, model, node, message, tmp_path):
    block = block_for(wired(instrument), "seqc", tmp_path, resonator=0, qubit=0)
    line = block.content["channels"]["qubit"] = block.content["channels"]["resonator"]
    device = stand_in(model, line)
    awg = device.awgs[0] if instrument == "hdawg" else device.sgchannels[0].awg
    if node:
        block.load(device)
        assert awg.load_sequencer_program.call_args[0] == ((tmp_path / "qubit.seqc").read_text(),)
        node(device).return_value = 0
    awg.reset_mock()
    with pytest.raises(ValueError, match=message):
        block.load(device)
    assert not awg.load_sequencer_program.called


@vendor
@pytest.mark.parametrize(("instrument", "model"), [("shfqc", "SHFQC"), ("shfsg", "SHFSG8")])
def test_an_integration_that_ends_too_late_for_seqc_is_refused(instrument, model, tmp_path):
    from zhinst import timing_models as zi

    block = block_for(wired(instrument), "seqc", tmp_path, (ecd.Reset(),), resonator=0, qubit=0)
    line = block.content["channels"]["qubit"] = block.content["channels"]["resonator"]
    device, analyser = stand_in(model, line), mock.MagicMock()
    device.sgchannels[0].awg.outputamplitude.return_value = 0.5
    given = {"output_amplitude": 0.5, "analyser": analyser}
    setup = zi.SGType.SHFSG, zi.QAType.SHFQA, zi.PQSCMode.REGISTER_FORWARD
    if instrument == "shfqc":
        analyser, given["analyser"] = device.qachannels[0], None
        own = zi.TriggerSource.INTERNAL, zi.FeedbackPath.INTERNAL
        setup = zi.SGType.SHFQC, zi.QAType.SHFQC, None, *own
    timing = zi.QCCSFeedbackModel(zi.get_feedback_system_description(*setup))
    feedback_ns = max(4 * (timing.get_latency(n) + 3) - n // 2 for n in range(400, 800, 4))
    latest_ns = float(bench.branches_of(tmp_path)[0]["branch_ns"]) - feedback_ns
    latest_ns -= float(bench.branches_of(tmp_path)[0]["start_ns"])
    analyser.readout.integration.delay.return_value = 212e-9
    analyser.readout.integration.length.return_value = 2 * (latest_ns - 212)
    block.load(device, **given)
    analyser.readout.integration.length.return_value += 4
    with pytest.raises(ValueError, match=f"ends at {latest_ns + 2:g} ns.* {feedback_ns} ns more"):
        block.load(device, **given)


def test_seqc_takes_the_labs_readout_and_shots(tmp_path):
    block = block_for(profile("shfqc"), "seqc", tmp_path, (ecd.Reset(),), resonator=0, qubit=1)
    text = block.program("readout", shots=7, measure="startQA(QA_GEN_1, QA_INT_1);")
    assert "SHOTS = 7;" in text and text.count("startQA") == text.count("QA_GEN_1") == 1
    assert "FEEDBACK_BIT = 4;" in block.program("qubit", feedback_bit=4)


@vendor
@pytest.mark.parametrize(
    ("module", "change", "message"),
    [
        ("QRM", lambda s: None, "on a QRM, but the block is for a QCM-RF"),
        ("QCM-RF", lambda s: s.mod_en_awg(False), "mod_en_awg off"),
        ("QCM-RF", lambda s: s.nco_freq(5e7), "nco_freq is 50000000"),
        ("QCM-RF", lambda s: s.parent.out0_lo_freq(4.1e9), "out0_lo_freq is 4100000000"),
        ("QCM-RF", lambda s: (s.parent.out0_lo_freq(4e9), s.parent.out0_att(20)), "out0_att is 20"),
        ("QCM-RF", lambda s: s.connect_out0("off"), "connected to no output"),
    ],
)
def test_a_qblox_module_with_other_settings_is_refused(module, change, message, tmp_path):
    awg = wired("qblox qcm-rf qcm").replace(resonator={"attenuation_db": 10})
    _, sequencers = qblox.cluster(module)
    change(sequencers["resonator"])
    with pytest.raises(ValueError, match=message):
        block_for(awg, "qblox", tmp_path, **sequencers).load()


@vendor
@pytest.mark.parametrize(
    ("measure", "settings", "message"),
    [
        (None, {}, "your `measure` instructions"),
        ("wait 200\nacquire 0, {bin}, 4", {}, "take 500 ns, but the block leaves 400 ns"),
        ("wait R5\nacquire 0, {bin}, 4", {}, "fixed time"),
        ("acquire 0, 0, 4", {}, "acquire once"),
        ("move 1, R2\nacquire 0, {bin}, 4", {}, "The block needs R2"),
        ("acquire_weighed 0, {bin}, 0, 1, 4", {}, r"takes the weights \[0, 1\]"),
        (
            "acquire_weighed 0, {bin}, R20, R20, 4",
            {"weights": {"long": {"data": [1] * 1400, "index": 0}}},
            "take 1400 ns, but the block leaves 400 ns",
        ),
        (qblox.MEASURE, {"shots": 200_000}, "average=True"),
    ],
)
def test_a_qblox_readout_that_would_lose_time_or_outcomes_is_refused(
    measure, settings, message, tmp_path
):
    block = block_for(profile("qblox"), "qblox", tmp_path, (ecd.Reset(),), **qblox.cluster()[1])
    with pytest.raises(ValueError, match=message):
        block.load(measure, **settings)


@pytest.mark.slow
def test_a_qrm_holds_fewer_instructions_than_a_qcm(tmp_path):
    gates = (ecd.Repeat(3200, [ecd.Rotation(1), ecd.Wait(10)]),)
    ecd.export(compiled(profile("qblox"), gates), "qblox", tmp_path)
    with pytest.raises(ecd.InputError, match=r"needs 12,8.. instructions.* 12,288"):
        ecd.export(compiled(profile("qblox qrm qrm"), gates), "qblox", tmp_path)


@vendor
@pytest.mark.parametrize(
    ("instrument", "kinds", "mixers_mhz", "message"),
    [
        (
            "qick",
            ("interpolating", None),
            None,
            "is interpolating, but the block is for full-speed",
        ),
        ("qick interpolating interpolating", ("interpolating",) * 2, (4000, 200), r"is \d+ Hz off"),
        ("qick interpolating interpolating", ("interpolating",) * 2, (3000, 200), "cannot reach"),
    ],
)
def test_qick_generators_that_would_play_otherwise_are_refused(
    instrument, kinds, mixers_mhz, message, tmp_path
):
    block = block_for(profile(instrument), "qick", tmp_path, resonator=0, qubit=1)
    with pytest.raises(ValueError, match=message):
        qick.assemble(qick.board(430.08, version=1, kinds=kinds), block, mixers_mhz=mixers_mhz)


@vendor
def test_qicks_own_firmware_plays_the_block(tmp_path):
    schedule = compiled(profile("qick"))
    ecd.export(schedule, "qick", tmp_path)
    played = bench.at_the_chip(qick.play(tmp_path, version=1), tmp_path, schedule)
    bench.assert_same_samples(played, schedule)


@vendor
@pytest.mark.parametrize("version", [1, 2])
def test_a_qick_readout_that_moves_the_clock_is_refused(version, tmp_path):
    block = block_for(profile("qick"), "qick", tmp_path, (ecd.Reset(),), resonator=0, qubit=1)
    readout = bench.loader(tmp_path).Readout(
        lambda p, _: (p.synci if version == 1 else p.delay)(1), 0, 0
    )
    with pytest.raises(ValueError, match="must not delay or sync"):
        qick.assemble(qick.board(6144, version=version), block, readout=readout)


def test_each_qick_generator_has_its_own_memory(tmp_path):
    awg = profile("qick", qubit={"memory_samples": 2 * 2048})
    lines = ecd.export(compiled(awg), "qick", tmp_path).manifest["channels"]
    assert [line["storage"] for line in lines.values()] == ["whole", "pulses"]


@vendor
@pytest.mark.parametrize("target", ["qm", "laboneq", "qick"])
def test_todays_loader_plays_the_first_releases_export(target, tmp_path):
    """All exports' loaders have one name, so a script may read an old folder with a new one."""
    old = bench.ROOT / "tests" / "samples" / "v1" / "exports" / target
    schedule = ecd.load_schedule(old.with_suffix(".npz"))
    ecd.export(schedule, target, tmp_path, repeats=2)
    today = bench.player(target)(tmp_path)
    for path in old.iterdir():
        if path.suffix in (".json", ".npz"):
            (tmp_path / path.name).write_bytes(path.read_bytes())
    for name, output in bench.player(target)(tmp_path).items():
        assert output.samples == pytest.approx(today[name].samples, abs=1e-9)
        assert np.abs(output.samples).max() > 0.1


@vendor
def test_todays_loader_plays_a_stored_export_with_feedback(tmp_path):
    shutil.copytree(
        bench.ROOT / "tests" / "samples" / "v2" / "export", tmp_path, dirs_exist_ok=True
    )
    shutil.copy(bench.ROOT / "ecdcompiler" / "exporters" / "loaders" / "ecd_qm.py", tmp_path)
    manifest, outputs = bench.manifest_of(tmp_path), qm.play(tmp_path, "geg")
    assert (manifest["format_version"], manifest["outcomes"]) == (2, {"m": 3})
    windows = [outputs["qubit"].samples[start:][:1400] for start in outputs["qubit"].measured]
    assert [window.any() for window in windows] == [False, True, False]
