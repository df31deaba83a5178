"""How sensitive a tuned run may be, from how sensitive its plain schedule is."""

import numpy as np

from ecdcompiler.checking.miscalibration import PARAMETERS
from ecdcompiler.physics.kets import Kets, aligned
from ecdcompiler.simulation.effective import EffectiveModel
from ecdcompiler.simulation.evolution import evolve
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.tuning.ensemble import ERROR, MISCALIBRATIONS
from ecdcompiler.tuning.runs import Task

_DRIFT, _RISE = 0.8, 0.9  # times the plain schedule's, which leaves room for the model's error
_LEAST = 2e-5


def allowances(
    plain: Problem, task: Task, decoherence_changes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How far each miscalibration may move the result, and how much it may add to the error."""
    spoilt = [PARAMETERS[name].spoil(plain, 100 * ERROR * size) for name, size in MISCALIBRATIONS]
    right, *wrong = (
        evolve(EffectiveModel(problem), task.inputs).kets.turned(plain.closing)
        for problem in [plain, *spoilt]
    )
    drifts = np.array([_distance(kets, right) for kets in wrong])
    rises = np.array([_distance(kets, task.aims) for kets in wrong]) - _distance(right, task.aims)
    # A lab does not know the sign of its error, so the worse one counts.
    names = np.array([name for name, _ in MISCALIBRATIONS])
    rises = np.array([(rises + decoherence_changes)[names == name].max() for name in names])
    return np.maximum(_DRIFT * drifts, _LEAST), np.maximum(_RISE * rises, _LEAST)


def _distance(first: Kets, second: Kets) -> float:
    """-log of the fidelity."""
    one, other = aligned(first, second) or np.eye(2)
    norms = np.linalg.norm(one) * np.linalg.norm(other)
    return -2 * float(np.log(max(abs(np.vdot(one, other)) / norms, 1e-9)))
