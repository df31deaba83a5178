"""The reconstruct command."""

import json
from pathlib import Path
from typing import Annotated

import typer

import ecdcompiler as ecd
from ecdcompiler.cli.common import JsonOption, PlotOption, option, write_picture
from ecdcompiler.cli.outputs import Destination
from ecdcompiler.progress import progress_bar

_STATE = Destination((".npy",), required=True).option("STATE.npy", "The density matrix.")


def reconstruct(
    data: Annotated[
        Path, typer.Argument(metavar="DATA.csv", help="With the columns beta_re, beta_im, re, im.")
    ],
    target: Annotated[
        str | None, option("NAME_OR_FILE", "The state that was meant, such as fock:1, or a .npy.")
    ] = None,
    output: Annotated[Path | None, _STATE] = None,
    contrast: Annotated[
        float | None, option("C", "C(0) above the readout's offset. By default it is fitted.")
    ] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a density matrix to a measured characteristic function, and give its fidelity."""
    with progress_bar() as progress:
        found = ecd.reconstruct(data, target, contrast=contrast, progress=progress)
    if output and found.passed:
        found.save(output)
    if plot:
        write_picture(plot, found.plot)
    if as_json:
        print(json.dumps(found.to_dict()))
    else:
        print(found)
        if files := ", ".join(str(path) for path in (found.passed and output, plot) if path):
            print(f"\nWrote {files}")
    if not found.passed:
        raise typer.Exit(1)
