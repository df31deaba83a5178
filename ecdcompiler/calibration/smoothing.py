"""A smooth curve through noisy frequencies, whose slope the compiler can use."""

from collections.abc import Callable

import numpy as np

_PIECES = 100
_STIFFNESSES = np.logspace(4, -22, 261)


def smooth_curve(
    photons: np.ndarray, values: np.ndarray, errors: np.ndarray | None, residual: float | None
) -> Callable[[np.ndarray], np.ndarray]:
    """A cubic spline in α with a penalty on its third derivative, as a function of photons.

    The penalty leaves a + b n, the Kerr model, alone, and below the first point the curve is just
    that. Restricted maximum likelihood sets the penalty, unless an rms `residual` is asked for.
    """
    top = photons.max()
    knots = np.linspace(max(np.sqrt(photons.min() / top), 1 / _PIECES), 1, _PIECES + 1)

    def basis(at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        share = np.asarray(at, float)[:, None] / top
        return share ** np.arange(2), np.diff(np.maximum(np.sqrt(share) - knots, 0) ** 3)

    weights = np.ones(len(values)) if errors is None else errors.min() / errors
    line, bends = (weights[:, None] * part for part in basis(photons))
    target = weights * values
    fit_line = np.linalg.pinv(line)
    curved = target - line @ (fit_line @ target)
    left, gains, right = np.linalg.svd(bends - line @ (fit_line @ bends), full_matrices=False)
    parts = left.T @ curved
    unreachable = np.sum((curved - left @ parts) ** 2)

    # Row i holds, for one stiffness, the share of each part that is put down to noise.
    ignored = _STIFFNESSES[:, None] / (_STIFFNESSES[:, None] + gains**2)
    if residual is None:
        noise = unreachable + ignored @ parts**2 + np.finfo(float).tiny
        unlikelihood = (len(values) - 2) * np.log(noise) - np.log(ignored).sum(axis=1)
        best = np.argmax(unlikelihood < unlikelihood.min() + 1e-3)  # of equals, the stiffest
    else:
        rms = np.sqrt((unreachable + ignored**2 @ parts**2) / np.sum(weights**2))
        best = np.argmax(rms <= max(residual, rms.min()))
    bend_sizes = right.T @ (gains * parts / (gains**2 + _STIFFNESSES[best]))
    sizes = np.concatenate([fit_line @ (target - bends @ bend_sizes), bend_sizes])
    return lambda at: np.hstack(basis(at)) @ sizes
