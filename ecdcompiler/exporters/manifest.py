"""The record that goes with every export: what to set on the instrument, and what was checked."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecdcompiler.device.awg import READ_AS_GENERIC, Channel, memory_of
from ecdcompiler.exporters.array_layout import Arrays
from ecdcompiler.exporters.batches import PointBatch
from ecdcompiler.exporters.drive_lines import OutputLine, modulator_of
from ecdcompiler.exporters.loop_layout import Block, Files
from ecdcompiler.exporters.outline import Node, ReadoutNode, in_time, leaves, readouts_of
from ecdcompiler.exporters.targets import generic
from ecdcompiler.files.tables import csv_text
from ecdcompiler.schedule.lines import sample_count
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.slope import implied_slope, uncorrected_slope
from ecdcompiler.version import __version__

Manifest = dict[str, Any]

_HARMLESS_DB_PER_GHZ = 2
"""Such a slope costs the default π pulse about 4e-5."""
_BRANCH_COLUMNS = (
    *("outcome", "name", "keep", "start_ns", "measured_ns", "branch_ns", "pulse_ns", "stop_ns"),
    "resonator_turn_rad",
)


def of_blocks(
    schedule: Schedule, check: Manifest | None, target: str, blocks: list[Block], peaks: np.ndarray
) -> Manifest:
    """The manifest of a sequencer's export. Of a scan's batches, it gives the fullest."""
    block, sample_ns = blocks[0], schedule.signal.sample_ns
    lines = [part.line for part in block.parts]
    manifest = _common(schedule, check, target, lines, peaks, block.repeats)
    manifest["period_ns"] = block.period * sample_ns
    for channel, part in enumerate(block.parts):
        tracks = [each.parts[channel].track for each in blocks]
        fullest = max(tracks, key=block.sequencer.memory_for)
        area_error_s = max(track.area_error for track in tracks) * sample_ns * 1e-9
        manifest["channels"][part.name] |= {
            "lead_in_ns": part.lead_in * sample_ns,
            "storage": ", ".join(dict.fromkeys(track.storage for track in tracks)),
            "shapes": len(fullest.shapes),
            "memory_used_samples": block.sequencer.memory_for(fullest),
            "memory_samples": memory_of(block.awg, part.name),
            "area_error_rad": math.tau * (part.line.full_scale_hz or 1) * float(area_error_s),
        }
    if block.is_plain and (padding := block.period - sample_count(schedule.lines)):
        manifest["notes"].append(
            f"A delay is finer than the sequencer's grid, so each block ends with "
            f"{padding * sample_ns:.3g} ns of idle time that the check did not play."
        )
    return manifest | _readouts(block.nodes, block.repeats, block.rest_us)


def of_arrays(
    schedule: Schedule, check: Manifest | None, arrays: Arrays, batches: list[PointBatch]
) -> Manifest:
    """The manifest of the generic export."""
    manifest = _common(schedule, check, "generic", arrays.lines, arrays.peaks, arrays.repeats)
    manifest["int16_full_scale"] = schedule.awg and generic.int16_full_scale(schedule.awg)
    manifest["padding_samples"] = arrays.length - arrays.repeats * sample_count(schedule.lines)
    samples = arrays.length * max(len(batch.points) for batch in batches)
    for line in arrays.lines:
        manifest["channels"][line.name] |= {
            "storage": "whole",
            "memory_used_samples": samples * generic.width_of(line),
            "memory_samples": generic.memory_limit(schedule.awg, line.name),
        }
    if any(readout.turn or readout.branch for readout in readouts_of(arrays.nodes)):
        manifest["notes"].append(
            "The arrays are for the outcome g throughout. Your own program must take the "
            "branches in branches.csv."
        )
    return manifest | _readouts(arrays.nodes, 1, None)


def branch_table(schedule: Schedule, nodes: Sequence[Node]) -> Files:
    """A row for each outcome of one block, in the order in which they are saved."""
    rows = []
    for outcome, (start, readout) in enumerate(in_time(nodes)):
        branch = readout.wait if readout.branch else None
        pulse = None if readout.pulse_at is None else readout.wait + readout.pulse_at
        times = (
            None if samples is None else round((start + samples) * schedule.signal.sample_ns, 6)
            for samples in (0, readout.measure, branch, pulse, readout.length)
        )
        rows.append((outcome, readout.label, readout.keep, *times, readout.turn))
    return {"branches.csv": csv_text(_BRANCH_COLUMNS, rows)} if rows else {}


def _readouts(nodes: Sequence[Node], repeats: int, rest_us: int | None) -> Manifest:
    """A program of the first version would take the block for one with no measurement."""
    outcomes = {
        node.label: times // repeats
        for node, times in leaves(nodes)
        if isinstance(node, ReadoutNode)
    }
    return {"format_version": 2, "outcomes": outcomes, "rest_us": rest_us} if outcomes else {}


def _common(
    schedule: Schedule,
    check: Manifest | None,
    target: str,
    lines: list[OutputLine],
    peaks: np.ndarray,
    repeats: int,
) -> Manifest:
    channels = zip(lines, peaks.tolist(), strict=True)
    return {
        "format_version": 1,
        "ecdcompiler_version": __version__,
        "target": target,
        "device": schedule.device.name,
        "program": schedule.program.name,
        "checked": check is not None,
        "check": check,
        "sample_rate_hz": schedule.sample_rate_hz,
        "period_ns": schedule.duration_ns,
        "repeats": repeats,
        "channels": {line.name: _channel(schedule, line, peak) for line, peak in channels},
        "awg": schedule.awg and schedule.awg.to_dict(),
        "notes": _notes(schedule, check) + _slope_notes(schedule, target, lines[1]),
    }


def _channel(schedule: Schedule, line: OutputLine, peak: float) -> dict[str, Any]:
    return {
        "full_scale_hz": line.full_scale_hz,
        "peak_hz": peak * (line.full_scale_hz or 1),
        "headroom_db": -20 * math.log10(peak) if line.full_scale_hz and peak else None,
        "carrier_hz": line.carrier_hz,
        "local_oscillator_hz": line.lo_hz,
        "oscillator_hz": line.oscillator_hz,
        "iq_sign": line.iq_sign,
        "delay_ns": line.delay * 1e9 / schedule.sample_rate_hz,
        "frame_update_rad": line.frame_rad,
    }


def _notes(schedule: Schedule, check: Manifest | None) -> list[str]:
    notes = [note for note in schedule.notes if note == READ_AS_GENERIC]
    if "out_and_back" in schedule.options:
        notes.append(
            "UNCHECKED: an out-and-back is a measurement, with no gates to check it against."
        )
    elif check is None:
        notes.append(
            "UNCHECKED: no simulation has played these samples. Run `ecdcompiler verify --record` "
            "on their file, and export it again."
        )
    if schedule.awg is None:
        notes.append(
            "With no AWG profile the full scale is unknown, so the arrays are in Hz and none is "
            "int16. Compile with --awg for those."
        )
    for name in schedule.lines:
        wiring: Channel | None = getattr(schedule.awg, name, None)
        if wiring and wiring.amplitude and wiring.pulse_area_ns is None:
            notes.append(
                f"The {name} amplitude is taken to be that of the device's own pulse shape. If you "
                "calibrated with another, give its sigma_ns and chop, or its pulse_area_ns."
            )
        if wiring and wiring.slope_db_per_ghz:
            notes.append(
                f"The {name} samples are corrected for a line of {wiring.slope_db_per_ghz:+g} "
                "dB/GHz. The check is of what such a line delivers."
            )
    return notes


def _slope_notes(schedule: Schedule, target: str, qubit: OutputLine) -> list[str]:
    """A tone from an oscillator sits on the flank of the output's response."""
    awg, offset_hz = schedule.awg, qubit.carrier_hz - qubit.lo_hz
    if not (awg and offset_hz and modulator_of(awg, "qubit", target).has_plain_dacs):
        return []
    slope = implied_slope(schedule.signal, offset_hz)
    if awg.qubit.slope_db_per_ghz is not None or abs(slope) < _HARMLESS_DB_PER_GHZ:
        return []
    seen = "includes it" if uncorrected_slope(schedule, "qubit") else "does not see it"
    return [
        f"At {offset_hz / 1e6:.0f} MHz, an output of this rate and bandwidth has a slope of "
        f"{slope:+.1f} dB/GHz. That tilts the qubit's pulses, and the check {seen}. Give your "
        "line's slope as qubit.slope_db_per_ghz, and the export corrects for it."
    ]
