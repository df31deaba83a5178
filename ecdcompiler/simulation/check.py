"""The check: which runs to make of a schedule, and what to conclude from them."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.progress import Progress, quiet
from ecdcompiler.schedule.file import CHECK_FIELDS
from ecdcompiler.schedule.model import GivenSchedule, as_schedule, record_check
from ecdcompiler.simulation.advice import advice
from ecdcompiler.simulation.budget import CAUSES, ESTIMATED, Budget
from ecdcompiler.simulation.cost import Cost, Outgrown
from ecdcompiler.simulation.problem import Problem, problem_of
from ecdcompiler.simulation.report import Report
from ecdcompiler.simulation.resolution import choose_resolution, coarsest
from ecdcompiler.simulation.result import Result
from ecdcompiler.simulation.run import Run
from ecdcompiler.simulation.settings import Settings
from ecdcompiler.simulation.spot_checks import SpotChecks, spot_check
from ecdcompiler.simulation.subspace import Subspace, subspace_of

_LONGEST_RUN_SECONDS = 60
_LONGEST_OPEN_FULL_SECONDS = 4  # past this the effective model gives the same total much sooner
_OUTGROWN = (
    "The state outgrows what can be simulated, so these figures are for the first gates only. "
    "Check one block and loop it with `export --repeats`, or compile with --no-verify."
)
_RECORDED = (*CHECK_FIELDS, "inputs", "max_infidelity")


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
    schedule = as_schedule(schedule)
    if "out_and_back" in schedule.options:
        raise InputError(
            "This is an out-and-back, a measurement with no ideal gates to check it against. "
            "Export it as it is, or play it with `simulate`."
        )
    inputs = subspace_of(state, qubit)
    progress("Sizing the state", 0)
    check = _Check(Cost(problem_of(schedule), inputs), inputs, settings, progress)
    try:
        control, budget = check.control(guarded=settings.fock is None)
    except Outgrown as stop:
        start = check.problem.excerpt(0, stop.gates_done - 1)
        # The cost of the full model is sized by the ideal state, which is no guide here.
        cheap = settings if settings.wants_full_model else settings.replace(model="effective")
        check = replace(check, cost=Cost(start, inputs), settings=cheap)
        control, budget = check.control(guarded=False)
    problem = check.problem
    unreached = len(schedule.spans) - len(problem.spans)
    spots = None
    if (
        check.settings.model == "auto"
        and control.model == "effective"
        and problem.device.has_full_model
    ):
        spots = spot_check(problem, check.cost.peak_alphas, progress)
    total, total_infidelity, total_note = check.total(control, budget, dissipation)
    doubts = [*control.doubts, *(total.doubts if total else ())]
    doubts += spots.doubts(control.infidelity, settings.max_infidelity) if spots else []
    doubts += [_OUTGROWN] if unreached else []
    method = schedule.options.get("method", "refined")
    report = Report(
        passed=control.infidelity <= settings.max_infidelity and not doubts,
        control_infidelity=control.infidelity,
        total_infidelity=total_infidelity,
        leakage=control.leakage,
        logical_fidelity=(total or control).logical_fidelity,
        decomposition=None if inputs.code_words is None else settings.decomposition,
        max_infidelity=settings.max_infidelity,
        model=control.model,
        backend=control.backend,
        inputs=inputs.description,
        coverage=_coverage(problem, unreached, control, spots),
        doubts=tuple(dict.fromkeys(doubts)),
        notes=(
            *filter(None, [total_note]),
            *advice(problem, method, budget.total, settings.max_infidelity),
        ),
        budget=budget.total,
        gate_budgets=budget.per_gate + [dict.fromkeys(CAUSES) for _ in range(unreached)],
        duration_ns=schedule.duration_ns,
        solve_seconds=time.perf_counter() - started,
        control=control,
        total=total,
        schedule=schedule,
    )
    record_check(schedule, {name: getattr(report, name) for name in _RECORDED})
    return report


@dataclass(frozen=True)
class _Check:
    cost: Cost
    inputs: Subspace
    settings: Settings
    progress: Progress

    @property
    def problem(self) -> Problem:
        return self.cost.problem

    def control(self, guarded: bool) -> tuple[Result, Budget]:
        run = self.run(self.control_model(), self.settings.backend)
        return run.result_and_budget(self.cost.guard) if guarded else run.result_and_budget()

    def run(self, model: str, backend: str = "fast", dissipation: bool = False) -> Run:
        levels = self.settings.levels if model == "full" else None
        settings = self.settings.replace(model=model, backend=backend, levels=levels)
        return Run(
            self.problem, self.inputs, settings, dissipation=dissipation, progress=self.progress
        )

    def control_model(self) -> str:
        if self.settings.model != "auto" or self.settings.wants_full_model:
            return "full" if self.settings.wants_full_model else "effective"
        affordable = (
            self.problem.device.has_full_model
            and self.cost.ends_within_reach
            and self.cost.closed_full(coarsest(self.problem)) <= _LONGEST_RUN_SECONDS
            and self.cost.closed_full(choose_resolution(self.problem)) <= _LONGEST_RUN_SECONDS
        )
        return "full" if affordable else "effective"

    def total(
        self, control: Result, budget: Budget, wanted: bool | None
    ) -> tuple[Result | None, float | None, str | None]:
        """The open-system run, the total infidelity, and a word on how that came about."""
        if not self.problem.rates:
            lossless = self.problem.device.resonator.kappa_khz is not None
            return None, control.infidelity if lossless else None, None
        jumps = sum(gate[cause] or 0 for gate in budget.per_gate for cause in ESTIMATED)
        if wanted is False:
            return None, None, None
        if wanted is None and self.cost.open_effective(jumps) > _LONGEST_RUN_SECONDS:
            note = "The total would take minutes to simulate. Ask for it with --dissipation."
            return None, None, note
        if control.model == "effective":
            total = self.run("effective", dissipation=True).result()
            return total, total.infidelity, None
        resolution = choose_resolution(self.problem, self.settings.levels)
        if self.cost.open_full(resolution, jumps) > _LONGEST_OPEN_FULL_SECONDS:
            closed = self.run("effective").result()
            if not closed.doubts:
                total = self.run("effective", dissipation=True).result()
                unseen = (control.infidelity - closed.infidelity) * np.exp(-jumps)
                note = (
                    "The total is the effective model's, plus what the full model adds to control."
                )
                return total, float(np.clip(total.infidelity + unseen, 0, 1)), note
            if wanted is None and self.cost.open_full(resolution, jumps) > _LONGEST_RUN_SECONDS:
                note = "The total needs the full model here. Ask for it with --dissipation."
                return None, None, note
        total = self.run("full", dissipation=True).result()
        if control.backend != "fast":
            return total, total.infidelity, "The total is from the fast backend."
        return total, total.infidelity, None


def _coverage(problem: Problem, unreached: int, control: Result, spots: SpotChecks | None) -> str:
    count = len(problem.spans)
    part = f"the first {count} of {count + unreached} gates" if unreached else "the whole schedule"
    whole = f"the {control.model} model on {part}"
    if not problem.device.has_full_model:
        return (
            f"{whole}, with the measured dispersion and a multi-level {problem.device.qubit.kind}"
        )
    return f"{whole}, and {spots}" if spots else whole
