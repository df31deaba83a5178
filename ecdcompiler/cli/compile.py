"""The compile command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import ecdcompiler as ecd
from ecdcompiler.cli import common
from ecdcompiler.cli.flags import (
    AIMING,
    CHECK,
    CHECKING,
    COMPILING,
    READING,
    SHOWING,
    TUNING,
    Flags,
    taking,
)
from ecdcompiler.cli.outcome import present
from ecdcompiler.cli.outputs import WAVEFORMS
from ecdcompiler.progress import progress_bar


@taking(options=COMPILING | TUNING, reading=READING, aiming=AIMING, check=CHECKING, showing=SHOWING)
def compile(
    program: common.ProgramArgument,
    device: common.DeviceOption,
    output: Annotated[Path, WAVEFORMS.option("OUT.npz", "The waveform file.")],
    options: Flags,
    reading: Flags,
    aiming: Flags,
    check: Flags,
    showing: Flags,
    no_verify: Annotated[bool, common.switch("--no-verify", "Write it unchecked.", CHECK)] = False,
    plot: common.PlotOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Compile a gate list into waveforms, check them, and write the waveform file."""
    # The files come first, so that a bad one is refused before the numerics are imported.
    gates, chip = ecd.load_program(program, **reading), common.read_device(device)
    options["awg"] = options["awg"] and ecd.load_awg(options["awg"])
    if options["optimize"]:  # it is tuned for the inputs that it is checked on
        options |= {name: check[name] for name in ("state", "qubit")}
    with progress_bar() as progress:
        schedule = ecd.compile(gates, chip, **options, **aiming, progress=progress)
        checked = None if no_verify else ecd.verify(schedule, **check, progress=progress)
    failed = checked is not None and not checked.passed
    if not failed:
        schedule.save(output)
    present(schedule, checked, None if failed else output, plot, as_json, **showing)
    if failed:
        print(f"The check failed, so {output} was not written.", file=sys.stderr)
        raise typer.Exit(1)
