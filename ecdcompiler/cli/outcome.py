"""How compile and verify show a schedule and its check."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import ecdcompiler as ecd
from ecdcompiler.cli.common import write_picture
from ecdcompiler.display import text_table
from ecdcompiler.errors import InputError


def present(
    schedule: "ecd.Schedule",
    checked: "ecd.Report | None",
    written: Path | None,
    plot: Path | None,
    as_json: bool,
    report: Path | None,
    details: bool,
) -> None:
    """Print the summary. A failed check gets its page and picture too, to show what went wrong."""
    if report:
        ecd.write_report(checked or schedule, report)
    if plot:
        write_picture(plot, schedule.plot)
    if as_json:
        show(json.dumps(summary_fields(schedule, checked, written)))
        return
    files = ", ".join(str(path) for path in (written, report, plot) if path)
    show("\n\n".join([*described(schedule, checked, details), *[f"Wrote {files}"] * bool(files)]))


def described(schedule: "ecd.Schedule", checked: "ecd.Report | None", details: bool) -> list[str]:
    """The summary's paragraphs. The error against a target comes first."""
    from ecdcompiler.schedule.listing import overview_rows

    parts = [str(schedule) if details else text_table(overview_rows(schedule))]
    if schedule.awg:
        from ecdcompiler.exporters.summary import HEADER, usage_rows

        rows = usage_rows(schedule)
        usage = [row for row in rows if row[0] in ("Headroom", "Memory")]
        parts.append(
            text_table(usage, HEADER)
            if usage
            else f"WARNING, export will refuse this: {rows[0][1]}"
        )
    verdict = str(checked or "Not checked. `ecdcompiler verify --record` checks the file.")
    parts.insert(0 if checked and checked.target else len(parts), verdict)
    if checked and details:
        from ecdcompiler.checking.report import gate_header, gate_rows

        parts.append(text_table(gate_rows(checked), gate_header(checked)))
    return parts


def show(text: str) -> None:
    """A reader that has gone away must not turn into exit status 1, which is a failed check."""
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"The summary cannot be printed: {error.strerror}.") from None


def summary_fields(
    schedule: "ecd.Schedule", report: "ecd.Report | None", written: Path | None
) -> dict[str, Any]:
    from ecdcompiler.schedule.file import CHECK_FIELDS, numbers_of

    return {
        **({"target_infidelity": None} if schedule.program.target else {}),
        **(report.to_dict() if report else dict.fromkeys([*CHECK_FIELDS, "solve_seconds"])),
        "duration_ns": schedule.duration_ns,
        "peak_alpha": max(span.peak_alpha for span in schedule.spans),
        **numbers_of(vars(schedule)),
        "notes": [*schedule.notes, *(report.notes if report else ())],
        "output": written and str(written),
    }
