"""The waveforms of the out-and-back experiment."""

import cmath
import dataclasses
import math
from typing import Literal

import numpy as np
from pydantic import Field

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.calibration.ramps import check_delay
from ecdcompiler.calibration.summary import GivenCalibration, as_calibrated
from ecdcompiler.compiler.lowering import lower
from ecdcompiler.compiler.options import Options
from ecdcompiler.device.awg import GivenAWG, as_awg
from ecdcompiler.errors import InputError
from ecdcompiler.experiments.out_and_back.journey import MAX_DELAY_NS, Journey, surviving_share
from ecdcompiler.files.model import Model, Real
from ecdcompiler.limits import MAX_DISPLACEMENT
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.program.gates import Displace, Gate, Rotation, Wait
from ecdcompiler.program.model import Program
from ecdcompiler.schedule.drive_limits import DriveLimits
from ecdcompiler.schedule.hardware import quantise, signal_of
from ecdcompiler.schedule.lines import with_samples
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.segments import Segment


class _Point(Model):
    alpha: Real = Field(gt=0, le=MAX_DISPLACEMENT)
    phase_rad: Real
    qubit: Literal["g", "e"]
    delay_ns: Real = Field(gt=0, le=MAX_DELAY_NS)


def compile_out_and_back(
    device: GivenCalibration,
    *,
    alpha: float,
    phase_rad: float,
    qubit: str = "g",
    delay_ns: float = 1000.0,
    awg: GivenAWG = None,
) -> Schedule:
    """One point of the experiment: displace by α, wait, and displace by -α exp(i phase_rad).

    The resonator is back in its vacuum if phase_rad = -2π (f_q - f_d) × delay. The second pulse is
    smaller by what κ takes meanwhile. Nothing else is corrected, for the rest is to be measured.

    Args:
        device: As `compile` takes it. A rough χ will do.
        alpha: The displacement, which may lie outside the safe range.
        phase_rad: The second pulse's phase against the carrier.
        qubit: "e" starts with a π pulse.
        delay_ns: Between the centres of the two pulses. It is rounded to whole samples.
        awg: An AWG profile or its file.

    >>> import ecdcompiler as ecd
    >>> schedule = ecd.compile_out_and_back("device1", alpha=20, phase_rad=-0.1, qubit="e")
    >>> [(segment.kind, segment.start) for segment in schedule.segments]
    [('rotation', 2), ('displace', 24), ('displace', 1024)]
    """
    point = _Point.parse(
        {"alpha": alpha, "phase_rad": phase_rad, "qubit": qubit, "delay_ns": delay_ns}, "Options"
    )
    chip, awg = as_calibrated(device), as_awg(awg)
    device, signal = chip.device, signal_of(awg)
    shape = device.resonator.pulse.samples(signal.rate_hz)
    pulse_ns = len(shape) * signal.sample_ns
    check_delay(point.delay_ns, pulse_ns)
    # ε = A δ(t) moves the resonator by -iA.
    gain = device.trims.resonator_gain if device.trims else 1
    unit_pulse = 1j * shape / (shape.sum() * signal.sample_ns * gain)
    peak, limits = point.alpha * np.abs(unit_pulse).max(), DriveLimits(device, awg, "resonator")
    if peak > limits.tightest:
        raise InputError(
            f"α = {point.alpha:g} {limits.excess(peak)}. Keep α under "
            f"{math.floor(10 * point.alpha * limits.tightest / peak) / 10:g}, or widen "
            "resonator.pulse.sigma_ns."
        )

    # The compiler lays out the π pulse, with waits where the two plain pulses then go.
    flip: list[Gate] = [Rotation(math.pi)] if point.qubit == "e" else []
    if flip and device.buffer_ns:
        flip.append(Wait(math.ceil(device.buffer_ns / signal.sample_ns - 1e-6) * signal.sample_ns))
    gap = Wait(point.delay_ns - pulse_ns)
    layout = lower(Program((*flip, Wait(pulse_ns), gap, Wait(pulse_ns))), chip, Options(), awg)
    *_, out, _, back = layout.spans
    delay_ns = (back.start - out.start) * signal.sample_ns
    returning = -point.alpha * surviving_share(device, delay_ns) * cmath.exp(1j * point.phase_rad)
    samples, segments, gates = np.zeros_like(layout.resonator), list(layout.segments), []
    for gate, span, move in ((len(flip), out, point.alpha), (len(flip) + 2, back, returning)):
        samples[span.start : span.stop] = move * unit_pulse / RAD_PER_NS_PER_HZ
        segments.append(Segment("resonator", "displace", gate, span.start, span.length))
        gates.append(Displace(move * cmath.exp(1j * span.frames["resonator"])))

    notes = [*layout.notes, "This is a measurement, and no gate: there is no ideal to check it by."]
    if point.alpha > (safe := chip.safe).alpha:
        notes.append(f"α is past the safe range, which ends at {safe.alpha:.4g}: {safe.reason}.")
    played = {"resonator": quantise(samples, awg, device, "resonator") if awg else samples}
    return dataclasses.replace(
        layout,
        lines=with_samples(layout.lines, played.get),
        program=Program.parse({"gates": [*flip, gates[0], gap, gates[1]]}, "Program"),
        options={"out_and_back": point.replace(delay_ns=delay_ns).to_dict()},
        segments=tuple(segments),
        spans=tuple(
            dataclasses.replace(span, peak_alpha=point.alpha * (index >= len(flip)))
            for index, span in enumerate(layout.spans)
        ),
        notes=tuple(notes),
    )


def scan_points(
    chip: CalibratedDevice, max_alpha: float, alphas: int, phases: int, delay_ns: float
) -> list[tuple[str, float, float]]:
    """The qubit's state, α and the phase of each point, around where the return is expected."""
    radii = max_alpha * np.arange(1, alphas + 1) / alphas
    centres = Journey(chip.device, delay_ns).return_phases(chip.dispersion, radii)
    steps = np.arange(phases) - (phases - 1) / 2
    return [
        (state, float(alpha), round(float(centre + step * min(0.5 / alpha, math.tau / phases)), 6))
        for state, branch in zip("ge", centres, strict=True)
        for alpha, centre in zip(radii, branch, strict=True)
        for step in steps
    ]
