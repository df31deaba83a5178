"""The commands that simulate a waveform file: verify, sensitivity and filters."""

import json
from pathlib import Path
from typing import Annotated

import typer

import ecdcompiler as ecd
from ecdcompiler.cli import common
from ecdcompiler.cli.flags import (
    AIMING,
    CHECKING,
    INPUTS,
    OUTPUT,
    REPLAYING,
    SHOWING,
    SOLVING,
    Flags,
    taking,
)
from ecdcompiler.cli.outcome import present
from ecdcompiler.cli.outputs import TABLE
from ecdcompiler.cli.scans import verify_scan_file
from ecdcompiler.errors import InputError
from ecdcompiler.progress import progress_bar

_RECORD = common.switch("--record", "Store the result in the file, where export reads it.", OUTPUT)


@taking(check=REPLAYING | AIMING | CHECKING | SOLVING, showing=SHOWING)
def verify(
    waveforms: common.WaveformArgument,
    check: Flags,
    showing: Flags,
    record: Annotated[bool, _RECORD] = False,
    plot: common.PlotOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Check a waveform file by playing its samples through the device's Hamiltonian."""
    from ecdcompiler.files.destinations import check_writable
    from ecdcompiler.schedule.scan.file import is_scan_file

    if record and check["device"] is not None:
        raise InputError(
            "--record stores a file's check on its own device, so it cannot go with --device. "
            "Leave one of them out, or compile for that device."
        )
    if record:
        check_writable(waveforms)
    if is_scan_file(waveforms):
        verify_scan_file(waveforms, check, record, as_json, plot=plot, **showing)
        return
    schedule = ecd.load_schedule(waveforms)
    with progress_bar() as progress:
        checked = ecd.verify(schedule, **check, progress=progress)
    if record:
        schedule.save(waveforms)
    present(schedule, checked, waveforms if record else None, plot, as_json, **showing)
    if not checked.passed:
        raise typer.Exit(1)


@taking(inputs=REPLAYING | INPUTS)
def sensitivity(
    waveforms: common.WaveformArgument,
    inputs: Flags,
    allowance: Annotated[float, common.option("X", "The infidelity each error may add.")] = 1e-3,
    plot: common.PlotOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Show how well χ, the gains, the carriers and the delay must be calibrated."""
    schedule = ecd.load_schedule(waveforms)
    with progress_bar() as progress:
        found = ecd.sensitivity(schedule, **inputs, allowance=allowance, progress=progress)
    if plot:
        common.write_picture(plot, found.plot)
    print(json.dumps(found.to_dict()) if as_json else found)


@taking(inputs=REPLAYING | INPUTS)
def filters(
    waveforms: common.WaveformArgument,
    inputs: Flags,
    output: Annotated[Path | None, TABLE.option("TABLE.csv", "F at each frequency.")] = None,
    plot: common.PlotOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Show which frequencies of noise hurt a waveform file: its filter functions."""
    from ecdcompiler.checking.filters import check_filters_output

    if output:
        check_filters_output(output)
    with progress_bar() as progress:
        found = ecd.filter_functions(waveforms, **inputs, progress=progress)
    if output:
        found.save(output)
    if plot:
        common.write_picture(plot, found.plot)
    files = ", ".join(str(path) for path in (output, plot) if path)
    print(
        json.dumps(found.to_dict()) if as_json else f"{found}" + f"\n\nWrote {files}" * bool(files)
    )
