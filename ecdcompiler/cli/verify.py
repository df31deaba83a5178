"""The commands that simulate a waveform file: verify and sensitivity."""

import json
from typing import Annotated

import typer

import ecdcompiler as ecd
from ecdcompiler.cli import checking
from ecdcompiler.cli.common import (
    JsonOption,
    PlotOption,
    WaveformArgument,
    check_destinations,
    switch,
    write_picture,
)
from ecdcompiler.cli.progress import progress_bar


def verify(
    waveforms: WaveformArgument,
    model: checking.ModelOption = "auto",
    backend: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="fast, qutip or qiskit-dynamics.", rich_help_panel=checking.CHECK
        ),
    ] = "fast",
    state: checking.StateOption = "vacuum",
    qubit: checking.QubitOption = None,
    max_infidelity: checking.MaxInfidelityOption = 1e-2,
    dissipation: checking.DissipationOption = None,
    levels: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Fix the number of qubit levels.", rich_help_panel=checking.CHECK
        ),
    ] = None,
    fock: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Fix the number of Fock states.", rich_help_panel=checking.CHECK
        ),
    ] = None,
    record: Annotated[
        bool,
        switch("--record", "Store the result in the file, where export reads it.", checking.OUTPUT),
    ] = False,
    report: checking.ReportOption = None,
    details: checking.DetailsOption = False,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check a waveform file by playing its samples through the device's Hamiltonian."""
    check_destinations([report, plot], [waveforms])
    schedule = ecd.load_schedule(waveforms)
    with progress_bar() as progress:
        checked = ecd.verify(
            schedule,
            model=model,
            backend=backend,
            state=state,
            qubit=qubit,
            max_infidelity=max_infidelity,
            dissipation=dissipation,
            levels=levels,
            fock=fock,
            progress=progress,
        )
    if record:
        schedule.save(waveforms)
    written = waveforms if record else None
    checking.present(schedule, checked, written, report, plot, as_json, details)
    if not checked.passed:
        raise typer.Exit(1)


def sensitivity(
    waveforms: WaveformArgument,
    allowance: Annotated[
        float, typer.Option(metavar="X", help="The infidelity that each error may add.")
    ] = 1e-3,
    state: checking.StateOption = "vacuum",
    qubit: checking.QubitOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show how well χ, the gains, the carriers and the delay must be calibrated."""
    check_destinations([plot], [waveforms])
    schedule = ecd.load_schedule(waveforms)
    with progress_bar() as progress:
        found = ecd.sensitivity(
            schedule, state=state, qubit=qubit, allowance=allowance, progress=progress
        )
    if plot:
        write_picture(plot, found.plot)
    print(json.dumps(found.to_dict()) if as_json else found)
