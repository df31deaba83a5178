"""The compile command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import ecdcompiler as ecd
from ecdcompiler.cli import checking, compiling
from ecdcompiler.cli.common import JsonOption, PlotOption, check_destinations, device_files, switch
from ecdcompiler.cli.progress import progress_bar


def compile(
    program: compiling.ProgramArgument,
    device: compiling.DeviceOption,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT.npz", help="The waveform file.")
    ],
    method: compiling.MethodOption = "refined",
    alpha: compiling.AlphaOption = None,
    gate_time_ns: compiling.GateTimeOption = None,
    repump: compiling.RepumpOption = False,
    lossless: compiling.LosslessOption = False,
    awg: compiling.AwgOption = None,
    allow_unsafe: compiling.AllowUnsafeOption = False,
    last_beta: compiling.LastBetaOption = None,
    run: compiling.RunOption = None,
    no_verify: Annotated[
        bool, switch("--no-verify", "Write the file unchecked.", checking.CHECK)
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
    check_destinations([output, report, plot], [program, *device_files(device), awg])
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
    written = None if failed else output
    checking.present(schedule, checked, written, report, plot, as_json, details)
    if failed:
        print(f"The check failed, so {output} was not written.", file=sys.stderr)
        raise typer.Exit(1)
