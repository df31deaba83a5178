"""The init command."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from ecdcompiler.cli.common import option
from ecdcompiler.cli.outputs import FOLDER
from ecdcompiler.errors import InputError
from ecdcompiler.files.atomic import write_atomically


def init(
    qubit: Annotated[
        str, typer.Argument(metavar="QUBIT", help="fluxonium or transmon.")
    ] = "fluxonium",
    instrument: Annotated[str, option("NAME", "The AWG, such as opx, hdawg or qblox.")] = "generic",
    output: Annotated[Path, FOLDER.option("DIR", "The folder for the files.")] = Path(),
) -> None:
    """Write a commented device file, an AWG profile and a first program, to put your values in."""
    from ecdcompiler.device import templates
    from ecdcompiler.device.instruments import INSTRUMENTS

    kind = _chosen("QUBIT", qubit, templates.KINDS)
    profile = templates.profile_text(kind, _chosen("--instrument", instrument, tuple(INSTRUMENTS)))
    files = {
        output / "device.toml": templates.device_text(kind),
        output / "awg.toml": profile,
        output / "program.json": templates.PROGRAM,
    }
    if taken := [str(path) for path in files if os.path.lexists(path)]:
        raise InputError(
            f"init would replace {', '.join(taken)}. Name another folder with -o, or move what is "
            "there."
        )
    for path, text in files.items():
        write_atomically(path, text)
    device, awg, program = (f'"{path}"' if " " in str(path) else path for path in files)
    print(
        f"Wrote {device}, {awg}, {program}\n\nReplace their example values with your own. Then:\n"
        f"  ecdcompiler calibrate {device}\n"
        f"  ecdcompiler compile {program} --device {device} --awg {awg} -o first.npz"
    )


def _chosen(name: str, typed: str, choices: tuple[str, ...]) -> Any:
    if typed.lower() not in choices:
        raise InputError(f"{name} is {typed!r}, but must be one of: {', '.join(choices)}.")
    return typed.lower()
