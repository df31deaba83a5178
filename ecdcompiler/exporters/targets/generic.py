"""Plain arrays, with the carrier, the delays and any repeats written into the samples."""

import cmath
import io
import math
from collections.abc import Sequence

import numpy as np

from ecdcompiler.device.awg import AWG, memory_of
from ecdcompiler.exporters.drive_lines import OutputLine
from ecdcompiler.exporters.loop_layout import Files
from ecdcompiler.exporters.memory_fit import SHORTEN, TooLarge
from ecdcompiler.exporters.outline import Node, in_time
from ecdcompiler.exporters.sequencer_steps import as_int16, columns
from ecdcompiler.limits import MAX_SAMPLES
from ecdcompiler.schedule.hardware import round_running_sum, top_code


def width_of(line: OutputLine) -> int:
    """Columns of I and Q, or one column for a direct line."""
    return 2 if line.lo_hz else 1


def require_room(lines: list[OutputLine], length: int, awg: AWG | None) -> None:
    for line in lines:
        width = width_of(line)
        limit = min(memory_limit(awg, line.name) or math.inf, width * MAX_SAMPLES)
        if width * length > limit:
            raise TooLarge(
                f"The {line.name} arrays need {width * length:,} samples, over the limit of "
                f"{limit:,}. {SHORTEN}"
            )


def render(line: OutputLine, rate_hz: float, repeats: int, length: int) -> np.ndarray:
    """What a line's DACs put out."""
    frames = np.exp(1j * line.frame_rad * np.arange(repeats))
    samples = _on_carrier(np.outer(frames, line.samples).ravel(), line, rate_hz)
    return np.pad(samples, ((line.delay, length - line.delay - len(samples)), (0, 0)))


def write(
    stem: str,
    line: OutputLine,
    arrays: Sequence[np.ndarray],
    awg: AWG | None,
    *,
    is_scan: bool = False,
) -> Files:
    """Floats and integers. With no full scale there are only floats, in Hz."""
    forms = {f"{stem}_hz" if awg is None else stem: np.array(arrays)}
    if awg:
        top, cycles = top_code(awg.dac_bits), line.oscillator_hz / (awg.sample_rate_ghz * 1e9)
        codes = np.array([_round_on_carrier(array * top, cycles) for array in arrays])
        forms[f"{stem}_int16"] = as_int16(codes, top) << (16 - awg.dac_bits)
    files: Files = {}
    for name, stack in forms.items():
        stack = stack if stack.shape[2] > 1 else stack[:, :, 0]
        files |= {f"{name}.npy": _npy(stack)} if is_scan else _both_formats(name, stack[0])
    return files


def write_feedback(
    qubit: OutputLine, nodes: Sequence[Node], length: int, awg: AWG | None, rate_hz: float
) -> Files:
    """Markers for each measurement and for each branch, and the π pulse of a reset."""
    markers = np.zeros((length, 2), np.uint8)
    for start, readout in in_time(nodes):
        markers[start : start + readout.measure, 0] = 1
        markers[start + readout.wait : start + readout.length, 1] = 1
    files = _both_formats("markers", markers)
    if qubit.feedback is not None:
        files |= write("reset_pulse", qubit, [_on_carrier(qubit.feedback, qubit, rate_hz)], awg)
    return files


def int16_full_scale(awg: AWG) -> int:
    """A DAC of fewer than 16 bits takes the top ones."""
    return top_code(awg.dac_bits) << (16 - awg.dac_bits)


def memory_limit(awg: AWG | None, channel: str) -> int | None:
    """A named instrument's memory binds its own target, not arrays that may go elsewhere."""
    return memory_of(awg, channel) if awg and awg.instrument == "generic" else None


def _on_carrier(samples: np.ndarray, line: OutputLine, rate_hz: float) -> np.ndarray:
    # A held sample stands for the middle of its interval.
    cycles = line.oscillator_hz / rate_hz * (np.arange(len(samples)) + 0.5)
    return columns(samples * np.exp(2j * np.pi * cycles))[:, : width_of(line)]


def _round_on_carrier(array: np.ndarray, cycles_per_sample: float) -> np.ndarray:
    """Whole numbers that keep each pulse's area as the chip sees it, about the carrier.

    Each sample pays back the error so far, which turns with the carrier. Zeros stay zero.
    """
    width = array.shape[1]
    samples = array @ np.array([1, 1j])[:width]
    if not cycles_per_sample:
        return columns(round_running_sum(samples))[:, :width]
    playing = np.flatnonzero(samples)
    excess, codes = 0j, []
    gaps = np.diff(playing, prepend=0).tolist()
    for gap, wanted in zip(gaps, samples[playing].tolist(), strict=True):
        excess *= cmath.rect(1, math.tau * cycles_per_sample * gap)
        owed = wanted - excess
        codes.append(complex(round(owed.real), round(owed.imag) if width > 1 else 0))
        excess = codes[-1] - owed
    rounded = np.zeros(len(samples), complex)
    rounded[playing] = codes
    return columns(rounded)[:, :width]


def _both_formats(stem: str, array: np.ndarray) -> Files:
    cells = [map(repr, column) for column in array.reshape(len(array), -1).T.tolist()]
    text = "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"
    return {f"{stem}.npy": _npy(array), f"{stem}.csv": text}


def _npy(array: np.ndarray) -> bytes:
    binary = io.BytesIO()
    np.save(binary, array)
    return binary.getvalue()
