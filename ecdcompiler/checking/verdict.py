"""`verify`: what to conclude from the runs of a schedule."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecdcompiler.calibration.summary import GivenCalibration
from ecdcompiler.checking.advice import advice, remarks
from ecdcompiler.checking.budget import Budget, causes_of, gate_causes
from ecdcompiler.checking.cost import Cost
from ecdcompiler.checking.fock_cutoff import cutoff_note
from ecdcompiler.checking.pieces import Piece, alone_in_e, pieces_of
from ecdcompiler.checking.policy import Policy
from ecdcompiler.checking.report import Report
from ecdcompiler.checking.result import Result
from ecdcompiler.checking.settings import Settings
from ecdcompiler.checking.simulating import Simulation
from ecdcompiler.checking.target_error import TargetError, orientation_note, starts_of, target_error
from ecdcompiler.errors import InputError
from ecdcompiler.noise.notes import doubling_floor_ns, floor_note
from ecdcompiler.physics.target_kets import TargetKets, target_kets
from ecdcompiler.program.target import GivenTarget
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.schedule.file import CHECK_FIELDS
from ecdcompiler.schedule.model import GivenSchedule, Schedule, as_schedule, record_check
from ecdcompiler.schedule.replaying import on_device
from ecdcompiler.simulation.problem import Problem, problem_of
from ecdcompiler.simulation.subspace import inputs_for, is_default, promised_for, subspace_of

_OUTGROWN = (
    "The state outgrows what can be simulated, so these figures are for the first gates only. "
    "Reset the qubit between rounds, check one block and loop it, or compile with --no-verify."
)
_PROBE = "coherent:2"
_MOST_PIECES_LISTED = 4
_RECORDED = (*CHECK_FIELDS, "inputs", "max_infidelity", "target", "target_infidelity")


@takes_progress
def verify(
    schedule: GivenSchedule,
    *,
    model: str = "auto",
    backend: str = "fast",
    state: Any = "vacuum",
    qubit: str | None = None,
    max_infidelity: float = 1e-2,
    dissipation: bool | None = None,
    levels: int | None = None,
    fock: int | None = None,
    decomposition: str = "stabiliser",
    target: GivenTarget | None = None,
    device: GivenCalibration | None = None,
    progress: Progress = quiet,
) -> Report:
    """Check that a schedule's samples perform its gates, and record the result on the schedule.

    The check passes if the control infidelity is at most `max_infidelity` and the simulation can
    be trusted. It fits nothing: neither β nor the closing frames.

    Args:
        model: "full" or "effective". "auto" is the full model, unless that would take over about a
            minute. Then it is the effective model, with the full one on the most demanding gates.
        dissipation: Whether to simulate the total infidelity too. By default it is simulated
            unless that would take over about a minute.
        target: Also find the error against this, as `synthesize` takes it. By default it is the
            program's own target. If it does not start from the vacuum, its starts are the default
            inputs. A large error against it does not fail the check.
        device: Check the same samples on this device. That result is not recorded.

    The other arguments are those of `simulate`.

    >>> import ecdcompiler as ecd
    >>> schedule = ecd.compile([ecd.ECD(1)], "device1", lossless=True)
    >>> report = ecd.verify(schedule)
    >>> report.passed, report.model, schedule.check["passed"]
    (True, 'full', True)
    """
    started = time.perf_counter()
    choices = {"model": model, "backend": backend, "levels": levels, "fock": fock}
    judging = {"max_infidelity": max_infidelity, "decomposition": decomposition}
    settings = Settings.parse({**choices, **judging}, "Options")
    schedule = on_device(as_schedule(schedule), device)
    if "out_and_back" in schedule.options:
        raise InputError(
            "This is an out-and-back, a measurement with no ideal gates to check it against. "
            "Export it as it is, or play it with `simulate`."
        )
    inputs, tuned_for_others = inputs_for(schedule.promise, state, qubit)
    given = schedule.program.target if target is None else target
    aim = None if given is None else target_kets(given)
    if aim and aim.starts.shape[-1] > 1 and not schedule.promise and is_default(state, qubit):
        inputs = starts_of(aim)
    progress("Sizing the state", 0)
    problem = problem_of(schedule)
    pieces = pieces_of(problem, schedule.loops, inputs, progress)
    judged = [_judge(piece, settings, dissipation, progress) for piece in pieces]
    worst = max(judged, key=lambda one: one.control.infidelity)
    totals = [one.total_infidelity for one in judged]
    costliest = max(judged, key=lambda one: one.total_infidelity or one.budget.jumps)
    control, doubts = worst.control, [doubt for one in judged for doubt in one.doubts]
    doubts += _doubts_about_e(problem, settings.max_infidelity)
    notes = [*(one.note for one in judged), *remarks(problem, schedule)]
    if tuned_for_others and schedule.promise:
        notes.append(
            f"This schedule was tuned for other inputs ({schedule.promise.description}), and "
            "promises nothing for these. Compile it for them, or without --optimize."
        )
    elif control.infidelity > settings.max_infidelity:
        notes.append(advice(worst.problem, schedule, worst.budget))
    error = None
    if aim:
        error, more_doubts, more_notes = _against(
            aim, schedule, judged, settings, dissipation, progress
        )
        doubts, notes = doubts + more_doubts, notes + more_notes
    elif costliest.total and costliest.total_infidelity:
        floor_ns = doubling_floor_ns(costliest.total_infidelity, costliest.budget.per_white_rate)
        notes.append(floor_note(problem.device, floor_ns, "the total"))
    shown = worst if control.infidelity > settings.max_infidelity else costliest
    report = Report(
        passed=control.infidelity <= settings.max_infidelity and not doubts,
        control_infidelity=control.infidelity,
        total_infidelity=None if None in totals else costliest.total_infidelity,
        leakage=max(one.control.leakage for one in judged),
        logical_fidelity=(logical := (shown.total or shown.control).logical_fidelity),
        decomposition=None if logical is None else settings.decomposition,
        max_infidelity=settings.max_infidelity,
        model=control.model,
        backend=control.backend,
        inputs=inputs.description,
        coverage=_coverage(judged),
        doubts=tuple(dict.fromkeys(doubts)),
        notes=tuple(dict.fromkeys(filter(None, notes))),
        budget=dict.fromkeys(causes_of(problem), 0.0) | shown.budget.total,
        gate_budgets=[row for one in judged for row in one.gate_budgets(gate_causes(problem))],
        duration_ns=schedule.duration_ns,
        solve_seconds=time.perf_counter() - started,
        control=control,
        total=costliest.total,
        schedule=schedule,
        target=error,
    )
    figures = report.to_dict()
    record_check(schedule, {name: figures[name] for name in _RECORDED if name in figures})
    return report


@dataclass(frozen=True)
class _Judged:
    piece: Piece
    problem: Problem  # as much of the piece as could be simulated
    control: Result
    budget: Budget
    total: Result | None
    total_infidelity: float | None
    note: str | None
    doubts: list[str]
    coverage: str

    def gate_budgets(self, causes: tuple[str, ...]) -> list[dict[str, float | None]]:
        """For every gate that the piece stands for."""
        gates = len(self.piece.problem.gates)
        rows = [dict.fromkeys(causes, 0.0) | row for row in self.budget.per_gate]
        rows += [dict.fromkeys(causes) for _ in range(gates - len(rows))]
        return rows * (len(self.piece.gates) // gates)


def _judge(
    piece: Piece, settings: Settings, dissipation: bool | None, progress: Progress
) -> _Judged:
    policy = Policy(Cost(piece.problem, piece.inputs), piece.inputs, settings, progress)
    policy, control, budget = policy.control()
    problem, spots = policy.problem, policy.spot_checks(control)
    total, total_infidelity, note = policy.total(control, budget, dissipation)
    doubts = [*control.doubts, *(total.doubts if total else ())]
    doubts += spots.doubts(control.infidelity, settings.max_infidelity) if spots else []
    part, reached, count = piece.label, len(problem.spans), len(piece.problem.spans)
    if reached < count:
        doubts.append(_OUTGROWN)
        part = f"the first {reached} of {count} gates"
    coverage = f"the {control.model} model on {part}"
    if not problem.device.has_full_model:
        coverage += f", with the measured dispersion and a multi-level {problem.device.qubit.kind}"
    coverage += f", and {spots}" if spots else ""
    return _Judged(piece, problem, control, budget, total, total_infidelity, note, doubts, coverage)


def _against(
    aim: TargetKets,
    schedule: Schedule,
    judged: list[_Judged],
    settings: Settings,
    dissipation: bool | None,
    progress: Progress,
) -> tuple[TargetError | None, list[str], list[str | None]]:
    """The error against the target, with doubts and notes. It takes runs on the target's starts."""
    one, problem = judged[0], problem_of(schedule)
    starts, _ = promised_for(schedule.promise, starts_of(aim))
    own = one.piece.inputs.kets
    if judged[1:] or own.shape != aim.starts.shape or not np.allclose(own, aim.starts, 0, 1e-7):
        whole = Piece(problem, starts, range(len(problem.gates)), "the whole schedule")
        one = _judge(whole, settings, dissipation, progress)
    if len(one.problem.spans) < len(problem.spans):
        return None, one.doubts, ["The error against the target could not be simulated."]

    def closed_effective() -> Result:
        effective = settings.replace(model="effective", backend="fast", levels=None)
        return Simulation(problem, starts, effective, progress=progress).result()

    error = target_error(
        aim, one.control, one.budget, one.total, bool(problem.noise), closed_effective
    )
    cutoff = None if schedule.promise else cutoff_note(problem.gates, aim)
    notes = [one.note, cutoff, orientation_note(aim, one.control._targets)]
    floor_ns = doubling_floor_ns(error.infidelity * bool(one.total), one.budget.per_white_rate)
    return error, one.doubts, [*notes, floor_note(problem.device, floor_ns, "the target's error")]


def _coverage(judged: list[_Judged]) -> str:
    if len(judged) == 1:
        return judged[0].coverage
    listed = "; ".join(one.coverage for one in judged[:_MOST_PIECES_LISTED])
    more = f"; and so on, in {len(judged)} pieces" * (len(judged) > _MOST_PIECES_LISTED)
    return f"{listed}{more}. The figures are for the worst piece, and in a loop for one pass"


def _doubts_about_e(problem: Problem, limit: float) -> Iterator[str]:
    """A rare outcome hardly shows in the infidelity, but decoherence will bring it about."""
    probe = subspace_of(_PROBE, "e")
    for gate, alone in alone_in_e(problem):
        if (error := Simulation(alone, probe, Settings("effective")).result().infidelity) > limit:
            yield (
                f"After the outcome e of gate {gate + 1}, the frame or the π pulse is wrong: the "
                f"state {_PROBE} errs by {error:.1e}. Compile the program again."
            )
