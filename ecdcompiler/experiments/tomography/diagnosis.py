"""Data that no state could give, and the slip that most likely made it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NoReturn

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.experiments.tomography.data import Readings, opposites
from ecdcompiler.experiments.tomography.fitting import Fit, grown
from ecdcompiler.experiments.tomography.scale import Rescaling, rescaling
from ecdcompiler.experiments.tomography.sizing import empty_fit

Repairs = Iterator[tuple[str, Readings]]
"""Likely slips, each with the readings as they would be without it."""

_LARGEST_VALUE = 2  # leaves room for the noise of data that was divided by its contrast
_LARGEST_CONTRAST = 1.05
_LARGEST_OFFSET = 0.3
_LARGEST_MISFIT = 0.2
_LEAST_SIGNAL = 8  # standard deviations, of all the points together
_TRIAL_SIZES, _TRIAL_RANK, _LARGEST_TRIAL_CONTRAST = (10, 24, 54), 6, 1.2
_SCALES = (2**-0.5, 2**0.5, 0.5, 2, 2**-1.5, 2**1.5, 4)
_LEAST_PHASE = 0.02  # rad
_FEW_SHOTS = 30
_AS_DEFINED = "Give re and im as 1 − 2 P(e)."
_OTHER_CAUSES = (
    "Check that each value is in the row of its own β, as after a reshape, that the grid has many "
    "points near β = 0, that the readout works, and that nothing drifted during the scan. If the "
    "gates may leave the qubit entangled, post-select it."
)


def check_range(readings: Readings) -> None:
    worst = np.abs(readings.values).argmax()
    if abs(readings.values[worst]) > _LARGEST_VALUE:
        raise InputError(
            f"{readings.source}: {readings.describe(worst)}, but |C(β)| is at most 1. The values "
            f"may be per cent, counts or volts, or mark a missing point. {_AS_DEFINED} Leave a "
            "missing value empty."
        )


def check_fit(fit: Fit, contrast_error: float) -> None:
    """Refuse data that the best state, with a fitted contrast, does not explain."""
    readings, symptom = fit.likelihood.readings, _symptom(fit, _LARGEST_MISFIT)
    # A weak signal is no fault of data with so few shots. The result says that it fixes no state.
    if readings.shots is not None and (shots := readings.shots.mean()) < _FEW_SHOTS:
        if not fit.rank:
            raise InputError(
                f"{readings.source} has {shots:.1f} shots a value, and no signal stands out of "
                "their noise. Take more shots, or post-select less strictly."
            )
        symptom = _symptom(fit, _LARGEST_MISFIT, least_signal=0)
    if not symptom and fit.contrast <= _LARGEST_CONTRAST + 3 * contrast_error:
        return
    scaled = rescaling(readings, fit.fock) if fit.rank else None
    cause = str(scaled) if scaled and mended_by_scale(fit, scaled) else None
    if symptom:
        cause = cause or mended_by(_repairs(readings), _LARGEST_MISFIT / 2) or _far_scale(fit)
        _refuse(readings, symptom, cause or _OTHER_CAUSES)
    symptom = f"it needs C(0) = {fit.contrast:.2f}, where every state has 1"
    divided = f"It may have been divided by too low a contrast. {_AS_DEFINED}"
    _refuse(readings, symptom, cause or divided)


def mended_by_scale(fit: Fit, scaled: Rescaling) -> bool:
    """Whether that factor on β is what the fit lacks."""
    return _is_sound(scaled.fit, min(fit.misfit, _LARGEST_MISFIT) / 2) and scaled.beats(fit)


def mended_by(repairs: Repairs, largest_misfit: float) -> str | None:
    """The first repair after which a state fits."""
    return next((cause for cause, data in repairs if _trial(data, largest_misfit)), None)


def _trial(readings: Readings, largest_misfit: float) -> Fit | None:
    """A quick fit, if it is sound."""
    fit = empty_fit(readings)
    for fock in _TRIAL_SIZES:
        fit = grown(fit.resized(fock, None), most=_TRIAL_RANK)
        if _is_sound(fit, largest_misfit):
            return fit
    return None


def _is_sound(fit: Fit, largest_misfit: float) -> bool:
    return not _symptom(fit, largest_misfit) and fit.contrast < _LARGEST_TRIAL_CONTRAST


def _far_scale(failed: Fit) -> str | None:
    """The factors that other conventions for β give."""
    readings = failed.likelihood.readings
    for scale in _SCALES:
        fit = _trial(replace(readings, betas=scale * readings.betas), _LARGEST_MISFIT / 2)
        if fit and (scaled := rescaling(readings, fit.fock, around=scale)):
            return str(scaled)
    return None


def _refuse(readings: Readings, symptom: str, cause: str) -> NoReturn:
    raise InputError(f"{readings.source} fits no state: {symptom}. {cause}")


def _symptom(fit: Fit, largest_misfit: float, least_signal: float = _LEAST_SIGNAL) -> str | None:
    offset = max(fit.offsets, key=abs)
    if abs(offset) > _LARGEST_OFFSET:
        return f"it settles at {offset:.2f}, where C(β) falls to 0"
    if np.sum(fit.likelihood.weights * fit.likelihood.transform(fit.matrix) ** 2) < least_signal**2:
        return f"no signal stands out of its scatter of {fit.likelihood.noise:.2g}"
    if (share := fit.misfit) > largest_misfit:
        return f"the best one misses {share:.0%} of the signal"
    return None


def _repairs(readings: Readings) -> Repairs:
    values = readings.values
    if values.min() > -0.1 and np.median(values) > _LARGEST_OFFSET / 2:
        yield (
            f"It fits if the values are P(e). {_AS_DEFINED}",
            replace(readings, values=1 - 2 * values),
        )
        yield (
            f"It fits if the values are P(g). {_AS_DEFINED}",
            replace(readings, values=2 * values - 1),
        )
    yield (
        f"It fits with the opposite sign, so g and e may be swapped. {_AS_DEFINED}",
        replace(readings, values=-values),
    )
    yield from phase_repairs(readings)


def phase_repairs(readings: Readings) -> Repairs:
    """Undo a qubit phase φ + k|β|², found from C(β) C(−β), which is positive for every state."""
    real, imaginary = np.flatnonzero(~readings.imaginary), np.flatnonzero(readings.imaginary)
    betas, one, other = np.intersect1d(
        readings.betas[real], readings.betas[imaginary], return_indices=True
    )
    if len(betas) < 2:
        return
    values = readings.values[real[one]] + 1j * readings.values[imaginary[other]]
    sizes, (paired, opposite) = np.abs(betas) ** 2, opposites(betas)
    products = values[paired] * values[opposite]
    slopes = np.array(sorted(np.arange(-200, 201) / 200, key=abs))
    sums = np.array([products @ np.exp(-2j * slope * sizes[paired]) for slope in slopes])
    slope = slopes[np.abs(sums).argmax()]
    phase = np.angle(sums[np.abs(sums).argmax()]) / 2
    if (values[sizes.argmin()] * np.exp(-1j * phase)).real < 0:
        phase -= math.copysign(math.pi, phase)
    if abs(slope) > 0.01:
        cause = (
            f"It fits without a phase of {phase:z.2f} {slope:+.3f} |β|² rad. Calibrate the ECD's "
            "qubit phase, or take that phase out of re + i im."
        )
    elif abs(phase) < _LEAST_PHASE:
        return
    elif abs(abs(phase) - math.pi / 2) < 0.15:
        cause = "Its value at β = 0 is imaginary, so re and im may be swapped."
    else:
        cause = f"It fits without a phase of {phase:z.2f} rad. Check the last π/2 pulse's axis."
    values *= np.exp(-1j * (phase + slope * sizes))
    parts = np.arange(2 * len(betas)) >= len(betas)
    yield (
        cause,
        Readings(readings.source, np.tile(betas, 2), parts, np.r_[values.real, values.imag]),
    )
