"""A schedule's samples, carriers and frames on another device than the one it was compiled for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ecdcompiler.calibration.calibrated import CalibratedDevice, calibrated_device
from ecdcompiler.calibration.summary import GivenCalibration, as_calibrated
from ecdcompiler.device.model import Device, drive_lines
from ecdcompiler.device.trims import Trims
from ecdcompiler.errors import InputError
from ecdcompiler.physics.circuit import circuit_recipe
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.schedule.model import Replay, Schedule
from ecdcompiler.schedule.scan.model import CompiledScan

# About a pulse's bandwidth. Past it nothing is driven, and a simulation only gets slower.
_FARTHEST_HZ = {"resonator": 10e6, "qubit": 50e6}
_NOTICED_HZ = 0.5
_ROUNDING = 1 + 1e-9


def on_device(schedule: Schedule, device: GivenCalibration | None) -> Schedule:
    """A copy that plays on this device, and takes no check. With none, the schedule itself."""
    if device is None:
        return schedule
    own = schedule._replay.compiled_for if schedule._replay else schedule.device
    other = as_calibrated(device).device
    then, now = calibrated_device(own), calibrated_device(other)
    if fault := next(_faults(schedule, then, now), None):
        raise InputError(
            f"The device {other.name!r} cannot play this schedule, which was compiled for "
            f"{own.name!r}: {fault}. Check that it is the right device, or compile for it."
        )
    replay = Replay(own, tuple(_changes(then, now)))
    return replace(schedule, device=other, _replay=replay, _stamp=None)


def scan_on_device(scan: CompiledScan, device: GivenCalibration) -> CompiledScan:
    """The same for every point of a scan."""
    peaks = np.array([np.abs(waveform.samples).max() for waveform in scan.waveforms] + [0])
    strongest = peaks[scan.plays["waveform"]].max(axis=1, initial=0).argmax(axis=0)
    for point in strongest.tolist():  # on each line, which the device must be able to drive
        on_device(scan[point], device)
    return replace(scan, shared=on_device(scan.shared, device))


def _faults(schedule: Schedule, then: CalibratedDevice, now: CalibratedDevice) -> Iterator[str]:
    device = now.device
    if device.qubit.kind != then.device.qubit.kind:
        yield f"its qubit is a {device.qubit.kind}, and the pulses are a {then.device.qubit.kind}'s"
    for line, drift_hz in _drifts_hz(then, now).items():
        if abs(drift_hz) > _FARTHEST_HZ[line]:
            yield (
                f"its {line} is {abs(drift_hz) / 1e6:.4g} MHz away, over the limit of "
                f"{_FARTHEST_HZ[line] / 1e6:g} MHz that the pulses reach"
            )
    for line, part in drive_lines(device).items():
        peak_mhz = float(np.abs(schedule.lines[line].samples).max()) / 1e6
        if part.max_drive_mhz and peak_mhz > part.max_drive_mhz * _ROUNDING:
            limit = f"{line}.max_drive_mhz = {part.max_drive_mhz:g} MHz"
            yield f"the samples reach {peak_mhz:.4g} MHz, over its {limit}"
    if schedule.readouts:
        yield from _readout_faults(schedule, device)


def _readout_faults(schedule: Schedule, device: Device) -> Iterator[str]:
    if (readout := device.readout) is None:
        yield "the schedule measures the qubit, and the device has no [readout] section"
        return
    windows = schedule.readouts
    rooms = {
        "measure_ns": [window.measure_length for window in windows],
        "reset_ns": [window.length for window in windows if window.pulse_offset is not None],
    }
    for key, lengths in rooms.items():
        room_ns = min(lengths, default=np.inf) * schedule.signal.sample_ns
        if (needed_ns := getattr(readout, key) or 0) > room_ns * _ROUNDING:
            yield f"its readout.{key} = {needed_ns:g} ns, over the {room_ns:g} ns left for it"


def _drifts_hz(then: CalibratedDevice, now: CalibratedDevice) -> dict[str, float]:
    return {
        "resonator": now.dispersion.centre_hz - then.dispersion.centre_hz,
        "qubit": (now.qubit.frequency - then.qubit.frequency) / RAD_PER_NS_PER_HZ,
    }


def _changes(then: CalibratedDevice, now: CalibratedDevice) -> Iterator[str]:
    """Those that compiling again would make up for. Noise is not among them."""
    old, new = then.device, now.device
    shifts = {f"the {line}": hz for line, hz in _drifts_hz(then, now).items()}
    shifts["χ"] = float(now.dispersion.chi_eff_hz(0) - then.dispersion.chi_eff_hz(0))
    moved = [
        f"{name} by {float(f'{hz:.4g}') / 1e3:+,g} kHz"
        for name, hz in shifts.items()
        if abs(hz) > _NOTICED_HZ
    ]
    yield from moved
    if not moved and (circuit_recipe(old), old.dispersion) != (circuit_recipe(new), new.dispersion):
        yield "the dispersion"
    if (old.trims or Trims()) != (new.trims or Trims()):
        yield "the trims"
    if not np.isclose(then.noise.loss, now.noise.loss, rtol=1e-6, atol=0):
        yield "the resonator's loss"
