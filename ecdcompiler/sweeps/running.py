"""`sweep`: from the user's request to its table."""

import contextlib
import json
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, cast

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.calibration.summary import GivenCalibration, stored_calibration
from ecdcompiler.checking.settings import Settings
from ecdcompiler.device.awg import GivenAWG, as_awg
from ecdcompiler.device.loading import GivenDevice, as_device
from ecdcompiler.device.model import Device
from ecdcompiler.errors import InputError
from ecdcompiler.experiments.gkp.protocol import code_named
from ecdcompiler.files.spelling import suggestion
from ecdcompiler.files.text import quoted
from ecdcompiler.numerics.executors import Lost, chosen_executor, results
from ecdcompiler.physics.circuit import circuit_recipe
from ecdcompiler.program.loading import GivenProgram, as_program
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.simulation.subspace import subspace_of
from ecdcompiler.sweeps import grid
from ecdcompiler.sweeps.jobs import (
    Outcome,
    describe_point,
    describe_study,
    digest,
    run_job,
    this_process,
)
from ecdcompiler.sweeps.journal import Journal
from ecdcompiler.sweeps.results import Sweep, check_sweep_output
from ecdcompiler.sweeps.workers import LocalWorkers

File = str | os.PathLike[str]

_CHECK_OPTIONS = (*Settings.model_fields, "state", "qubit", "dissipation")


@takes_progress
def sweep(
    program: GivenProgram,
    device: GivenCalibration,
    vary: Mapping[str, Iterable[Any]],
    *,
    verify: bool | Mapping[str, Any] = True,
    awg: GivenAWG = None,
    output: File | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = quiet,
    **options: Any,
) -> Sweep:
    """Compile and check a program at every combination of some device parameters and options.

    A point that fails is recorded with its reason, and the rest go on.

    Args:
        program: A Program, a list of gates, or a program file. Or a code, as "gkp:0.34", whose
            `lifetime` is then found at each point, with the further options delta, dimension,
            wait_ns, tune and optimize.
        device: The device to start from: as `compile` takes it. A Calibration keeps its tables.
        vary: The values of each name: a key of the device file, as "ej_ghz" or
            "resonator.pulse.sigma_ns", or an option of `compile`.
        verify: False to leave out the check, or a dict of arguments for `verify`.
        awg: An AWG profile or its file.
        output: The CSV file to write. Finished points are kept in a journal beside it, so that a
            sweep that was stopped, or whose grid has grown, repeats none of them.
        workers: How many local processes to use. By default, one for each core.
        executor: Any concurrent.futures.Executor, or a Dask client, to use in their place.
        progress: True for a bar, or a function of a task's name and the fraction done.
        options: The options of `compile` that stay fixed.

    >>> import ecdcompiler as ecd
    >>> vary = {"alpha": [20, 40, 900]}
    >>> table = ecd.sweep([ecd.ECD(2)], "device1", vary, verify=False, workers=1)
    >>> [row["status"] for row in table.rows]
    ['ok', 'ok', 'failed']
    >>> table["peak_alpha"].round()
    array([20., 40., nan])
    """
    if output is not None:
        check_sweep_output(output)
    code = code_named(program)
    swept = code or as_program(program)
    awg, chip, extra = as_awg(awg), stored_calibration(device), grid.LIFETIME_OPTIONS * bool(code)
    device = chip.device if chip else as_device(cast(GivenDevice, device))
    axes, options = grid.axes_of(vary, device, extra), grid.fixed_options(options, extra)
    if twice := set(axes) & set(options):
        raise InputError(f"{min(twice)} is both varied and fixed. Give it only once.")
    check, tables = None if code else _check_options(verify), chip.tables() if chip else None
    study = describe_study(swept, awg, check, tables)
    keys, jobs, found = _plan(study, axes, device, options, chip)
    with chosen_executor(executor, workers, LocalWorkers) as pool:
        journal = None if output is None else Journal(output)
        earlier = journal.read(jobs) if journal else {}
        found |= earlier
        waiting = {k: (study, job, this_process()) for k, job in jobs.items() if k not in found}
        progress("Sweeping", len(found) / len(keys))
        with contextlib.closing(results(pool, run_job, waiting)) as replies:
            for key, reply in replies:
                found[key] = outcome = _outcome(reply)
                if journal and outcome.status != "lost":
                    journal.record(key, outcome)
                progress("Sweeping", len(found) / len(keys))
    rows = [
        point | found[key].columns(swept)
        for point, key in zip(grid.points(axes), keys, strict=True)
    ]
    table = Sweep(axes, rows, len(earlier), () if isinstance(swept, str) else swept.notes)
    if output is not None:
        table.save(output)
    return table


def _plan(
    study: str, axes: grid.Axes, base: Device, fixed: dict[str, Any], chip: CalibratedDevice | None
) -> tuple[list[str], dict[str, str], dict[str, Outcome]]:
    """Each point's key, the jobs in the order to run them, and the points that are impossible."""
    keys, refused, circuits, study_digest = [], {}, set(), digest(study)
    first: dict[str, str] = {}
    later: dict[str, str] = {}
    for point in grid.points(axes):
        try:
            device, options = grid.device_at(point, base), grid.options_at(point, fixed)
            device = chip.for_device(device).device if chip else device
        except InputError as error:
            keys.append(str(point))
            refused[keys[-1]] = Outcome(reason=str(error))
            continue
        job = describe_point(device, options)
        keys.append(digest(study_digest + job))
        # One point of each circuit goes first, so that no two workers compute the same table.
        circuit = circuit_recipe(device)
        (later if circuit in circuits else first)[keys[-1]] = job
        circuits.add(circuit)
    if not first:
        raise InputError(f"No point of the sweep is possible. {refused[keys[0]].reason}")
    return keys, first | later, refused


def _check_options(verify: bool | Mapping[str, Any]) -> dict[str, Any] | None:
    if not isinstance(verify, Mapping):
        return _check_options({}) if verify else None
    for name, value in verify.items():
        if name not in _CHECK_OPTIONS:
            raise InputError(f"verify has no {quoted(name)}. {suggestion(name, _CHECK_OPTIONS)}")
        if not isinstance(value, str | float | int | None):
            raise InputError(f"In a sweep, the check's {name} must be a name or a number.")
    Settings.parse({k: v for k, v in verify.items() if k in Settings.model_fields}, "verify")
    check = {"state": "vacuum", **grid.without_defaults(verify, Settings)}
    subspace_of(check["state"], check.get("qubit"))  # a misspelt state must not cost every point
    return check


def _outcome(reply: str) -> Outcome:
    if isinstance(reply, Lost):
        return Outcome(status="lost", reason=str(reply))
    return Outcome.parse(json.loads(reply), "A worker's reply")
