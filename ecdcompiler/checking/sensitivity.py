"""How well a lab must calibrate each parameter before a schedule works as simulated."""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import brentq

from ecdcompiler.calibration.summary import GivenCalibration
from ecdcompiler.checking.miscalibration import PARAMETERS, Parameter
from ecdcompiler.checking.pieces import pieces_of
from ecdcompiler.checking.settings import Settings
from ecdcompiler.checking.simulating import Simulation
from ecdcompiler.display import Panel, Shown
from ecdcompiler.errors import InputError
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.schedule.listing import replay_notes
from ecdcompiler.schedule.model import GivenSchedule, as_schedule
from ecdcompiler.schedule.replaying import on_device
from ecdcompiler.simulation.problem import problem_of
from ecdcompiler.simulation.subspace import inputs_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADER = ("Error in", "tolerance", "infidelity below", "and above")
_ALREADY_POOR = (
    "With no error at all, the infidelity is already far over the allowance, so these tolerances "
    "mean little. Run verify to see why."
)
_SPREAD = np.array([-2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2])  # in tolerances


@dataclass(frozen=True, eq=False)
class Curve:
    """The control infidelity against the error in one parameter."""

    label: str
    unit: str
    tolerance: float | None
    """The error, of the worse sign, that adds the allowance. None if no plausible error does."""
    errors: np.ndarray
    infidelities: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Shown):
    """What `sensitivity` found. It prints as a table."""

    infidelity: float
    """With no error."""
    allowance: float
    curves: dict[str, Curve]
    doubts: tuple[str, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        curves = {
            name: {key: np.asarray(value).tolist() for key, value in vars(curve).items()}
            for name, curve in self.curves.items()
        }
        return {**vars(self), "curves": curves}

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """A panel for each parameter."""
        from ecdcompiler.plotting.sensitivity import plot_sensitivity

        curves = {f"{c.label} ({c.unit})": (c.errors, c.infidelities) for c in self.curves.values()}
        return plot_sensitivity(curves, self.infidelity + self.allowance, figure)

    def _panels(self) -> list[Panel]:
        caption = (
            f"Each tolerance adds {self.allowance:g} to the control infidelity of "
            f"{self.infidelity:.1e}, in the effective model."
        )
        remarks = (Panel(remarks=[line]) for line in (*self.doubts, *self.notes))
        return [Panel(title=caption), Panel(self._rows(), _HEADER), *remarks]

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            (
                curve.label,
                f"±{curve.tolerance:.3g} {curve.unit}"
                if curve.tolerance
                else f"over {curve.errors[-1] / 2:g} {curve.unit}",
                *(f"{value:.1e}" for value in curve.infidelities[np.abs(_SPREAD) == 1]),
            )
            for curve in self.curves.values()
        ]


@takes_progress
def sensitivity(
    schedule: GivenSchedule,
    *,
    state: Any = "vacuum",
    qubit: str | None = None,
    allowance: float = 1e-3,
    device: GivenCalibration | None = None,
    progress: Progress = quiet,
) -> Sensitivity:
    """Play the schedule with an error in χ, each gain, each carrier and the channels' delay.

    The samples and the closing frames stay as compiled. For each parameter, the result holds the
    error that adds `allowance` to the control infidelity, and the curve out to twice that error.
    `state`, `qubit` and `device` are as for `simulate`.

    >>> import ecdcompiler as ecd
    >>> found = ecd.sensitivity(ecd.compile([ecd.Rotation(3.14159265359)], "device1"))
    >>> found.curves["qubit_gain"].unit, round(found.curves["qubit_gain"].tolerance, 1)
    ('%', 2.5)
    """
    if not isinstance(allowance, int | float) or not 1e-6 <= allowance <= 0.1:
        raise InputError(f"allowance = {allowance!r}, but must be an infidelity from 1e-06 to 0.1.")
    schedule = on_device(as_schedule(schedule), device)
    inputs, _ = inputs_for(schedule.promise, state, qubit)
    # Of a loop, the passes that repeat.
    pieces = pieces_of(problem_of(schedule), schedule.loops, inputs, progress)
    piece = max(pieces, key=lambda piece: len(piece.gates))
    problem, inputs = piece.problem, piece.inputs
    settings = Settings("effective")
    nominal = Simulation(problem, inputs, settings).result()
    curves = {}
    for done, (name, parameter) in enumerate(PARAMETERS.items()):
        progress(f"Varying {parameter.label}", done / len(PARAMETERS))

        def infidelity(error: float, parameter: Parameter = parameter) -> float:
            return Simulation(parameter.spoil(problem, error), inputs, settings).result().infidelity

        tolerance = _tolerance(lambda e: infidelity(e) - nominal.infidelity, parameter, allowance)
        errors = _SPREAD * (tolerance or parameter.largest)
        infidelities = np.array([infidelity(e) if e else nominal.infidelity for e in errors])
        curves[name] = Curve(parameter.label, parameter.unit, tolerance, errors, infidelities)
    notes = replay_notes(schedule) + (_ALREADY_POOR,) * (nominal.infidelity > 10 * allowance)
    return Sensitivity(nominal.infidelity, allowance, curves, nominal.doubts, notes)


def _tolerance(
    added: Callable[[float], float], parameter: Parameter, allowance: float
) -> float | None:
    """Searched on a log-log scale, where most curves are lines of slope two."""

    @functools.cache
    def excess(log_error: float) -> float:
        error = math.exp(log_error)
        return math.log(max(added(error) / allowance, added(-error) / allowance, 1e-9))

    # From small errors up, since a large one may turn a phase all the way round.
    steps = math.log(parameter.largest) - math.log(4) * np.arange(8, -1, -1)
    for small, large in itertools.pairwise(steps):
        if excess(large) >= 0:
            root = small if excess(small) >= 0 else brentq(excess, small, large, xtol=2e-4)
            return math.exp(root)
    return None
