"""The export command."""

import json
from pathlib import Path
from typing import Annotated

import ecdcompiler as ecd
from ecdcompiler.cli.common import WaveformArgument, option, switch
from ecdcompiler.cli.outputs import FOLDER


def export(
    waveforms: WaveformArgument,
    to: Annotated[str, option("TARGET", "generic, qm, seqc, laboneq, qblox, qick or openpulse.")],
    output: Annotated[Path, FOLDER.option("DIR", "The folder. An earlier export is replaced.")],
    repeats: Annotated[int, option("N", "Play the block this often, updating the frames.")] = 1,
    as_json: Annotated[bool, switch("--json", "Print the manifest as JSON.")] = False,
) -> None:
    """Write a waveform file, or a compiled scan, out as an AWG loads it."""
    written = ecd.export(waveforms, to, output, repeats=repeats)
    print(json.dumps(written.manifest) if as_json else written)
