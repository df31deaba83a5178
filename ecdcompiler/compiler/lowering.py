"""From a gate list to a schedule."""

import numpy as np

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.calibration.measurement import assumptions
from ecdcompiler.compiler.blocks import blocks_of
from ecdcompiler.compiler.options import Options
from ecdcompiler.compiler.rules import Rules, TunedRuns
from ecdcompiler.compiler.timeline import Timeline
from ecdcompiler.device.awg import AWG
from ecdcompiler.device.model import Device
from ecdcompiler.errors import InputError
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.program.model import Program
from ecdcompiler.progress import Progress, quiet
from ecdcompiler.schedule.hardware import playable_length, quantise, signal_of
from ecdcompiler.schedule.lines import Line
from ecdcompiler.schedule.loops import unfolded
from ecdcompiler.schedule.model import Schedule

_MAX_TURN_PER_SIGMA = 0.3  # rad; past it a plain Gaussian no longer acts as a kick


def lower(
    program: Program,
    chip: CalibratedDevice,
    options: Options,
    awg: AWG | None,
    progress: Progress = quiet,
    tuned: TunedRuns | None = None,
) -> Schedule:
    """Gate by gate, but for the `tuned` runs."""
    rules = opened(chip, options, awg)
    rules.tuned = tuned or {}
    rules.lower(blocks_of(program), progress)
    if note := close(rules.timeline):
        rules.notes[note] = None
    return schedule_of(rules, program, chip.device, options)


def opened(chip: CalibratedDevice, options: Options, awg: AWG | None) -> Rules:
    """Rules whose timeline is ready for the first gate."""
    _check_carrier(chip)
    device, signal = chip.device, signal_of(awg)
    rules = Rules(chip, signal, options, awg)
    if options.repump and not device.resonator.loss_khz:
        rules.notes["There is no repump, because the device has no loss to make up for."] = None
    rules.timeline.advance(signal.tail)
    return rules


def close(timeline: Timeline) -> str | None:
    """Add the zeros after the last gate. Gives a note if the AWG asks for more of them."""
    awg = timeline.awg
    timeline.advance(timeline.signal.tail)
    if timeline.readouts:
        timeline.advance(timeline.next_edge() - timeline.now)
    if awg and (padding := playable_length(awg, timeline.now) - timeline.now):
        timeline.advance(padding)
        return f"{padding} zeros are added at the end, for a length that the AWG takes."
    return None


def schedule_of(rules: Rules, program: Program, device: Device, options: Options) -> Schedule:
    """What a closed timeline holds."""
    timeline = rules.timeline
    awg, signal = timeline.awg, timeline.signal

    def on_the_dac(samples_hz: np.ndarray, channel: str) -> np.ndarray:
        return quantise(samples_hz, awg, device, channel) if awg else samples_hz

    feedback = rules.feedback
    first_passes = {
        "lines": {
            name: Line(on_the_dac(timeline.samples_hz(name), name), carrier, timeline.frames[name])
            for name, carrier in rules.carriers_hz.items()
        },
        "segments": tuple(sorted(timeline.segments, key=lambda segment: segment.start)),
        **{name: tuple(getattr(timeline, name)) for name in ("spans", "readouts", "loops")},
    }
    return Schedule(
        **unfolded(first_passes),
        feedback=None if feedback is None else on_the_dac(feedback / RAD_PER_NS_PER_HZ, "qubit"),
        sample_rate_hz=signal.rate_hz,
        bandwidth_hz=signal.bandwidth_hz,
        device=device,
        program=program,
        awg=awg,
        options=options.to_dict(),
        notes=(*program.notes, *assumptions(device), *(awg.notes if awg else ()), *rules.notes),
    )


def _check_carrier(chip: CalibratedDevice) -> None:
    device, dispersion = chip.device, chip.dispersion
    detuning_hz = float(dispersion.delta_eff_hz(0))
    limit_hz = _MAX_TURN_PER_SIGMA / device.resonator.pulse.sigma_ns / RAD_PER_NS_PER_HZ
    if abs(detuning_hz) > limit_hz:
        raise InputError(
            f"resonator.carrier_ghz = {dispersion.carrier_hz / 1e9:.9g} GHz is "
            f"{abs(detuning_hz) / 1e6:.4g} MHz off the resonator, over the "
            f"{limit_hz / 1e6:.3g} MHz that its pulses cover. Set it to "
            f"{(dispersion.carrier_hz + detuning_hz) / 1e9:.9f}, or leave it out. An intermediate "
            "frequency belongs in the AWG profile."
        )
