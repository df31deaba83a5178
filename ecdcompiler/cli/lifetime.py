"""The lifetime command."""

import json
from pathlib import Path
from typing import Annotated

import ecdcompiler as ecd
from ecdcompiler.cli import common
from ecdcompiler.cli.common import option, switch
from ecdcompiler.cli.flags import COMPILING, TUNING, Flags, taking
from ecdcompiler.cli.outputs import DOCUMENT
from ecdcompiler.progress import progress_bar

_SMALL = "|β| of the first and the last ECD. By default from Δ."
_TUNE = "Search for the Δ, small amplitudes and α that live longest."


@taking(options=COMPILING | TUNING)
def lifetime(
    device: common.DeviceOption,
    code: Annotated[str, option("gkp:DELTA", "The square GKP code, as gkp:0.34.")],
    options: Flags,
    dimension: Annotated[int, option("D", "Of the logical qudit.")] = 2,
    small: Annotated[tuple[float, float] | None, option("FIRST LAST", _SMALL)] = None,
    wait_ns: Annotated[float, option("T", "Idle time after each reset.")] = 0,
    tune: Annotated[bool, switch("--tune", _TUNE)] = False,
    no_budget: Annotated[bool, switch("--no-budget", "Leave out what limits it.")] = False,
    output: Annotated[
        Path | None, DOCUMENT.option("PROGRAM.json", "Write the rounds as a program.")
    ] = None,
    rounds: Annotated[int, option("N", "How many rounds that program has.")] = 300,
    plot: common.PlotOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Simulate GKP error correction, and give the logical lifetimes and what limits them."""
    chip = common.read_device(device)
    protocol: Flags = {"dimension": dimension, "small": small, "wait_ns": wait_ns}
    if output:  # so that a bad count is refused before the long work
        ecd.sbs_program(code, rounds, **protocol)
    with progress_bar() as progress:
        choices: Flags = protocol | options | {"tune": tune, "budget": not no_budget}
        found = ecd.lifetime(chip, code, **choices, progress=progress)
    print(json.dumps(found.to_dict(), indent=2) if as_json else found)
    if output:
        found.program(rounds).save(output)
    if plot:
        common.write_picture(plot, found.plot)
    if (written := [str(path) for path in (output, plot) if path]) and not as_json:
        print(f"\nWrote {', '.join(written)}")
