"""The commands that compile a scan: scan, tomography and calibration-scan."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import ecdcompiler as ecd
from ecdcompiler.cli import common
from ecdcompiler.cli.common import option, switch
from ecdcompiler.cli.flags import (
    CHECK,
    CHECKING,
    COMPILING,
    OUTPUT,
    READING,
    SOLVING,
    Flags,
    taking,
)
from ecdcompiler.cli.outputs import TABLE, WAVEFORMS
from ecdcompiler.errors import InputError
from ecdcompiler.progress import progress_bar

_OPTIONS = {
    name: COMPILING[name]
    for name in ("method", "alpha", "gate_time_ns", "repump", "lossless", "awg", "allow_unsafe")
}
_CHECK = {name: CHECKING[name] for name in ("max_infidelity", "model")} | {
    "every_point": (bool, False, switch("--every-point", "However long it takes.", CHECK)),
}
_TO_FILL_IN = "Write the index, as a table to fill in."
_WRITING = {
    "table": (Path, None, TABLE.option("FILE.csv", _TO_FILL_IN, "--table", panel=OUTPUT)),
    "no_verify": (bool, False, switch("--no-verify", "Write it unchecked.", CHECK)),
    "as_json": (bool, False, switch("--json", "Print the summary as JSON.", OUTPUT)),
}
_LAYOUT = {
    "extent": (float, 3.0, option("B", "Each axis of β runs from -B to B.")),
    "points": (int, 21, option("N", "On each axis. An odd number holds β = 0.")),
    "cut_rad": (float, None, option("ANGLE", "Only the line through zero at this angle.")),
    "half": (bool, False, switch("--half", "Leave out the half that C(-β) = C(β)* gives.")),
    "parts": (str, "both", option("NAME", "re, im or both.")),
    "postselect": (str, None, option("g|e", "Measure the qubit first, and keep this outcome.")),
}
_Output = Annotated[Path, WAVEFORMS.option("SCAN.npz", "The compiled scan's file.")]


@taking(options=_OPTIONS, check=_CHECK, writing=_WRITING)
def scan(
    file: Annotated[
        Path, typer.Argument(metavar="SCAN", help="Gates and parameters, TOML or JSON.")
    ],
    device: common.DeviceOption,
    output: _Output,
    options: Flags,
    check: Flags,
    writing: Flags,
) -> None:
    """Compile a program with named parameters into one scan, check it, and write its file."""
    from ecdcompiler.program.scan.model import as_scan

    _compile(as_scan(file), device, output, options, check, **writing)


@taking(layout=_LAYOUT, options=_OPTIONS, reading=READING, check=_CHECK, writing=_WRITING)
def tomography(
    program: common.ProgramArgument,
    device: common.DeviceOption,
    output: _Output,
    layout: Flags,
    options: Flags,
    reading: Flags,
    check: Flags,
    writing: Flags,
) -> None:
    """Compile the scan that measures the characteristic function after a program."""
    described = ecd.tomography(ecd.load_program(program, **reading), **layout)
    _compile(described, device, output, options, check, **writing)


@taking(options=_OPTIONS, check=_CHECK, writing=_WRITING)
def calibration_scan(
    kind: Annotated[str, typer.Argument(metavar="gain|ecd", help="The drive's gain, or the ECD.")],
    device: common.DeviceOption,
    output: _Output,
    options: Flags,
    check: Flags,
    writing: Flags,
    beta: Annotated[float, option("B", "The size of the gates that matter to you.")] = 2.5,
    points: Annotated[int, option("N", "In each series.")] = 21,
) -> None:
    """Compile a scan that calibrates the resonator drive's gain, or the ECD's phase and β."""
    described = ecd.calibration_scan(kind, beta=beta, points=points)
    _compile(described, device, output, options, check, **writing)


def _compile(
    described: "ecd.Scan",
    device: str,
    output: Path,
    options: Flags,
    check: Flags,
    *,
    table: Path | None,
    no_verify: bool,
    as_json: bool,
) -> None:
    from ecdcompiler.schedule.scan.table import check_table_output

    if table:
        check_table_output(table, described)
    with progress_bar() as progress:
        compiled = ecd.compile_scan(
            described, common.read_device(device), **options, progress=progress
        )
        report = None if no_verify else ecd.verify_scan(compiled, **check, progress=progress)
    failed = report is not None and not report.passed
    if not failed:
        compiled.save(output)
        if table:
            compiled.save_table(table)
    present_scan(compiled, report, [] if failed else [output, table], as_json)
    if failed:
        print(f"The check failed, so {output} was not written.", file=sys.stderr)
        raise typer.Exit(1)


def verify_scan_file(path: Path, check: Flags, record: bool, as_json: bool, **others: Any) -> None:
    """The verify command, for the file of a scan."""
    defaults = {name: flag[1] for name, flag in (CHECKING | SOLVING).items()}
    for name, value in (check | others).items():
        if name not in (*_CHECK, "device") and value not in (None, False, defaults.get(name)):
            raise InputError(
                f"{path} holds a scan, to which --{name} does not apply. Take out one point with "
                "`ecdcompiler scan-point`, and verify that."
            )
    compiled, chosen = ecd.load_scan(path), {k: v for k, v in check.items() if k in _CHECK}
    with progress_bar() as progress:
        report = ecd.verify_scan(compiled, **chosen, device=check["device"], progress=progress)
    if record:
        compiled.save(path)
    present_scan(compiled, report, [path] * record, as_json)
    if not report.passed:
        raise typer.Exit(1)


def present_scan(
    compiled: "ecd.CompiledScan", report: Any, written: list[Any], as_json: bool
) -> None:
    from ecdcompiler.schedule.file import CHECK_FIELDS

    files = [str(path) for path in written if path]
    if as_json:
        fields = report.to_dict() if report else dict.fromkeys([*CHECK_FIELDS, "solve_seconds"])
        about = {"points": len(compiled), "duration_ns": compiled.duration_ns}
        print(
            json.dumps(
                fields | about | {"notes": compiled.notes, "output": files[0] if files else None}
            )
        )
        return
    unchecked = "Not checked. `ecdcompiler verify --record` checks the file."
    print(compiled, report or unchecked, *[f"Wrote {', '.join(files)}"] * bool(files), sep="\n\n")
