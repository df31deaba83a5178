"""What an AWG can play: its range in Hz, its amplitude steps and its lengths."""

import bisect
import itertools
import math
from collections.abc import Sequence

import numpy as np

from ecdcompiler.device.awg import AWG, Channel, output_of
from ecdcompiler.device.instruments import INSTRUMENTS
from ecdcompiler.device.model import Device, drive_lines
from ecdcompiler.errors import InputError
from ecdcompiler.physics.circuit import spectrum_of
from ecdcompiler.physics.signal import Signal
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.schedule.segments import Loop, Window

_SPARE_STEPS = 4
"""Rounding moves I and Q by up to a step each, here and again on a carrier."""
_FINE_RATE_HZ = 100e9


def signal_of(awg: AWG | None) -> Signal:
    return Signal(awg.sample_rate_ghz * 1e9, awg.bandwidth_mhz * 1e6) if awg else Signal()


def top_code(bits: int) -> int:
    """The integer that stands for full scale."""
    return 2 ** (bits - 1) - 1


def full_scale_hz(awg: AWG, device: Device, channel: str) -> float:
    """|ε| or |Ω| at the DAC's full scale, from the lab's calibration."""
    line: Channel = getattr(awg, channel)
    if line.amplitude is None:
        assert line.full_scale_mhz is not None
        return line.full_scale_mhz * 1e6
    shape = drive_lines(device)[channel].pulse.samples(_FINE_RATE_HZ)
    area_ns = line.pulse_area_ns or float(shape.sum()) * 1e9 / _FINE_RATE_HZ
    angle = (
        1.0 if channel == "resonator" else np.pi / 2 / spectrum_of(device.qubit).charge[1, 0].real
    )
    peak_hz = angle / area_ns / RAD_PER_NS_PER_HZ
    return float(peak_hz * output_of(awg, channel).full_scale / line.amplitude)


def drive_limit_hz(awg: AWG, device: Device, channel: str) -> float:
    """The largest |envelope| that is sure to stay in range once it is rounded."""
    usable = output_of(awg, channel).usable
    return full_scale_hz(awg, device, channel) * (usable - _SPARE_STEPS / top_code(awg.dac_bits))


def rounding_room_hz(awg: AWG, device: Device, channel: str) -> float:
    """The most that rounding can add to |envelope|, here and again on a carrier."""
    return 2 * math.sqrt(2) * full_scale_hz(awg, device, channel) / top_code(awg.dac_bits)


def round_running_sum(values: np.ndarray) -> np.ndarray:
    """Whole numbers whose running sum stays within a half of that of `values`. Zeros stay zero."""
    return np.diff(np.round(np.cumsum(values)), prepend=0)


def quantise(samples_hz: np.ndarray, awg: AWG, device: Device, channel: str) -> np.ndarray:
    """The samples on the DAC's steps, rounded so that each pulse keeps its area."""
    full_scale = full_scale_hz(awg, device, channel)
    step_hz = full_scale / top_code(awg.dac_bits)
    rounded = round_running_sum(np.asarray(samples_hz, complex) / step_hz) * step_hz
    peak = np.abs([samples_hz, rounded]).max(initial=0)
    if not peak <= full_scale * (1 + 1e-12):
        raise InputError(
            f"The {channel} drive peaks at {peak / 1e6:.6g} MHz, over the AWG's full scale of "
            f"{full_scale / 1e6:.6g} MHz. Lengthen the {channel} pulse in the device file, "
            f"{'lower alpha, ' if channel == 'resonator' else ''}or take attenuation out of the "
            "line and calibrate it again."
        )
    return rounded


def playable_length(awg: AWG, samples: int) -> int:
    """The shortest waveform that the AWG accepts and that holds this many samples."""
    steps = math.ceil(max(samples, awg.min_samples) / awg.granularity_samples)
    return steps * awg.granularity_samples


def edge_guard(awg: AWG | None) -> int:
    """The idle samples before an edge, into which an export can shift the delayed channel.

    Edges are where a readout's window or a loop's pass starts or stops. Instruments align their
    channels there, so a delay cannot be a wait before the whole program.
    """
    return (
        round(max(awg.resonator.delay_ns, awg.qubit.delay_ns) * awg.sample_rate_ghz) if awg else 0
    )


def edge_length(awg: AWG | None, samples: int) -> int:
    """The least distance between two edges that holds this many samples."""
    if awg is None:
        return samples
    # At 2.4 GS/s, an HDAWG's clock and its UHFQA's tick together only that often.
    shared = 32 if (awg.instrument, awg.sample_rate_ghz) == ("hdawg", 2.4) else 1
    length = playable_length(awg, samples)
    return length + -length % math.lcm(shared, awg.granularity_samples)


def next_edge(awg: AWG | None, previous: int, now: int) -> int:
    """The first place for an edge after pulses that fill the samples from `previous` to `now`."""
    if awg is None or now == previous:
        return now
    return previous + edge_length(awg, now - previous + edge_guard(awg))


def earliest_branch(awg: AWG | None, measure_samples: int) -> int:
    """The first sample of a window that can depend on its outcome."""
    if awg is None:
        return measure_samples
    return edge_length(awg, measure_samples + _samples(awg, awg.latency_ns))


def shortest_branch(awg: AWG | None, pulse_samples: int) -> int:
    """What either branch takes, to turn the frames and play a pulse of this length."""
    if awg is None:
        return pulse_samples
    least = _samples(awg, INSTRUMENTS[awg.instrument].least_branch_ns)
    return edge_length(awg, max(least, pulse_samples and pulse_samples + edge_guard(awg)))


def shortest_window(awg: AWG | None, measure_samples: int, pulse_samples: int) -> int:
    """The least window in which an instrument can measure, and act on the outcome."""
    return earliest_branch(awg, measure_samples) + shortest_branch(awg, pulse_samples)


def plain_window(awg: AWG | None, measure_samples: int) -> int:
    """The least window of a measurement that does not branch, but that another may follow."""
    least = _samples(awg, INSTRUMENTS[awg.instrument].least_window_ns) if awg else 0
    return edge_length(awg, max(measure_samples, least))


def feedback_frames(readouts: Sequence[Window], loops: Sequence[Loop]) -> dict[int, float]:
    """How far the qubit's oscillator has been advanced, by each window's first sample.

    An instrument stores one π pulse, and plays it on that oscillator, which each pass of a loop
    turns. So the chip gets the schedule's `feedback` times exp(-i frame).
    """
    before = [0.0, *itertools.accumulate(loop.count * loop.frames["qubit"] for loop in loops)]
    frames = {}
    for window in readouts:
        done = bisect.bisect(loops, window.start, key=lambda loop: loop.stop)
        frames[window.start] = before[done] + sum(
            max(window.start - loop.start, 0) // loop.length * loop.frames["qubit"]
            for loop in loops[done : done + 1]
        )
    return frames


def latency_note(awg: AWG) -> str:
    default = f", the default for {awg.instrument}" if awg.feedback_latency_ns is None else ""
    return f"the AWG's feedback_latency_ns of {awg.latency_ns:g} ns{default}"


def _samples(awg: AWG, duration_ns: float) -> int:
    return math.ceil(duration_ns * awg.sample_rate_ghz - 1e-6)
