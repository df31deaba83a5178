"""Playback by q1simulator, oscillator and trigger network included."""

import itertools
import os
import uuid
from unittest import mock

import numpy as np
from exporters.bench import CHANNELS, Output, loader, manifest_of, measure_ns, outcomes

MEASURE = "play 0, 0, 100\nacquire 0, {bin}, 4"
TONE = {"tone": {"data": [0.5] * 300, "index": 0}}
_OPENING_NS = 4
_TRIGGER_NS, _SIMULATORS_NS = 364, 250
"""From an integration's end until its trigger is counted: by Qblox's scheduler, and unpatched."""


def cluster(drives="QCM", version=2):
    """Its drives' sequencers and its readout's, wired and calibrated as a lab's would be."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from q1simulator import Cluster

    modules = {1: drives, 2: drives, 3: "QRM"}
    simulator = Cluster(f"bench_{uuid.uuid4().hex}", modules, isa_version=(version, 0))
    sequencers = [getattr(simulator, f"module{slot}").sequencers[0] for slot in modules]
    for sequencer in sequencers:
        sequencer.connect_sequencer("out0" if sequencer.parent.is_rf_type else "out0_1")
        sequencer.mod_en_awg(True)
    sequencers[2].integration_length_acq(300)
    sequencers[2].thresholded_acq_threshold(0.5)
    return simulator, dict(zip([*CHANNELS, "readout"], sequencers, strict=True))


def play(folder, record="g", version=2, measure=MEASURE, change=None, **settings):
    manifest = manifest_of(folder)
    model = manifest["awg"]["resonator"].get("output", "qcm").upper()
    simulator, sequencers = cluster(model, version)
    readout, measured = sequencers["readout"], ()
    readout.integration_length_acq(int(measure_ns(folder)) - 100)
    if change:
        change(readout)
    loader(folder).Block(folder, **sequencers).load(measure, waveforms=TONE, rest_us=1, **settings)
    if "outcomes" in manifest:
        reported = list(itertools.islice(outcomes(record), 2**17))
        readout.set_acquisition_mock_data([np.array(reported, float)], name="outcomes")
    with _real_trigger_delay():
        simulator.start_sequencer()
        for name in (*CHANNELS, *["readout"] * ("outcomes" in manifest)):
            finished(sequencers[name])
    if "outcomes" in manifest:
        saved = readout.get_acquisitions()["outcomes"]["acquisition"]["bins"]["threshold"]
        assert settings.get("average") or list(saved) == reported[: len(saved)]
        measured = tuple(at - 100 - _OPENING_NS for at, _ in readout.rt_renderer.acq_times[0])
        assert min(np.diff(measured), default=300) >= 300, "Acquisitions come too close."
    return {n: output(sequencers[n], manifest["channels"][n], measured) for n in CHANNELS}


def _real_trigger_delay():
    from q1simulator.event_distributor import SequencerQueue

    def later(queue, time, *trigger, add=SequencerQueue.add_trigger):
        add(queue, time + _TRIGGER_NS - _SIMULATORS_NS, *trigger)

    return mock.patch.object(SequencerQueue, "add_trigger", later)


def finished(sequencer):
    status = sequencer.get_sequencer_status(timeout=0.3)
    assert status.state.name == "STOPPED" and not status.err_flags, status


def output(sequencer, line, measured=()):
    finished(sequencer)
    paths, full_scale = sequencer.get_output(), sequencer._v_max / np.sqrt(2)  # with modulation on
    samples = (paths["I"].data + 1j * paths["Q"].data)[_OPENING_NS:] / full_scale
    samples *= np.exp(-2j * np.pi * line["oscillator_hz"] * _OPENING_NS * 1e-9)
    renderer = sequencer.rt_renderer
    closing = 2 * np.pi * (renderer.delta_phase + renderer.relative_phase)
    return Output(samples, 0, closing, measured)
