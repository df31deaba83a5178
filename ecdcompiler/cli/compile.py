"""The compile command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import ecdcompiler as ecd
from ecdcompiler.cli import checking
from ecdcompiler.cli.common import DEVICE_HELP, JsonOption, PlotOption, check_destinations
from ecdcompiler.cli.progress import progress_bar


def compile(
    program: Annotated[
        Path,
        typer.Argument(
            metavar="PROGRAM", help="Gates as JSON or TOML, or layers as CSV, .txt, .npz or HDF5."
        ),
    ],
    device: Annotated[str, typer.Option(metavar="NAME_OR_FILE", help=DEVICE_HELP)],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT.npz", help="The waveform file.")
    ],
    method: Annotated[
        str, typer.Option(metavar="NAME", help="refined, improved or standard.")
    ] = "refined",
    alpha: Annotated[
        str | None,
        typer.Option(
            metavar="A|auto",
            help="Cap the intermediate displacement, by default at 30. auto picks each gate's best.",
        ),
    ] = None,
    gate_time_ns: Annotated[
        float | None, typer.Option(metavar="T", help="Fix each ECD's whole length instead.")
    ] = None,
    repump: Annotated[
        bool, typer.Option("--repump", help="Drive during the waits, to make up for loss.")
    ] = False,
    lossless: Annotated[
        bool, typer.Option("--lossless", help="Take the device without decoherence.")
    ] = False,
    awg: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An AWG profile: use its rate, range and bits."),
    ] = None,
    allow_unsafe: Annotated[
        bool, typer.Option("--allow-unsafe", help="Let α leave the device's safe range.")
    ] = False,
    last_beta: Annotated[
        str | None,
        typer.Option(
            metavar="gate|displacement",
            help="What the last β of a file of layers is. By default a gate.",
        ),
    ] = None,
    run: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Which run of an HDF5 file. By default the latest."),
    ] = None,
    no_verify: Annotated[
        bool,
        typer.Option(
            "--no-verify", help="Write the file unchecked.", rich_help_panel=checking.CHECK
        ),
    ] = False,
    max_infidelity: checking.MaxInfidelityOption = 1e-2,
    model: checking.ModelOption = "auto",
    state: checking.StateOption = "vacuum",
    qubit: checking.QubitOption = None,
    dissipation: checking.DissipationOption = None,
    report: checking.ReportOption = None,
    details: checking.DetailsOption = False,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Compile a gate list into waveforms, check them, and write the waveform file."""
    check_destinations([output, report, plot], [program, Path(device), awg])
    # The files come first, so that a bad one is refused before the numerics are imported.
    gates = ecd.load_program(program, last_beta=last_beta, run=run)
    chip, profile = ecd.load_device(device), awg and ecd.load_awg(awg)
    with progress_bar() as progress:
        schedule = ecd.compile(
            gates,
            chip,
            method=method,
            alpha=alpha,
            gate_time_ns=gate_time_ns,
            repump=repump,
            lossless=lossless,
            awg=profile,
            allow_unsafe=allow_unsafe,
            progress=progress,
        )
        checked = None
        if not no_verify:
            checked = ecd.verify(
                schedule,
                model=model,
                state=state,
                qubit=qubit,
                max_infidelity=max_infidelity,
                dissipation=dissipation,
                progress=progress,
            )
    failed = checked is not None and not checked.passed
    if not failed:
        schedule.save(output)
    checking.write_extras(schedule, checked, report, plot)
    checking.print_summary(
        schedule, checked, as_json=as_json, details=details, written=None if failed else output
    )
    if failed:
        print(f"The check failed, so {output} was not written.", file=sys.stderr)
        raise typer.Exit(1)
