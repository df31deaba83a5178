"""The public `export`."""

import numbers
import os
from pathlib import Path

from ecdcompiler.errors import InputError
from ecdcompiler.exporters.dispatch import TARGETS, plan, plan_scan
from ecdcompiler.exporters.encoding import json_text
from ecdcompiler.exporters.folder import MANIFEST, write_folder
from ecdcompiler.exporters.summary import Export
from ecdcompiler.files.text import quoted
from ecdcompiler.schedule.model import GivenSchedule, as_schedule
from ecdcompiler.schedule.scan.file import is_scan_file
from ecdcompiler.schedule.scan.model import CompiledScan, as_compiled_scan

_MAX_REPEATS = 1_000_000


def export(
    schedule: GivenSchedule | CompiledScan,
    to: str,
    folder: str | os.PathLike[str],
    *,
    repeats: int = 1,
) -> Export:
    """Write a schedule or a compiled scan, or its file, into `folder` as an instrument loads it.

    `to` is "generic", "qm", "seqc", "laboneq", "qblox", "qick" or "openpulse". All but the first
    need a schedule that was compiled with an AWG profile. The block plays `repeats` times in a
    row, with its frame updates after each. An earlier export in the folder is replaced.

    A scan gets an index of its points, and a folder for each batch that fits the instrument.

    The result prints as a table, and has the `folder` and the content of its `manifest`.

    >>> import ecdcompiler as ecd
    >>> schedule = ecd.compile([ecd.ECD(1)], "device1", awg="examples/awg/qblox.toml")
    >>> ecd.export(schedule, "qblox", "sequences").manifest["files"]
    ['block.json', 'ecd_qblox.py', 'qubit.json', 'resonator.json']
    """
    target = str(to).strip().lower()
    if target not in TARGETS:
        raise InputError(f"There is no target {quoted(to)}. Choose one of: {', '.join(TARGETS)}.")
    if not (isinstance(repeats, numbers.Integral) and 1 <= repeats <= _MAX_REPEATS):
        raise InputError(
            f"repeats = {quoted(repeats)}, but must be a whole number from 1 to {_MAX_REPEATS:,}."
        )
    is_scan = isinstance(schedule, CompiledScan) or is_scan_file(schedule)
    given = as_compiled_scan(schedule) if is_scan else as_schedule(schedule)
    if is_scan and repeats != 1:
        raise InputError(
            f"repeats = {repeats}, but a scan plays each point once. Put a repeat block in its "
            "gates, or take more shots on the instrument."
        )
    if (check := given.check) and not check["passed"]:
        raise InputError(
            f"This schedule failed its check, with a control infidelity of "
            f"{check['control_infidelity']:.2e}. Recompile with a smaller --alpha or a longer "
            "--gate-time-ns, or with a larger --max-infidelity if that error will do."
        )
    if isinstance(given, CompiledScan):
        planned = plan_scan(given, target)
    else:
        planned = plan(given, target, int(repeats))
    files = planned.files()
    manifest = {**planned.manifest, "files": sorted(files)}
    write_folder(Path(folder), {**files, MANIFEST: json_text(manifest)})
    return Export(Path(folder), manifest)
