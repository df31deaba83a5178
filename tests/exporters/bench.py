"""Schedules to export, and the way from an instrument's output back to the chip."""

import csv
import dataclasses
import functools
import importlib.util
import itertools
import json
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import ecdcompiler as ecd
from ecdcompiler.schedule.hardware import quantise
from ecdcompiler.schedule.model import record_check

ROOT = Path(__file__).parents[2]
FULL_SCALE_HZ = {"resonator": 800e6, "qubit": 250e6}
CHANNELS = tuple(FULL_SCALE_HZ)
BETA = math.sqrt(2 * math.pi)
GATES = (ecd.Rotation(1.1, 0.4), ecd.ECD(1.2 + 0.9j), ecd.Displace(0.3j))


def profile(instrument, resonator=(), qubit=(), **limits):
    """`instrument` may name the two outputs too, as in "opx1000 mw lf"."""
    instrument, *outputs = instrument.split()
    first, second = ({"output": output} for output in outputs or (None, None))
    return ecd.AWG(
        instrument=instrument,
        resonator={"full_scale_mhz": 800, **first, **dict(resonator)},
        qubit={"full_scale_mhz": 250, **second, **dict(qubit)},
        **limits,
    )


def wired(instrument, iq_sign=1, **limits):
    """Both lines on mixers, with an oscillator that a generator can reach from above zero."""
    below = iq_sign > 0
    return profile(
        instrument,
        {"lo_ghz": 4.0 if below else 4.2, "iq_sign": iq_sign},
        {"lo_ghz": 0.2 if below else 0.3, "iq_sign": iq_sign},
        **limits,
    )


def example(name, **changes):
    return ecd.load_awg(ROOT / "examples" / "awg" / f"{name}.toml").replace(**changes)


def player(target):
    """ "qick v1" is QICK's player, on the first tProcessor."""
    name, *variant = target.split()
    play = importlib.import_module(f"exporters.players.{name}").play
    return functools.partial(play, version=1) if variant else play


@functools.cache
def with_readout(**times):
    return ecd.load_device("device1").replace(
        readout={"measure_ns": 400, "reset_ns": 1400, **times}
    )


@functools.cache
def measuring(awg, gates):
    return ecd.compile(gates, with_readout(), awg=awg)


@functools.cache
def compiled(awg, gates=GATES, **options):
    """Shared between tests, so change only a copy."""
    return ecd.compile(gates, "device1", awg=awg, **options)


def gkp_rounds(count):
    """Small-big-small on both quadratures, about 1.8 µs a round. The qubit is not reset."""
    gates = []
    for axis in (1, 1j):
        small, big = ecd.ECD(0.2j * axis), ecd.ECD(BETA * axis)
        turns = [ecd.Rotation(math.pi / 2, phi) for phi in (math.pi / 2, 0, math.pi)]
        gates += [turns[0], small, turns[1], big, turns[2], small, ecd.Wait(101)]
    return (ecd.Repeat(count, gates),)


def tone(awg, detuning_hz):
    """A schedule whose two drives lie `detuning_hz` above their carriers."""
    silent = compiled(awg, (ecd.Wait(400),))
    times = np.arange(len(silent.resonator)) / silent.sample_rate_hz
    wave = np.hanning(len(times)) * np.exp(-2j * np.pi * detuning_hz * times)
    drives = {name: quantise(1e8 * wave, awg, silent.device, name) for name in CHANNELS}
    return dataclasses.replace(silent, **drives)


def stamped(schedule, **result):
    """A copy that carries a made-up check, for tests of what an export does with one."""
    copy = dataclasses.replace(schedule)
    check = {"passed": True, "control_infidelity": 2e-5, "total_infidelity": None, "leakage": 0.0}
    record_check(copy, {**check, "model": "full", "backend": "fast", **result})
    return copy


def repeated(schedule, count):
    """A block played `count` times, straight from the definition of the closing frames."""
    length, gates = len(schedule.resonator), schedule.program.unrolled()
    frames = {name: getattr(schedule, f"{name}_frame_rad") for name in CHANNELS}
    changes = {"program": ecd.Program(gates * count), "segments": (), "spans": ()}
    for name, frame in frames.items():
        turns = np.exp(-1j * frame * np.arange(count))
        changes[name] = np.outer(turns, getattr(schedule, name)).ravel()
        changes[f"{name}_frame_rad"] = count * frame
    for k in range(count):
        for segment in schedule.segments:
            moved = {"start": segment.start + k * length, "gate": segment.gate + k * len(gates)}
            changes["segments"] += (dataclasses.replace(segment, **moved),)
        for span in schedule.spans:
            moved = {
                f"{n}_frame_rad": getattr(span, f"{n}_frame_rad") + k * frames[n] for n in frames
            }
            changes["spans"] += (dataclasses.replace(span, start=span.start + k * length, **moved),)
    return dataclasses.replace(schedule, **changes)


@dataclass
class Output:
    """I + iQ of a channel in units of full scale, from the start of the export's program."""

    samples: np.ndarray
    oscillator_hz: float
    """Still to be applied to the samples: zero where the player has modulated them."""
    closing_rad: float | None = None
    """How far the oscillator's phase is left advanced, where the player can tell."""
    measured: tuple[int, ...] = ()
    """The sample at which each measurement started."""


