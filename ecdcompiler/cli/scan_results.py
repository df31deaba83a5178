"""The commands that read a compiled scan: predict, fit-calibration and scan-point."""

import json
from pathlib import Path
from typing import Annotated

import typer

import ecdcompiler as ecd
from ecdcompiler.cli import common
from ecdcompiler.cli.common import option
from ecdcompiler.cli.outputs import DOCUMENT, TABLE, WAVEFORMS
from ecdcompiler.progress import progress_bar

_Scan = Annotated[Path, typer.Argument(metavar="SCAN.npz", help="The file of a compiled scan.")]


def predict(
    scan: _Scan,
    output: Annotated[Path | None, TABLE.option("DATA.csv", "The table, filled in.")] = None,
    shots: Annotated[int | None, option("N", "Add the noise of this many shots a point.")] = None,
    seed: Annotated[int, option("S", "Of that noise.")] = 0,
    device: Annotated[str | None, option("NAME_OR_FILE", "Play it on another set-up.")] = None,
    plot: common.PlotOption = None,
) -> None:
    """Predict what a scan will measure, with the device's decoherence and errors of readout."""
    from ecdcompiler.schedule.scan.table import check_table_output
    from ecdcompiler.simulation.scan.prediction import _Sampling

    if shots is not None:  # refused before the long work
        _Sampling.parse({"shots": shots, "seed": seed}, "Options")
    compiled = ecd.load_scan(scan)
    if output:
        check_table_output(output, compiled.scan)
    with progress_bar() as progress:
        played_on = common.read_device(device) if device else None
        prediction = ecd.predict(compiled, device=played_on, progress=progress)
    prediction = prediction if shots is None else prediction.with_shots(shots, seed)
    if output:
        prediction.save(output)
    if plot:
        common.write_picture(plot, prediction.plot)
    print(prediction, *_wrote(output, plot), sep="\n\n")


def fit_calibration(
    scan: _Scan,
    data: Annotated[
        Path, typer.Argument(metavar="DATA.csv", help="Its table, with p_e filled in.")
    ],
    output: Annotated[
        Path | None, DOCUMENT.option("FILE.toml", "The corrected device or AWG profile.")
    ] = None,
    plot: common.PlotOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Fit a measured calibration scan, and write the corrected device or AWG profile."""
    with progress_bar() as progress:
        correction = ecd.fit_calibration(scan, data, progress=progress)
    if output:
        correction.save(output)
    if plot:
        common.write_picture(plot, correction.plot)
    if as_json:
        print(json.dumps(correction.to_dict() | {"output": output and str(output)}))
    else:
        print(correction, *_wrote(output, plot), sep="\n\n")


def scan_point(
    scan: _Scan,
    point: Annotated[int, typer.Argument(metavar="POINT", help="Its number in the index, from 0.")],
    output: Annotated[Path, WAVEFORMS.option("OUT.npz", "The waveform file.")],
) -> None:
    """Write one point of a scan as an ordinary waveform file."""
    from ecdcompiler.program.scan.axes import naming

    compiled = ecd.load_scan(scan)
    compiled[point].save(output)
    print(f"Wrote {naming(compiled.values, point % len(compiled))} to {output}, unchecked.")


def _wrote(*paths: Path | None) -> list[str]:
    files = ", ".join(str(path) for path in paths if path)
    return [f"Wrote {files}"] * bool(files)
