"""`--optimize`: tune a program's runs, and keep the result if the check finds it better."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ecdcompiler.checking.budget import SIMULATED
from ecdcompiler.checking.target_error import starts_of
from ecdcompiler.checking.verdict import verify
from ecdcompiler.compiler.rules import TunedRuns
from ecdcompiler.device.model import Device
from ecdcompiler.device.trims import Trims
from ecdcompiler.errors import InputError
from ecdcompiler.physics.states import orthonormalised
from ecdcompiler.physics.target_kets import target_kets
from ecdcompiler.program.model import Program
from ecdcompiler.progress import Progress
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.tuned_inputs import Promise
from ecdcompiler.simulation.problem import problem_of
from ecdcompiler.simulation.subspace import Subspace, promised_for, subspace_of
from ecdcompiler.tuning.rendering import TunedRun, extremes
from ecdcompiler.tuning.runs import Task, tasks_of
from ecdcompiler.tuning.tuner import Tuner

Assemble = Callable[..., Schedule]
"""Compiles a program, with any `tuned` runs in place of their gates."""

# The overlap, and the work for all runs together, of which 1e9 is about 45 s on one core.
# Both drives at once can excite a level that neither does alone. Only the full model sees that,
# and the second attempt then keeps the qubit's pulses at the origin.
_ATTEMPTS = (0.5, 1e9), (0.004, 5e8)
_LEAKY, _NEGLIGIBLE_LEAKAGE = 0.1, 1e-4  # the first is a share of the whole error
_FEWEST_GRADIENTS, _MOST_GRADIENTS = 600, 8000  # for one run; the first also bounds its memory
_MAX_FOCK = 400
_GATES_FOR_TARGET = (
    "It is tuned for its gates. To be tuned for its target, a program must have no readout, and no "
    "wait after its last ECD."
)


def best_schedule(
    plain: Schedule, given: tuple[Any, str | None] | None, assemble: Assemble, progress: Progress
) -> Schedule:
    """The tuned schedule or the plain one, with a note on which and why.

    `given` is the user's `state` and `qubit`, if any.
    """
    _check_device(plain.device)
    inputs, finals = _inputs_and_finals(plain, given)
    tasks = tasks_of(plain.program, inputs, finals, progress)
    if not tasks:
        return _noted(plain, ["This is the plain schedule: there is no ECD to tune."])
    state, qubit = given or ("vacuum", None)
    # The effective model is far quicker, and if anything it flatters a plain schedule.
    before = _judged(plain, progress, model="effective", state=state, qubit=qubit)
    tried = []
    for overlap, work in _ATTEMPTS:
        runs, outputs, notes = _tune(tasks, plain, assemble, overlap, work, progress)
        if not runs:
            break
        if plain.program.target is not None and outputs is None:
            notes.append(_GATES_FOR_TARGET)
        promise = Promise(inputs.description, inputs.kets, outputs, inputs.mixture)
        tuned = _noted(replace(assemble(plain.program, tuned=runs), promise=promise), notes)
        tried.append(_judged(tuned, progress, state=state, qubit=qubit))
        if tried[-1].leakage < max(_LEAKY * tried[-1].error, _NEGLIGIBLE_LEAKAGE):
            break
    if not tried:
        return _noted(plain, ["This is the plain schedule.", *notes])
    after = min(tried, key=lambda one: (before.passed and not one.passed, one.error))
    change = f"{after}, where the plain schedule has {before}"
    if after.error > before.error:
        return _noted(plain, [f"This is the plain schedule: tuning gave {change}."])
    if before.passed and not after.passed:
        return _noted(
            plain, [f"This is the plain schedule: tuning failed the check, with {change}."]
        )
    return _noted(after.schedule, [f"Tuning gives {change}."])


def _check_device(device: Device) -> None:
    trims = device.trims or Trims()
    per_gate = [
        f"trims.{name} = {value:g}"
        for name, value in trims
        if name != "resonator_gain" and value != getattr(Trims(), name)
    ]
    if apart := per_gate + [f"buffer_ns = {device.buffer_ns or 0:g} ns"] * bool(device.buffer_ns):
        raise InputError(
            f"The device's {' and '.join(apart)} can hold only for gates that play one by one, but "
            "optimize overlaps them. Take that out of the device, or compile without --optimize."
        )


def _inputs_and_finals(
    plain: Schedule, given: tuple[Any, str | None] | None
) -> tuple[Subspace, np.ndarray | None]:
    named = subspace_of(*(given or ("vacuum", None)))
    if plain.program.target is None:
        return named, None
    target = target_kets(plain.program.target)
    if given and promised_for(Promise("", target.starts), named)[1]:
        raise InputError(
            f"state and qubit name other inputs ({named.description}) than those of the target "
            f"{target.target}, which the schedule is tuned for. Leave them out, or give the "
            "target that start."
        )
    return starts_of(target), None if plain.readouts else target.finals


def _tune(
    tasks: list[Task],
    plain: Schedule,
    assemble: Assemble,
    overlap: float,
    work: float,
    progress: Progress,
) -> tuple[TunedRuns, np.ndarray | None, list[str]]:
    """The runs, the outputs that the last promises if it aims at a target, and notes."""
    tuners: dict[Task, Tuner] = {}
    whole = extremes(problem_of(plain))
    load = 0.0  # of one gradient for each
    for task in tasks:
        if task.fock > _MAX_FOCK:
            continue
        tuner = Tuner(task, assemble(Program(task.gates)), overlap, whole)
        if (load + tuner.work_per_gradient()) * _FEWEST_GRADIENTS > work:
            break
        tuners[task], load = tuner, load + tuner.work_per_gradient()

    runs: dict[int, TunedRun] = {}
    outputs, done, left = None, 0.0, len(tasks)
    for task, tuner in tuners.items():
        share = tuner.work_per_gradient() / load

        def report(fraction: float, done: float = done, share: float = share) -> None:
            progress("Tuning", min(done + share * fraction, 1))

        if found := tuner.tune(share * min(work, load * _MOST_GRADIENTS), report):
            runs |= dict.fromkeys(task.places, found[0])
            left -= 1
            if task.is_target:
                kets = found[1].about(0)
                outputs = orthonormalised(kets.reshape(len(kets), -1)).reshape(kets.shape)
        done += share
    note = (
        f"{left} of its {len(tasks)} distinct runs of gates stay plain: too long or too wide to "
        "tune in a minute, or not within the limits once tuned."
    )
    return runs, outputs, [note] * bool(left)


class _Judged(NamedTuple):
    schedule: Schedule
    passed: bool
    error: float  # with all decoherence, and against the target if there is one
    leakage: float

    def __str__(self) -> str:
        return f"{self.schedule.duration_ns:g} ns and an error of {self.error:.2e}"


def _judged(schedule: Schedule, progress: Progress, **choices: Any) -> _Judged:
    report = verify(replace(schedule), **choices, progress=progress)  # a copy takes the stamp
    error = report.target_infidelity if report.target else report.total_infidelity
    if error is None:
        jumps = sum(part for cause, part in report.budget.items() if cause not in SIMULATED)
        closed = report.target.infidelity if report.target else report.control_infidelity
        error = 1 - (1 - closed) * float(np.exp(-jumps))
    return _Judged(schedule, report.passed, error, report.leakage)


def _noted(schedule: Schedule, notes: list[str]) -> Schedule:
    return replace(schedule, notes=(*schedule.notes, *notes))
