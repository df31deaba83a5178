"""Playback by LabOne Q's output simulator, in an emulated session that opens no connection.

That simulator takes the first case of every branch. For other records, the model of a sequencer
plays the SeqC, the tables and the waves that LabOne Q generates.
"""

import itertools
import re

import numpy as np
from exporters.bench import CHANNELS, Output, branches_of, loader, manifest_of, measure_ns, outcomes
from exporters.players.seqc import Core

_OPTIONS = {
    "HDAWG": "HDAWG8",
    "SHFSG": "SHFSG8",
    "SHFQC": "SHFQC/QC6CH",
    "SHFQA": "SHFQA4",
    "UHFQA": "UHFQA/AWG/DIG/QA",
}
_READOUT = ("measure", "acquire")


def device_setup(instrument, analyser=None):
    """An SHFQC is its own analyser. Any other comes with a PQSC."""
    from laboneq import simple as lq
    from laboneq.dsl.device import create_connection

    def add(uid, model, address):
        setup.add_instruments(
            getattr(lq, model)(uid, address=address, device_options=_OPTIONS[model])
        )

    setup = lq.DeviceSetup("bench")
    setup.add_dataserver(host="emulated.invalid", port="8004")
    add("awg", instrument.upper(), "dev8001" if instrument == "hdawg" else "dev12001")
    ports = ["SGCHANNELS/0/OUTPUT", "SGCHANNELS/2/OUTPUT"]
    if instrument == "hdawg":
        ports = [["SIGOUTS/0", "SIGOUTS/1"], ["SIGOUTS/2", "SIGOUTS/3"]]
    for name, port in zip(CHANNELS, ports, strict=True):
        setup.add_connections("awg", create_connection(to_signal=f"q0/{name}", ports=port))
    if not analyser:
        return setup
    uid = "awg" if instrument == "shfqc" else "analyser"
    if uid != "awg":
        add(uid, analyser, "dev2002" if analyser == "UHFQA" else "dev12002")
        setup.add_instruments(lq.PQSC("pqsc", address="dev10001"))
    out, back = {"ports": "QACHANNELS/0/OUTPUT"}, {"ports": "QACHANNELS/0/INPUT"}
    if analyser == "UHFQA":
        out, back = {"ports": ["SIGOUTS/0", "SIGOUTS/1"]}, {}
        setup.add_connections("awg", create_connection(to_instrument=uid, ports="DIOS/0"))
    setup.add_connections(
        uid,
        create_connection(to_signal="q0/measure", **out),
        create_connection(to_signal="q0/acquire", type="acquire", **back),
    )
    for name in _READOUT:
        local = None if analyser == "UHFQA" else lq.Oscillator(frequency=7e9)
        tone = lq.Oscillator(frequency=1e8, modulation_type=lq.ModulationType.SOFTWARE)
        line = setup.logical_signal_groups["q0"].logical_signals[name]
        line.calibration = lq.SignalCalibration(oscillator=tone, local_oscillator=local)
    return setup


def emulated_session(setup):
    from laboneq import simple as lq

    session = lq.Session(setup, configure_logging=False)
    session.connect(do_emulation=True)
    return session


def experiment_on(setup, names=None):
    from laboneq import simple as lq

    lines = setup.logical_signal_groups["q0"].logical_signals
    return lq.Experiment(signals=[lq.ExperimentSignal(n, map_to=lines[n]) for n in names or lines])


def compile_experiment(folder, measure_s=400e-9):
    from laboneq import simple as lq

    def measure(experiment, handle):
        experiment.play("measure", tone, length=measure_s / 2)  # so that two do not run together
        experiment.acquire("acquire", handle=handle, kernel=tone)

    manifest, tone = manifest_of(folder), lq.pulse_library.const(length=measure_s)
    analyser = "SHFQA" if manifest["sample_rate_hz"] == 2e9 else "UHFQA"
    setup = device_setup(manifest["awg"]["instrument"], "outcomes" in manifest and analyser)
    block = loader(folder).Block(folder, resonator="resonator", qubit="qubit")
    experiment = experiment_on(setup)
    experiment.set_calibration(block.calibration())
    kinds = lq.AveragingMode.SINGLE_SHOT, lq.RepetitionMode.FASTEST, None
    with experiment.acquire_loop_rt(1, *kinds, lq.AcquisitionType.DISCRIMINATION):
        block.play(experiment, setup, measure, rest_us=1)
    signals = setup.logical_signal_groups["q0"].logical_signals
    return emulated_session(setup).compile(experiment), experiment, signals


def play(folder, record="g"):
    from laboneq import simple as lq

    compiled, experiment, signals = compile_experiment(folder, measure_ns(folder) * 1e-9)
    simulator, outputs, measured = lq.OutputSimulator(compiled, max_output_length=1e-3), {}, ()

    def snippet(name):
        return simulator.get_snippet(signals[name].physical_channel, 0, 1e-3)

    if "measure" in signals:
        tone, rate_hz = snippet("measure"), manifest_of(folder)["sample_rate_hz"]
        starts = np.flatnonzero(np.diff(np.abs(tone.wave) > 0, prepend=False))[::2]
        measured = tuple(np.round((tone.time[starts] - tone.time[0]) * rate_hz).astype(int))
    for index, name in enumerate(CHANNELS):
        oscillator_hz = experiment.signals[name].oscillator.frequency
        # LabOne Q's manual: a sample p comes out as Re[p exp(-iωt)].
        outputs[name] = Output(np.conj(snippet(name).wave), oscillator_hz, None, measured)
        if record != "g":
            branching = itertools.cycle(row["branch_ns"] for row in branches_of(folder))
            heard = itertools.compress(outcomes(record), branching)
            samples = _generated(compiled.scheduled_experiment.artifacts, index, heard).samples
            outputs[name].samples = samples[
                np.flatnonzero(samples)[0] - np.flatnonzero(outputs[name].samples)[0] :
            ]
    return outputs


def _generated(artifacts, channel, heard):
    sources = [each for each in artifacts.src if "startQA" not in each["text"]]
    source = sorted(sources, key=lambda each: each["filename"])[channel]
    (table,) = (
        t["ct"]["table"] for t in artifacts.command_tables if t["seqc"] == source["filename"]
    )
    waves = {
        int(index): np.array([artifacts.waves[f"{path[1:]}.wave"].samples for path in (i, q)])
        for i, q, index in re.findall(r"assignWaveIndex\(1,2,(\w+),1,2,(\w+),(\d+)", source["text"])
    }
    return Core(source["text"], table, waves, lambda *_: next(heard)).output(0)
