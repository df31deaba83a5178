"""The calibrate command."""

import json
from pathlib import Path
from typing import Annotated

import typer

import ecdcompiler as ecd
from ecdcompiler.cli import common
from ecdcompiler.cli.common import DEVICE_HELP, JsonOption, PlotOption, option
from ecdcompiler.cli.outputs import Destination
from ecdcompiler.progress import progress_bar

_WRITTEN = Destination((".csv", ".npz")).option(
    "FILE", "The table as .csv, or the calibration as .npz."
)
TableOption = Annotated[Path | None, _WRITTEN]


def calibrate(
    device: Annotated[str, typer.Argument(metavar="NAME_OR_FILE", help=DEVICE_HELP)],
    output: TableOption = None,
    max_photons: Annotated[int | None, option("N", "The table's end. By default 50176.")] = None,
    method: Annotated[str, option("NAME", "spectral, out-and-back, or auto: compile's.")] = "auto",
    delay_ns: Annotated[float | None, option("T", "Of the out-and-back. By default 300.")] = None,
    polynomial: Annotated[int | None, option("ORDER", "Print the table as a polynomial.")] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Print a device's dispersion and its safe range of α, and write the table."""
    check_table(output)
    with progress_bar() as progress:
        found = ecd.calibrate(
            device, method=method, max_photons=max_photons, delay_ns=delay_ns, progress=progress
        )
    hand_over(found, output, plot, as_json, polynomial)


def check_table(output: Path | None) -> None:
    from ecdcompiler.calibration.summary import check_calibration_output

    if output:
        check_calibration_output(output)


def hand_over(
    found: "ecd.Calibration",
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    order: int | None = None,
) -> None:
    """Write the files that were asked for, and print the summary."""
    from ecdcompiler.calibration.listing import summary_fields

    polynomial = None if order is None else found.polynomial(order)
    if output:
        found.save(output)
    if plot:
        common.write_picture(plot, found.plot)
    if as_json:
        print(json.dumps(summary_fields(found, polynomial)))
    else:
        print(f"{found}\n\n{polynomial}" if polynomial else found)
        if files := ", ".join(str(path) for path in (output, plot) if path):
            print(f"\nWrote {files}")
