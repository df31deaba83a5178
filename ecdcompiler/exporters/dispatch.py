"""From a schedule or a scan, and a target, to the content of an export or the reason for none."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ecdcompiler.device.awg import AWG
from ecdcompiler.device.instruments import INSTRUMENTS
from ecdcompiler.errors import InputError
from ecdcompiler.exporters import manifest
from ecdcompiler.exporters.array_layout import Arrays
from ecdcompiler.exporters.batches import PointBatch, batches_of
from ecdcompiler.exporters.drive_lines import RECOMPILE
from ecdcompiler.exporters.folder import BATCH_COLUMN, INDEX
from ecdcompiler.exporters.loop_layout import Block, Files, LoopLayout, Points
from ecdcompiler.exporters.sequencer_steps import Sequencer
from ecdcompiler.exporters.targets import laboneq, openpulse, qblox, qick, qm, seqc
from ecdcompiler.schedule.consistency import check_samples
from ecdcompiler.schedule.hardware import playable_length
from ecdcompiler.schedule.lines import sample_count
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.scan.model import CompiledScan
from ecdcompiler.schedule.scan.table import index_columns, table_text


@dataclass(frozen=True)
class Exporter:
    sequencers: Mapping[str, Sequencer]  # by the instruments that it serves
    write: Callable[[Block], Files]
    notes: Callable[[Block], list[str]] = lambda block: []


_SEQUENCED = {
    "qm": Exporter(qm.SEQUENCERS, qm.write),
    "seqc": Exporter(seqc.SEQUENCERS, seqc.write, seqc.notes),
    "laboneq": Exporter(laboneq.SEQUENCERS, laboneq.write, laboneq.notes),
    "qblox": Exporter({"qblox": qblox.SEQUENCER}, qblox.write),
    "qick": Exporter({"qick": qick.SEQUENCER}, qick.write),
    "openpulse": Exporter(dict.fromkeys(INSTRUMENTS, openpulse.SEQUENCER), openpulse.write),
}
TARGETS = ("generic", *_SEQUENCED)
"""No parameter can have a name with a space."""


@dataclass(frozen=True)
class Plan:
    manifest: manifest.Manifest
    files: Callable[[], Files]


def targets_for(awg: AWG) -> list[str]:
    """The targets that suit an instrument, its own first."""
    suited = [name for name, target in _SEQUENCED.items() if awg.instrument in target.sequencers]
    return ["generic", *suited] if awg.instrument == "generic" else [*suited, "generic"]


def plan(schedule: Schedule, to: str, repeats: int = 1) -> Plan:
    """Everything that can refuse a schedule for not fitting, before any file is made."""
    record, (batch,), tables = _laid_out([schedule], schedule.check, to, repeats)
    return Plan(record, lambda: batch.files() | tables)


def plan_scan(scan: CompiledScan, to: str) -> Plan:
    """Each batch has a folder of its own, and they share the index and the loader."""
    record, batches, tables = _laid_out(scan, scan.check, to, 1)
    folders = [f"batch_{number:0{len(str(len(batches) - 1))}}" for number in range(len(batches))]
    record["scan"] = {
        "points": len(scan),
        "parameters": list(scan.values),
        "batches": [
            {"folder": folder, "first_point": batch.points.start, "points": len(batch.points)}
            for folder, batch in zip(folders, batches, strict=True)
        ],
    }
    numbers = np.repeat(np.arange(len(batches)), [len(batch.points) for batch in batches])
    tables[INDEX] = table_text(index_columns(scan) | {BATCH_COLUMN: numbers})

    def files() -> Files:
        return tables | {
            name if name.endswith(".py") else f"{folder}/{name}": content
            for folder, batch in zip(folders, batches, strict=True)
            for name, content in batch.files().items()
        }

    return Plan(record, files)


def _laid_out(
    points: Points, check: manifest.Manifest | None, to: str, repeats: int
) -> tuple[manifest.Manifest, list[PointBatch], Files]:
    first, awg = points[0], points[0].awg
    check_samples(vars(first), "The schedule")
    if awg:
        _require_grid(first, awg)
    if to == "generic":
        arrays = Arrays(points, repeats)
        batches = batches_of(len(points), arrays.batch)
        record = manifest.of_arrays(first, check, arrays, batches)
        return record, batches, manifest.branch_table(first, arrays.nodes)
    target = _SEQUENCED[to]
    if awg is None or awg.instrument not in target.sequencers:
        raise _wrong_instrument(awg, to)
    sequencer = target.sequencers[awg.instrument]
    layout = LoopLayout(points, awg, to, sequencer, repeats, checked=bool(check))
    blocks: dict[range, Block] = {}

    def batch(some: range) -> PointBatch:
        blocks[some] = layout.block(some)
        files = target.write(blocks[some])  # now, since a program can outgrow its sequencer too
        return PointBatch(some, lambda: files)

    batches = batches_of(len(points), batch)
    chosen = [blocks[each.points] for each in batches]
    record = manifest.of_blocks(first, check, to, chosen, layout.peaks)
    record["notes"] += target.notes(chosen[0])
    return record, batches, manifest.branch_table(first, layout.nodes)


def _wrong_instrument(awg: AWG | None, to: str) -> InputError:
    names = " or ".join(f'"{name}"' for name in _SEQUENCED[to].sequencers)
    if awg is None:
        return InputError(
            f"This schedule was compiled with no AWG profile, so the full-scale drive that {to} "
            f"needs is unknown. {RECOMPILE}, whose instrument is {names}."
        )
    return InputError(
        f'This schedule was compiled for instrument = "{awg.instrument}", but {to} needs {names}. '
        f"{RECOMPILE} for that instrument, or export to one of: {', '.join(targets_for(awg))}."
    )


def _require_grid(schedule: Schedule, awg: AWG) -> None:
    length = sample_count(schedule.lines)
    if not math.isclose(schedule.sample_rate_hz, awg.sample_rate_ghz * 1e9):
        raise InputError(
            f"The samples are at {schedule.sample_rate_hz / 1e9:g} GS/s, but the AWG runs at "
            f"{awg.sample_rate_ghz:g} GS/s. {RECOMPILE}."
        )
    if length != playable_length(awg, length):
        raise InputError(
            f"The schedule has {length} samples, but {awg.instrument} needs a multiple of "
            f"{awg.granularity_samples} and at least {awg.min_samples}. {RECOMPILE}."
        )
