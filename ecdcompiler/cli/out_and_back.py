"""The lab's loop: write the out-and-back's waveforms, and fit what they measured."""

from pathlib import Path
from typing import Annotated

import typer

import ecdcompiler as ecd
from ecdcompiler.cli.calibrate import TableOption, check_table, hand_over
from ecdcompiler.cli.common import DeviceOption, JsonOption, PlotOption, option
from ecdcompiler.cli.outputs import FOLDER
from ecdcompiler.progress import progress_bar


def out_and_back(
    device: DeviceOption,
    output: Annotated[Path, FOLDER.option("DIR", "A new folder.")],
    max_alpha: Annotated[float, typer.Option(help="The largest displacement.")] = 32,
    alphas: Annotated[int, typer.Option(min=3, max=200, help="Even steps of α up to it.")] = 8,
    phases: Annotated[
        int, typer.Option(min=9, max=500, help="Phases 0.5/α apart, around the expected return.")
    ] = 25,
    delay_ns: Annotated[float, typer.Option(help="Between the centres of the two pulses.")] = 1000,
    awg: Annotated[Path | None, option("FILE", "An AWG profile.")] = None,
    to: Annotated[str | None, option("TARGET", "Also export each point, as export does.")] = None,
) -> None:
    """Write the out-and-back experiment: a waveform file for each point, and points.csv."""
    from ecdcompiler.experiments.out_and_back.folder import write_points

    with progress_bar() as progress:
        grid = max_alpha, alphas, phases
        print(*write_points(output, device, grid, delay_ns, awg, to, progress), sep="\n")
    print("Fill in the probability of the vacuum in points.csv, and then run fit-return-map on it.")


def fit_return_map(
    data: Annotated[
        Path, typer.Argument(help="A table with the columns qubit, alpha, phase_rad, probability.")
    ],
    device: DeviceOption,
    output: TableOption = None,
    delay_ns: Annotated[float | None, option("T", "If the table gives no delay.")] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a measured out-and-back into a dispersion table."""
    check_table(output)
    hand_over(ecd.fit_return_map(data, device, delay_ns=delay_ns), output, plot, as_json)
