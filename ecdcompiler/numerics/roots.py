"""Roots of small, nearly linear systems whose every evaluation is a simulation."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

Outcome = TypeVar("Outcome")

_MAX_ITERATIONS = 30
_NUDGE = 1e-6


def find_root(
    attempt: Callable[[np.ndarray], tuple[np.ndarray, Outcome]],
    guess: np.ndarray,
    tolerance: float,
    jacobian: np.ndarray | None = None,
) -> Outcome | None:
    """Broyden's method on `attempt`, which gives its residuals and what it simulated.

    The unknowns must be of order one. SciPy's solvers take neither a known first Jacobian nor a
    stop on the residual alone, and so need about three times the evaluations.
    """
    point = guess
    residual, outcome = attempt(point)
    for _ in range(_MAX_ITERATIONS):
        size = np.abs(residual).max()
        if size <= tolerance:
            return outcome
        if not size < 1e3:
            break
        if jacobian is None:
            nudged = [attempt(point + nudge)[0] for nudge in _NUDGE * np.eye(len(point))]
            jacobian = (np.array(nudged) - residual).T / _NUDGE
        try:
            step = -np.linalg.solve(jacobian, residual)
        except np.linalg.LinAlgError:
            break
        step /= max(1, 2 * np.abs(step).max())
        point, previous = point + step, residual
        residual, outcome = attempt(point)
        jacobian = jacobian + np.outer(residual - previous - jacobian @ step, step) / (step @ step)
    return None
