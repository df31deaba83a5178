"""The slope of an output's gain with frequency, which tilts a pulse that it plays on a carrier.

The signal model centres the output's response on the carrier. On a direct line the carrier sits on
that response's flank, and a gain that is linear in frequency adds the envelope's derivative in
quadrature, as DRAG does.
"""

import math
from collections.abc import Iterable

import numpy as np

from ecdcompiler.device.awg import output_of
from ecdcompiler.physics.signal import Signal
from ecdcompiler.schedule.model import Schedule

DB_PER_NEPER = 20 / math.log(10)


def implied_slope(signal: Signal, offset_hz: float) -> float:
    """In dB/GHz, of a plain DAC's hold and low-pass, at this frequency."""
    offset_ghz = offset_hz / 1e9
    angle = math.pi * offset_ghz * signal.sample_ns
    hold = math.pi * signal.sample_ns / math.tan(angle) - 1 / offset_ghz
    return DB_PER_NEPER * (hold - (math.tau * signal.sigma_ns) ** 2 * offset_ghz)


def uncorrected_slope(schedule: Schedule, channel: str) -> float:
    """That of a direct line whose profile gives none. A slope that it gives, exports undo."""
    awg, carrier_hz = schedule.awg, schedule.lines[channel].carrier_hz
    if awg is None or not getattr(awg, channel).direct:
        return 0.0
    stated = getattr(awg, channel).slope_db_per_ghz is not None
    playable = (
        output_of(awg, channel).has_plain_dacs and 0 < carrier_hz < schedule.sample_rate_hz / 2
    )
    return implied_slope(schedule.signal, carrier_hz) if playable and not stated else 0.0


def delivered(schedule: Schedule, channel: str) -> np.ndarray:
    """The samples that a flat line would need, to deliver what this one does."""
    samples = np.asarray(schedule.lines[channel].samples, complex)
    if not (slope := uncorrected_slope(schedule, channel)):
        return samples
    pulses = ((s.start, s.stop) for s in schedule.segments if s.channel == channel)
    return levelled(samples, pulses, -slope, schedule.sample_rate_hz)


def levelled(
    envelope: np.ndarray, pulses: Iterable[tuple[int, int]], db_per_ghz: float, rate_hz: float
) -> np.ndarray:
    """The envelope that a line of this slope turns into `envelope`, to first order."""
    at_edges = np.pad((envelope[1:] + envelope[:-1]) / 2, 1)
    at_edges[[edge for pulse in pulses for edge in pulse]] = 0  # each pulse stays in its samples
    return envelope + db_per_ghz / DB_PER_NEPER * 1e-9 * rate_hz * np.diff(at_edges) / (2j * np.pi)
