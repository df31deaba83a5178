"""The synthesize command."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

import ecdcompiler as ecd
from ecdcompiler.cli import common
from ecdcompiler.cli.common import option
from ecdcompiler.cli.flags import COMPILING, READING, SHOWING, TUNING, Flags, taking
from ecdcompiler.cli.outcome import described, show, summary_fields
from ecdcompiler.cli.outputs import Destination
from ecdcompiler.errors import InputError
from ecdcompiler.progress import progress_bar

_INTERRUPTED = 130
_TARGET = "fock:5, cat:2, gkp:0.3:+z or another name, or a .npy file of Fock amplitudes."
_FORMATS = Destination((".npz", ".json", ".toml"), required=True)
_OUTPUT = "A program (.json or .toml), or its checked waveforms (.npz)."
_SEARCH = "The search"

_MAPPING = {
    "start": (str, None, option("STATE", "Where the resonator starts. By default the vacuum.")),
    "gate": (str, None, option("NAME", "On the code TARGET: x, y, z, h, s, t, or encode.")),
}
_PLAYING = {name: COMPILING[name] for name in ("alpha", "lossless", "awg")}
_SEARCHING = {
    "fidelity": (float, None, option("F", "Exit 1 under this. Lossless: 0.99.", _SEARCH)),
    "layers": (int, None, option("N", "The most ECDs.", _SEARCH)),
    "seed": (int, 0, option("S", "It fixes the result.", _SEARCH)),
    "starts": (int, 128, option("N", "In each round. More search harder.", _SEARCH)),
    "time_budget_s": (float, 60.0, option("T", "When to stop searching.", _SEARCH)),
    "workers": (int, None, option("N", "Threads. By default one a core.", _SEARCH)),
}


@taking(
    mapping=_MAPPING,
    playing=_PLAYING,
    reading=READING,
    search=_SEARCHING,
    tuning=TUNING,
    showing=SHOWING,
)
def synthesize(
    target: Annotated[str, typer.Argument(metavar="TARGET", help=_TARGET)],
    device: common.DeviceOption,
    output: Annotated[Path, _FORMATS.option("FILE", _OUTPUT)],
    mapping: Flags,
    playing: Flags,
    search: Flags,
    reading: Flags,
    tuning: Flags,
    showing: Flags,
    initial: Annotated[Path | None, option("PROGRAM", "Improve on these gates.", _SEARCH)] = None,
    scheduler: common.SchedulerOption = None,
    plot: common.PlotOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Find the circuit that makes a state or a logical gate with the least error on a device."""
    to_waveforms = _is_a_waveform_file(output, tuning | showing)
    if initial is None and any(reading.values()):
        raise InputError("--last-beta and --run tell how to read --initial. Give that too.")
    wanted, chip = ecd.Target(target, **mapping), common.read_device(device)
    given = initial and ecd.load_program(initial, **reading)
    with common.cluster(scheduler) as executor, progress_bar() as progress:
        found = ecd.synthesize(
            wanted, chip, initial=given, executor=executor, **playing, **search, progress=progress
        )
        schedule = checked = None
        if to_waveforms:
            schedule = ecd.compile(found.program, chip, **playing, **tuning, progress=progress)
            checked = ecd.verify(schedule, progress=progress)
    failed = checked is not None and not checked.passed
    written = None if failed else output
    if written:
        (schedule or found.program).save(written)
    if plot:
        common.write_picture(plot, found.plot)
    if checked and showing["report"]:
        ecd.write_report(checked, showing["report"])

    if as_json:
        fields = summary_fields(schedule, checked, written) if schedule else {}
        notes = list(dict.fromkeys([*found.notes, *fields.get("notes", ())]))
        fields |= {"notes": notes, "output": written and str(written)}
        show(json.dumps(found.to_dict() | fields))
    else:
        parts = described(schedule, checked, showing["details"]) if schedule else []
        files = ", ".join(str(path) for path in (written, showing["report"], plot) if path)
        show("\n\n".join([str(found), *parts, *[f"Wrote {files}"] * bool(files)]))
    if failed:
        print(f"The check failed, so {output} was not written.", file=sys.stderr)
    elif not found.reached:
        print(f"{found.program.notes[-1]} That circuit is in {output}.", file=sys.stderr)
    if found.stopped_by == "interrupt":
        raise typer.Exit(_INTERRUPTED)
    if failed or not found.reached:
        raise typer.Exit(1)


def _is_a_waveform_file(output: Path, flags: Flags) -> bool:
    suffix = output.suffix.lower()
    if suffix != ".npz" and (flag := next((name for name in flags if flags[name]), None)):
        raise InputError(f"--{flag} is about the waveforms. End the output's name in .npz.")
    return suffix == ".npz"
