"""The sweep command."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import ecdcompiler as ecd
from ecdcompiler.cli import common
from ecdcompiler.cli.common import option
from ecdcompiler.cli.flags import CHECK, CHECKING, COMPILING, READING, Flags, taking
from ecdcompiler.cli.outputs import TABLE
from ecdcompiler.errors import InputError
from ecdcompiler.progress import progress_bar

_VARY = (
    "A device key or a compile option, with a list (alpha=20,30,auto) or with START:STOP:COUNT "
    "(ej_ghz=2.6:2.9:7), which may end in :log. Repeat it for a grid."
)


@taking(options=COMPILING, reading=READING, check=CHECKING)
def sweep(
    program: common.ProgramArgument,
    device: common.DeviceOption,
    vary: Annotated[list[str], option("NAME=VALUES", _VARY)],
    output: Annotated[Path, TABLE.option("TABLE.csv", "Running again resumes this table.")],
    options: Flags,
    reading: Flags,
    check: Flags,
    workers: Annotated[int | None, option("N", "Local processes. By default one a core.")] = None,
    scheduler: common.SchedulerOption = None,
    no_verify: Annotated[bool, common.switch("--no-verify", "Only compile.", CHECK)] = False,
    plot: common.PlotOption = None,
    column: Annotated[str | None, option("NAME", "What to draw. By default the total.")] = None,
) -> None:
    """Compile and check a gate list over a grid of device parameters and options.

    With a code for PROGRAM, as gkp:0.34, find its lifetime at each point.
    """
    is_code = str(program).lower().startswith("gkp:")
    gates = str(program) if is_code else ecd.load_program(program, **reading)
    from ecdcompiler.sweeps.ranges import parse_axes
    from ecdcompiler.sweeps.results import check_column

    if column:
        check_column(column)
    axes = parse_axes(vary)
    with _resumable(), common.cluster(scheduler) as executor, progress_bar() as progress:
        table = ecd.sweep(
            gates,
            device,
            axes,
            verify=False if no_verify else check,
            output=output,
            workers=workers,
            executor=executor,
            progress=progress,
            **options,
        )
    print(f"{table}\n\nWrote {output}")
    if plot:
        common.write_picture(plot, lambda: table.plot(column))
    statuses = [row["status"] for row in table.rows]
    if lost := statuses.count("lost"):
        raise InputError(f"Workers failed on {lost:,} of the points. Run again to finish them.")
    if set(statuses) == {"failed"}:
        raise InputError(f"Every point failed. The first: {table.rows[0]['reason']}")


@contextlib.contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print("Stopped. Run the same command again to finish the sweep.", file=sys.stderr)
        raise
