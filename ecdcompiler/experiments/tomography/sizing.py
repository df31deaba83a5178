"""The size of the Fock space: large enough that two larger ones find nothing more."""

import math

import numpy as np

from ecdcompiler.experiments.tomography.background import with_background
from ecdcompiler.experiments.tomography.data import Readings
from ecdcompiler.experiments.tomography.fitting import Fit, grown, loosened
from ecdcompiler.experiments.tomography.likelihood import Likelihood
from ecdcompiler.progress import Progress, quiet

SIZES = (6, 10, 16, 24, 36, 54, 80, 120, 180)

_STUCK = 0.03  # a misfit that may be a local minimum
_SMALL_PEAK = 0.03


def empty_fit(readings: Readings) -> Fit:
    nothing = np.zeros((1, 1), complex)
    return Fit(Likelihood.before_any_fit(readings), nothing[:, :0], nothing)


def sized_fit(
    readings: Readings, contrast: float | None, progress: Progress = quiet
) -> tuple[Fit, int | None]:
    """The fit to use, and the size of the larger space that confirms it, if one does."""
    fit, idle = empty_fit(readings), 0
    for index, fock in enumerate(SIZES):
        progress(f"Fitting {fock} Fock states", index / len(SIZES))
        smaller, fit = fit, grown(fit.resized(fock, contrast))
        if not _gained(smaller, fit) and fit.misfit > _STUCK:
            fit = min(fit, grown(loosened(fit)), key=lambda tried: tried.likelihood.noise)
        idle = 0 if _gained(smaller, fit) or _peak_is_left(fit) else idle + 1
        if idle == 2:
            break
    return (smaller, fock) if idle else (fit, None)


def _gained(smaller: Fit, larger: Fit) -> bool:
    """Whether χ² fell by more than the new parameters would take from noise."""
    padded = np.pad(smaller.matrix, (0, larger.fock - smaller.fock))
    fall = 2 * (larger.likelihood.cost(padded)[0] - larger.likelihood.cost(larger.matrix)[0])
    added = 2 * smaller.rank * (larger.fock - smaller.fock)
    return fall > added + 3 * math.sqrt(2 * added)


def _peak_is_left(fit: Fit) -> bool:
    """Weight beyond the space leaves a narrow peak at β = 0, which no background can take up."""
    return not fit.rank or (_has_peak(fit) and _has_peak(with_background(fit).fit))


def _has_peak(fit: Fit) -> bool:
    readings, weights = fit.likelihood.readings, fit.likelihood.weights
    peak = np.exp(-fit.fock * np.abs(readings.betas) ** 2) * ~readings.imaginary
    variance = 1 / (weights @ peak**2 + 1)
    height = variance * (weights * peak) @ fit.likelihood.residuals(fit.matrix)
    return height > max(4 * variance**0.5, _SMALL_PEAK)
