"""Each channel as the instrument must play it. All the signs of an export start here.

The chip sees Re[ε exp(-iωt)], while instruments play Re[z exp(+iωt)] = I cos - Q sin. So z = ε*.
After a block, every later ε must be turned by exp(-i frame), which advances the instrument's
oscillator by +frame. A mixer with iq_sign = -1 mirrors z, the oscillator and the frame once more.
"""

import math
from dataclasses import dataclass

import numpy as np

from ecdcompiler.device.awg import AWG, Channel, output_of
from ecdcompiler.device.instruments import Output
from ecdcompiler.errors import InputError
from ecdcompiler.schedule.hardware import full_scale_hz, top_code
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.slope import levelled

Pulses = tuple[tuple[int, int], ...]
"""The start and stop of each, in samples."""

RECOMPILE = "Recompile with `ecdcompiler compile ... --awg PROFILE.toml`"
_LARGEST_SAMPLE = 1 - 2 / top_code(16)
"""Of full scale. An OPX and a QICK stop just short of it, and rounding takes a step."""


@dataclass(frozen=True, eq=False)
class OutputLine:
    name: str
    samples: np.ndarray  # z, as a fraction of full scale
    pulses: Pulses
    full_scale_hz: float | None  # with no profile None, and the samples are in Hz
    carrier_hz: float
    lo_hz: float  # zero on a direct line
    iq_sign: int
    frame_rad: float  # how far the instrument's oscillator advances after the block
    delay: int  # in samples
    feedback: np.ndarray | None = None  # a reset's π pulse, in the form of `samples`

    @property
    def oscillator_hz(self) -> float:
        return self.iq_sign * (self.carrier_hz - self.lo_hz)

    @property
    def peak(self) -> float:
        played = self.samples if self.feedback is None else np.append(self.samples, self.feedback)
        return float(np.abs(played).max())


def modulator_of(awg: AWG, name: str, target: str) -> Output:
    """Whose oscillators make the carrier. Plain arrays get no help from the instrument's."""
    own = output_of(awg, name)
    return Output(own.band_mhz) if target == "generic" else own


def lines_of(schedule: Schedule, target: str) -> list[OutputLine]:
    return [_line_of(schedule, name, target) for name in schedule.lines]


def _line_of(schedule: Schedule, name: str, target: str) -> OutputLine:
    """One channel of a schedule, or an InputError if its AWG cannot play it."""
    samples, carrier_hz, frame_rad = vars(schedule.lines[name]).values()
    if not math.isfinite(carrier_hz + frame_rad):
        raise InputError(f"The {name} carrier or frame is not a finite number. Recompile.")
    awg = schedule.awg
    wiring: Channel | None = getattr(awg, name, None)
    pulses = tuple((s.start, s.stop) for s in schedule.segments if s.channel == name)
    sign = wiring.iq_sign if wiring else 1
    full_scale = full_scale_hz(awg, schedule.device, name) if awg else None

    def as_played(samples_hz: np.ndarray, pulses: Pulses) -> np.ndarray:
        envelope = np.asarray(samples_hz, complex)
        if wiring and wiring.slope_db_per_ghz:
            envelope = levelled(envelope, pulses, wiring.slope_db_per_ghz, schedule.sample_rate_hz)
        return (envelope.conj() if sign > 0 else envelope) / (full_scale or 1)

    feedback = schedule.feedback if name == "qubit" else None
    line = OutputLine(
        name=name,
        samples=as_played(samples, pulses),
        pulses=pulses,
        full_scale_hz=full_scale,
        carrier_hz=carrier_hz,
        lo_hz=_lo_hz(awg, target, name, carrier_hz) if awg else carrier_hz,
        iq_sign=sign,
        frame_rad=math.remainder(sign * frame_rad, math.tau),
        delay=round(wiring.delay_ns * 1e-9 * schedule.sample_rate_hz) if wiring else 0,
        feedback=None if feedback is None else as_played(feedback, ((0, len(feedback)),)),
    )
    largest = min(_LARGEST_SAMPLE, output_of(awg, name).usable) if awg else math.inf
    if full_scale and not line.peak <= largest:
        raise InputError(
            f"The {name} drive peaks at {line.peak * full_scale / 1e6:.6g} MHz, over the "
            f"{largest * full_scale / 1e6:.6g} MHz that the AWG can play. {RECOMPILE}."
        )
    return line


def _lo_hz(awg: AWG, target: str, name: str, carrier_hz: float) -> float:
    wiring: Channel = getattr(awg, name)
    output = modulator_of(awg, name, target)
    nyquist_mhz = math.inf if output.synthesises_carrier else 500 * awg.sample_rate_ghz
    band_mhz = wiring.band_mhz or output.band_mhz
    reach_hz, step_hz = 1e6 * min(band_mhz, nyquist_mhz), 1e6 * (output.lo_step_mhz or 0)
    if wiring.lo_ghz is not None:
        lo_hz = float(round(wiring.lo_ghz * 1e9))
    elif wiring.if_mhz is not None:
        lo_hz = carrier_hz - wiring.if_mhz * 1e6
    elif wiring.direct or output.synthesises_carrier or (step_hz and carrier_hz < reach_hz):
        lo_hz = 0.0
    elif step_hz:
        # Only even steps give the same phase each time that they are set.
        lo_hz = round(carrier_hz / (2 * step_hz)) * 2 * step_hz
    else:
        lo_hz = carrier_hz

    offset_hz, hardware = carrier_hz - lo_hz, wiring.output or awg.instrument
    if lo_hz < 0:
        raise InputError(
            f"{name}.if_mhz = {offset_hz / 1e6:g} MHz is above the carrier, {carrier_hz / 1e6:.6g} "
            "MHz. For a line with no mixer, write direct = true in its place, and recompile."
        )
    low, high = output.range_ghz or (0, math.inf)
    for what, ghz in (("carrier", carrier_hz / 1e9), ("local oscillator", lo_hz / 1e9)):
        if not low <= ghz <= high:
            raise InputError(
                f"The {name} {what} is at {ghz:.6g} GHz, outside the {low:g} to {high:g} GHz of "
                f"{hardware}. Give the profile's [{name}] another output or lo_ghz, and recompile."
            )
    if abs(offset_hz) >= reach_hz:
        remedy = (
            "an if_mhz in place of direct"
            if wiring.direct
            else "a nearer lo_ghz or a smaller if_mhz"
        )
        limit = f"at {awg.sample_rate_ghz:g} GS/s reaches"
        if abs(offset_hz) < 1e6 * nyquist_mhz:
            limit, remedy = "has an analogue band of", f"{remedy}, or your line's own band_mhz"
        else:
            reach_hz = 1e6 * nyquist_mhz
        raise InputError(
            f"The {name} carrier, {carrier_hz / 1e6:.6g} MHz, needs an oscillator at "
            f"{offset_hz / 1e6:.6g} MHz, but {hardware} {limit} ±{reach_hz / 1e6:g} MHz. Give the "
            f"profile's [{name}] {remedy}, and recompile."
        )
    if step_hz and abs(math.remainder(lo_hz, step_hz)) > 1:
        raise InputError(
            f"The {name} centre frequency would be {lo_hz / 1e9:.9g} GHz, but {awg.instrument} "
            f"sets it in steps of {step_hz / 1e6:g} MHz. Give the profile's [{name}] lo_ghz = "
            f"{round(lo_hz / step_hz) * step_hz / 1e9:g} and no if_mhz, and recompile."
        )
    return lo_hz
