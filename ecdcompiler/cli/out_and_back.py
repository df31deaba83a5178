"""The lab's loop: write the out-and-back's waveforms, and fit what they measured."""

import math
from pathlib import Path
from typing import Annotated

import typer

from ecdcompiler.cli.calibrate import TableOption, hand_over
from ecdcompiler.cli.common import JsonOption, PlotOption, check_destinations, device_files
from ecdcompiler.cli.compiling import AwgOption, DeviceOption
from ecdcompiler.cli.progress import progress_bar
from ecdcompiler.errors import InputError
from ecdcompiler.files.atomic import write_atomically

_HEADER = ("file", "qubit", "alpha", "phase_rad", "delay_ns", "probability")


def out_and_back(
    device: DeviceOption,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="A new folder.")],
    max_alpha: Annotated[float, typer.Option(help="The largest displacement.")] = 32,
    alphas: Annotated[int, typer.Option(min=3, max=200, help="Even steps of α up to it.")] = 8,
    phases: Annotated[
        int, typer.Option(min=9, max=500, help="Phases 0.5/α apart, around the expected return.")
    ] = 25,
    delay_ns: Annotated[float, typer.Option(help="Between the centres of the two pulses.")] = 1000,
    awg: AwgOption = None,
    to: Annotated[
        str | None, typer.Option(metavar="TARGET", help="Also export each point, as export does.")
    ] = None,
) -> None:
    """Write the out-and-back experiment: a waveform file for each point, and points.csv."""
    from ecdcompiler.calibration.tables import dispersion_of
    from ecdcompiler.compiler.out_and_back import compile_out_and_back, scan_points
    from ecdcompiler.device.awg import load_awg
    from ecdcompiler.device.loading import load_device
    from ecdcompiler.exporters.writing import export
    from ecdcompiler.files.tables import csv_text

    if output.exists() and (not output.is_dir() or any(output.iterdir())):
        raise InputError(f"{output} is not empty, and may hold results. Choose a new folder.")
    chip, profile = load_device(device), load_awg(awg) if awg else None
    # The hardest point comes first, so that a refusal leaves no files behind.
    hardest = compile_out_and_back(
        chip, alpha=max_alpha, phase_rad=0, qubit="e", delay_ns=delay_ns, awg=profile
    )
    delay_ns = hardest.options["out_and_back"]["delay_ns"]
    points, rows = scan_points(chip, max_alpha, alphas, phases, delay_ns), []
    with progress_bar() as progress:
        for index, (qubit, alpha, phase_rad) in enumerate(points):
            progress("Compiling", index / len(points))
            name = f"point{index:0{math.ceil(math.log10(len(points)))}}.npz"
            point = compile_out_and_back(
                chip, alpha=alpha, phase_rad=phase_rad, qubit=qubit, delay_ns=delay_ns, awg=profile
            )
            if to:
                export(point, to, output / Path(name).stem)
            point.save(output / name)
            rows.append((name, qubit, alpha, phase_rad, delay_ns, None))
    comments = [f"carrier_hz = {dispersion_of(chip).carrier_hz:.4f}"]
    write_atomically(output / "points.csv", csv_text(_HEADER, rows, comments))
    print(
        f"Wrote {len(rows)} waveform files{' and exports' * bool(to)} to {output}.",
        *hardest.notes,
        sep="\n",
    )
    print("Fill in the probability of the vacuum in points.csv, and then run fit-return-map on it.")


def fit_return_map(
    data: Annotated[
        Path, typer.Argument(help="A table with the columns qubit, alpha, phase_rad, probability.")
    ],
    device: DeviceOption,
    output: TableOption = None,
    delay_ns: Annotated[
        float | None, typer.Option(help="Between the pulses' centres, if the table does not say.")
    ] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a measured out-and-back into a dispersion table."""
    from ecdcompiler.calibration import return_map

    check_destinations([output, plot], [data, *device_files(device)])
    hand_over(return_map.fit_return_map(data, device, delay_ns=delay_ns), output, plot, as_json)
