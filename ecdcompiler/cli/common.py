"""Arguments that several commands take, and the files that they write."""

import contextlib
import io
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ecdcompiler as ecd
from ecdcompiler.cli.outputs import Destination
from ecdcompiler.errors import InputError
from ecdcompiler.files.atomic import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEVICE_HELP = "A device's name or file, or a calibration."
_PICTURE = Destination((".png", ".pdf", ".svg"), required=True)
_CONNECTION_SECONDS = 10


def switch(flag: str, text: str, panel: str | None = None) -> Any:
    """An option that takes no value, and shows none in the help."""
    return typer.Option(flag, help=text, metavar="", rich_help_panel=panel, show_default=False)


def option(metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


ProgramArgument = Annotated[
    Path, typer.Argument(metavar="PROGRAM", help="Gates as JSON or TOML, or an optimiser's layers.")
]
DeviceOption = Annotated[str, option("NAME_OR_FILE", DEVICE_HELP)]
WaveformArgument = Annotated[
    Path, typer.Argument(metavar="WAVEFORMS.npz", help="A waveform file from `compile`.")
]
PlotOption = Annotated[
    Path | None, _PICTURE.option("FILE", "Draw it into a PNG, PDF or SVG file.", "--plot")
]
SchedulerOption = Annotated[str | None, option("ADDRESS", "Run on this Dask cluster instead.")]
JsonOption = Annotated[bool, switch("--json", "Print the summary as JSON.")]


def write_picture(path: Path, draw: Callable[[], "Figure"]) -> None:
    """Draw without a window, and write the file atomically."""
    import matplotlib
    import matplotlib.pyplot as plt

    matplotlib.use("Agg")
    figure, picture = draw(), io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=150)
    plt.close(figure)
    write_atomically(path, picture.getvalue())


def read_device(given: str) -> "ecd.Device | ecd.Calibration":
    return ecd.load_calibration(given) if given.lower().endswith(".npz") else ecd.load_device(given)


def cluster(address: str | None) -> contextlib.AbstractContextManager[Any]:
    if address is None:
        return contextlib.nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it with: pip install "dask[distributed]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Give the address that it "
            "printed when it started."
        ) from None