class Tape:
    """One channel's output, as a model of an instrument writes it."""

    def __init__(self):
        self.pieces, self.now, self.phase = [np.zeros(0)], 0, 0.0

    def play(self, samples):
        self.pieces.append(samples * np.exp(1j * self.phase))
        self.now += len(samples)

    def wait_until(self, sample):
        self.play(np.zeros(max(sample - self.now, 0)))

    def output(self, oscillator_hz, measured=()):
        return Output(np.concatenate(self.pieces), oscillator_hz, self.phase, tuple(measured))


def outcomes(record):
    """True for each e of the record, over and over."""
    return itertools.cycle(outcome == "e" for outcome in record)


def top_of(folder):
    """The export that a scan's batch belongs to."""
    return folder.parent if folder.name.startswith("batch_") else folder


def manifest_of(folder):
    return json.loads((top_of(folder) / "manifest.json").read_bytes())


def branches_of(folder):
    """The rows of branches.csv, if there is one."""
    table = top_of(folder) / "branches.csv"
    return list(csv.DictReader(table.read_text("utf-8").splitlines())) if table.exists() else []


def measure_ns(folder):
    """The players' readouts take all the time that they may."""
    rows = branches_of(folder)
    return float(rows[0]["measured_ns"]) - float(rows[0]["start_ns"]) if rows else 400


def about_the_lo(output, wiring, rate_hz):
    """The complex signal that leaves the mixer, less its local oscillator."""
    cycles = output.oscillator_hz / rate_hz * np.arange(len(output.samples))
    signal = output.samples * np.exp(2j * np.pi * cycles)
    return signal if wiring.iq_sign > 0 else signal.conj()


def at_the_chip(outputs, folder, schedule):
    """`schedule` with the ε and Ω that the outputs deliver, through cables that undo the delays."""
    manifest, rate, drives = manifest_of(folder), schedule.sample_rate_hz, {}
    lines = manifest["channels"]
    shared_wait = min(line.get("lead_in_ns", 0) for line in lines.values())
    for name, output in outputs.items():
        wiring = getattr(schedule.awg, name)
        signal = about_the_lo(output, wiring, rate)
        offset_hz = getattr(schedule, f"{name}_carrier_hz") - lines[name]["local_oscillator_hz"]
        drive = (signal * np.exp(-2j * np.pi * offset_hz / rate * np.arange(len(signal)))).conj()
        start = round((wiring.delay_ns + shared_wait) * 1e-9 * rate)
        drive = np.pad(drive, (0, start + len(schedule.qubit)))
        before, drives[name], after = np.split(drive, [start, start + len(schedule.qubit)])
        assert not before.any() and not after.any()
        drives[name] = drives[name] * FULL_SCALE_HZ[name]
    return dataclasses.replace(schedule, **drives)


def area_error(played, wanted, name):
    """The largest error in 2π ∫ drive dt, which on the resonator is the error in α."""
    error = np.cumsum(getattr(played, name) - getattr(wanted, name))
    return 2 * np.pi * np.abs(error).max() / wanted.sample_rate_hz


def short_of_memory(schedule, target, folder):
    """The schedule with just too little memory for its resonator pulses to be stored one by one."""
    while True:
        line = ecd.export(schedule, target.split()[0], folder).manifest["channels"]["resonator"]
        if line["storage"] == "shared shapes":
            return schedule
        smaller = schedule.awg.replace(
            resonator={"memory_samples": line["memory_used_samples"] - 1}
        )
        schedule = dataclasses.replace(schedule, awg=smaller)


def for_record(schedule, record):
    """The samples and frames when the readouts report `record`, from the definition of a window."""
    resonator, qubit, turned = schedule.resonator.copy(), schedule.qubit.copy(), 0.0
    for window, excited in zip(schedule.readouts, outcomes(record), strict=False):
        if excited:
            resonator[window.stop :] *= np.exp(-1j * window.resonator_frame_rad)
            turned += window.resonator_frame_rad
        if excited and window.pulse_offset is not None:
            frame = sum(
                loop.qubit_frame_rad
                for loop in schedule.loops
                for over in range(1, loop.count + 1)
                if loop.start + over * loop.length <= window.start
            )
            pulse = schedule.feedback * np.exp(-1j * frame)
            qubit[window.start + window.pulse_offset :][: len(pulse)] = pulse
    frame = schedule.resonator_frame_rad + turned
    return dataclasses.replace(
        schedule, resonator=resonator, qubit=qubit, resonator_frame_rad=frame
    )


def assert_same_samples(played, wanted):
    """To a few steps of the DAC."""
    for name in CHANNELS:
        found, meant = getattr(played, name), getattr(wanted, name)
        step_hz = FULL_SCALE_HZ[name] / 2 ** (wanted.awg.dac_bits - 1)
        # An OPX, and QICK's first interpolating generator, round each turn to 16 bits.
        turns = 5e-5 * 2 * len(wanted.readouts) * np.abs(meant).max()
        assert np.abs(found - meant).max() < 6 * step_hz + turns


def loader(folder):
    """The module that an export ships, imported from there as a user would."""
    (path,) = top_of(folder).glob("ecd_*.py")
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
