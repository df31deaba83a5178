"""A factor on β, as a wrong gain gives it.

Data that is too wide fits no state. Data that is too narrow may be that of a noisier state, and
then only a target or a known contrast can tell.
"""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecdcompiler.experiments.tomography.data import Readings
from ecdcompiler.experiments.tomography.fitting import Fit, grown, loosened
from ecdcompiler.experiments.tomography.sizing import empty_fit

_FINEST = 0.0025  # in the factor's logarithm
_STRIDES, _FARTHEST = (16, 8, 4, 2, 1), 150  # in those steps
_LEAST_CHANGE = 0.02
_MOST_KETS, _MOST_FOCK = 6, 80
_SIGNIFICANT = 25  # in χ²
_ROUNDING = 1.5e-3  # of exact data


class Rescaling(NamedTuple):
    factor: float
    fit: Fit
    """Of the readings with every β multiplied by it."""

    def __str__(self) -> str:
        return (
            f"β seems too {'small' if self.factor > 1 else 'large'}: the data fits best with every "
            f"β multiplied by {self.factor:.2f}. Calibrate the drive's gain, and check that β is "
            "that of ECD(β), which moves each branch by β/2."
        )

    def beats(self, fit: Fit) -> bool:
        """Whether no state fits the stated β nearly as well, however many kets it has."""
        needed = _chi_squared(self.fit) + _SIGNIFICANT
        return _chi_squared(fit) > needed and _chi_squared(loosened(fit)) > needed

    def rivals(self, fit: Fit) -> bool:
        """Whether it explains the data as well as a fit with the stated β does."""
        return _merit(self.fit) < _merit(fit) + _SIGNIFICANT


def rescaling(readings: Readings, fock: int, around: float = 1) -> Rescaling | None:
    """The factor that gives the simplest good fit, by a walk downhill. None if that is about 1."""

    @functools.cache
    def tried(step: int) -> tuple[float, Rescaling]:
        factor = around * math.exp(step * _FINEST)
        fit = empty_fit(replace(readings, betas=factor * readings.betas))
        fit = grown(fit.resized(min(fock, _MOST_FOCK), None), most=_MOST_KETS)
        return _merit(fit), Rescaling(factor, fit)

    best = 0
    for stride in _STRIDES:
        while abs(best) < _FARTHEST:
            step = min(best, best - stride, best + stride, key=lambda step: tried(step)[0])
            if step == best:
                break
            best = step
        if abs(math.log(tried(best)[1].factor)) + stride * _FINEST / 2 <= _LEAST_CHANGE:
            return None
    return tried(best)[1] if tried(best)[1].fit.rank else None


def _chi_squared(fit: Fit) -> float:
    """Up to a constant, for a noise of unknown size."""
    readings = fit.likelihood.readings
    power = np.mean(readings.effort * fit.likelihood.residuals(fit.matrix) ** 2)
    return len(readings.values) / readings.copies * math.log(power + _ROUNDING**2)


def _merit(fit: Fit) -> float:
    """Akaike's criterion, so the lower the better."""
    return _chi_squared(fit) + 2 * fit.parameters
