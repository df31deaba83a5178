"""The outcome of a check, for people and for scripts."""

from dataclasses import dataclass
from typing import Any

from ecdcompiler.checking.budget import SIMULATED
from ecdcompiler.checking.result import Result, solver_summary
from ecdcompiler.checking.target_error import TargetError
from ecdcompiler.display import Panel, Shown
from ecdcompiler.noise.kinds import meaning_of
from ecdcompiler.schedule.listing import replay_fields, replay_rows
from ecdcompiler.schedule.model import Schedule

BUDGET_HEADER = ("Error budget", "infidelity", "how", "what it is")
TARGET_HEADER = ("Against the target", *BUDGET_HEADER[1:])

_MEANINGS = {
    "circuit": "what the ideal gates miss",
    "control": "what the pulses add to that, or take away",
    "mistargeting": "a wrong displacement, axis or frame",
    "distortion": "squeezing, and χ acting outside the ECDs",
    "leakage": "the qubit leaves g and e",
}
_NOT_IN_JSON = ("control", "total", "schedule", "target")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Shown):
    """Whether a schedule passed its check, with its infidelities and their causes.

    >>> import ecdcompiler as ecd
    >>> report = ecd.verify(ecd.compile([ecd.ECD(2.5066)], "device1"), model="effective")
    >>> max(report.budget, key=report.budget.get), f"{report.total_infidelity:.1%}"
    ('photon_loss', '0.8%')
    """

    passed: bool
    control_infidelity: float
    """With the random jumps dropped: what better pulses could remove."""
    total_infidelity: float | None
    """With them. None if it was not simulated, or the device's loss is unknown."""
    leakage: float
    logical_fidelity: float | None
    """Of the GKP qubit, for GKP inputs. It includes the dissipators if the total does."""
    decomposition: str | None
    max_infidelity: float
    model: str
    backend: str
    inputs: str
    coverage: str
    """Which model ran on which gates."""
    doubts: tuple[str, ...]
    """Reasons not to trust the figures. Any one of them fails the check."""
    notes: tuple[str, ...]
    budget: dict[str, float]
    """The infidelity by cause."""
    gate_budgets: list[dict[str, float | None]]
    """The same for each gate of the unrolled program, without slow noise, which spans gates."""
    duration_ns: float
    solve_seconds: float
    control: Result
    """The run behind the control infidelity."""
    total: Result | None
    """The open-system run, if there was one."""
    schedule: Schedule
    target: TargetError | None = None
    """The error against the target, with its causes, if there is a target."""

    @property
    def target_infidelity(self) -> float | None:
        """1 - <target|ρ|target>. None without a target, or if decoherence was left out."""
        return self.target.infidelity if self.target and self.target.complete else None

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        own = {name: value for name, value in vars(self).items() if name not in _NOT_IN_JSON}
        own |= replay_fields(self.schedule)
        if self.target is None:
            return own
        return {"target_infidelity": self.target_infidelity, **self.target.to_dict(), **own}

    def _panels(self) -> list[Panel]:
        aimed = [Panel(target_rows(self.target), TARGET_HEADER)] if self.target else []
        return [Panel(verdict_rows(self)), *aimed, Panel(budget_rows(self), BUDGET_HEADER)]


def verdict_rows(report: Report) -> list[tuple[str, str]]:
    """The verdict and its figures."""
    within = report.control_infidelity <= report.max_infidelity
    verdict = "passed" if report.passed else "FAILED: not trusted" if within else "FAILED"
    limit = f"{'within' if within else 'over'} the limit of {report.max_infidelity:g}"
    total = report.total_infidelity
    rows = [
        *(_leading_rows(report.target) if report.target else ()),
        ("Check", f"{verdict}, in {report.solve_seconds:.1f} s"),
        *replay_rows(report.schedule),
        ("Control infidelity", f"{report.control_infidelity:.2e}, {limit}"),
        ("Total infidelity", "not computed" if total is None else f"{total:.2e}"),
    ]
    if report.logical_fidelity is not None:
        logical = f"{report.logical_fidelity:.6f}, by the {report.decomposition} decomposition"
        rows.append(("GKP logical fidelity", logical))
    return [
        *rows,
        ("Inputs", report.inputs),
        ("Covered by", report.coverage),
        ("Solver", solver_summary(report.control)),
        *(("Not trusted", doubt) for doubt in report.doubts),
        *(("Note", note) for note in report.notes),
    ]


def _leading_rows(error: TargetError) -> list[tuple[str, str]]:
    kept, without = error.postselected_fidelity, ", without decoherence" * (not error.complete)
    fidelity = "no runs are left" if kept is None else f"fidelity {kept:.3%}"
    return [
        ("Target error", f"{error.infidelity:.3%} against {error.description}{without}"),
        (
            f"Post-selecting {error.postselected_level}",
            f"{fidelity}, with probability {error.postselected_probability:.3%}",
        ),
    ]


def target_rows(error: TargetError) -> list[tuple[str, str, str, str]]:
    """The causes of the error against the target, which add up to it."""
    shared = list(error.budget)[2:] if len(error.budget) > 3 else []
    return [
        _budget_row(cause, value, "estimated share" if cause in shared else "simulated")
        for cause, value in error.budget.items()
    ]


def _budget_row(cause: str, value: float, how: str) -> tuple[str, str, str, str]:
    amount = f"{value:.1e}" + (f" ({value:.2%})" if abs(value) >= 1e-3 else "")
    return cause.replace("_", " "), amount, how, _MEANINGS.get(cause) or meaning_of(cause)


def budget_rows(report: Report) -> list[tuple[str, str, str, str]]:
    """Each cause of error that the device has."""
    return [
        _budget_row(cause, value, "simulated" if cause in SIMULATED else "estimated")
        for cause, value in report.budget.items()
        if cause in SIMULATED or value
    ]


def gate_header(report: Report) -> tuple[str, ...]:
    return ("gate", *(cause.replace("_", " ") for cause in report.gate_budgets[0]))


def gate_rows(report: Report) -> list[tuple[str, ...]]:
    """The budget of each gate."""
    gates = zip(report.schedule.program.unrolled(), report.gate_budgets, strict=True)
    return [
        (
            f"{number}. {gate}",
            *("?" if e is None else f"{e:.1e}" if e else "0" for e in budget.values()),
        )
        for number, (gate, budget) in enumerate(gates, 1)
    ]
