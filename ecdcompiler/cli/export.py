"""The export command."""

import json
from pathlib import Path
from typing import Annotated

import typer


def export(
    waveforms: Annotated[Path, typer.Argument(help="A waveform file from `compile`.")],
    to: Annotated[
        str,
        typer.Option(
            metavar="TARGET", help="generic, qm, seqc, laboneq, qblox, qick or openpulse."
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder. An earlier export there is replaced."
        ),
    ],
    repeats: Annotated[
        int, typer.Option(help="Play the block this often, with its frame updates after each.")
    ] = 1,
    as_json: Annotated[bool, typer.Option("--json", help="Print the manifest as JSON.")] = False,
) -> None:
    """Write a waveform file out as an AWG loads it."""
    from ecdcompiler.exporters import writing

    written = writing.export(waveforms, to, output, repeats=repeats)
    print(json.dumps(written.manifest) if as_json else written)
