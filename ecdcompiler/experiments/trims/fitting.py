"""From a measured calibration scan to the trims that explain it.

The model is the prediction for a set-up with the trims found so far, so loss, Kerr and χ during the
pulses bias nothing. What is left of the phase is linear in the trims, and corrects them in turn.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ecdcompiler.device.trims import Trims
from ecdcompiler.errors import InputError
from ecdcompiler.experiments.trims.correction import Correction
from ecdcompiler.experiments.trims.data import GivenData, Measured, read_measured
from ecdcompiler.experiments.trims.programs import phase_slopes
from ecdcompiler.progress import Progress, quiet
from ecdcompiler.schedule.scan.model import GivenCompiledScan, as_compiled_scan
from ecdcompiler.simulation.scan.prediction import predict

_MOST_ROUNDS = 6
_SETTLED = 0.02  # rad at any point; the next round would change a hundredth of this
_SEARCH = np.linspace(-0.4, 0.4, 321)
_LEAST_ROWS_PER_UNKNOWN = 3
_LARGEST_NOISE = 0.5  # of the fitted signal


class _Fit(NamedTuple):
    steps: np.ndarray
    errors: np.ndarray
    contrast: float
    offset: float
    signal: np.ndarray  # complex, at every point
    noise: float


def fit_calibration(
    scan: GivenCompiledScan, data: GivenData, *, progress: Progress = quiet
) -> Correction:
    """Find the trims that explain what a compiled `calibration_scan` measured.

    Args:
        scan: The CompiledScan that was played, or its file.
        data: Its table with `p_e` filled in, as a file or a mapping. Or P(e) in the index's order.
        progress: Called with the name of a task and the fraction done.

    The result has the corrected `device` and `awg`, the fitted `values` and their `errors`, `save`
    and `plot`. The gain goes into the AWG profile if the scan has one, and all else into the
    device's trims.

    >>> import ecdcompiler as ecd
    >>> scan = ecd.compile_scan(ecd.calibration_scan("gain", beta=1, points=11), "device1")
    >>> lab = scan.device.replace(trims={"resonator_gain": 1.03})
    >>> correction = ecd.fit_calibration(scan, ecd.predict(scan, device=lab).p_e)
    >>> round(correction.device.trims.resonator_gain, 3)
    1.03
    """
    scan = as_compiled_scan(scan)
    if (kind := scan.scan.experiment) not in ("gain", "ecd"):
        other = "`reconstruct` reads a tomography" if kind else "Make one with calibration_scan"
        raise InputError(f"This is not a calibration scan. {other}.")
    measured, slopes = read_measured(scan, data), phase_slopes(kind, scan.values)
    # A constant phase is a trim of the ECD, and in the loop only a nuisance.
    rows = np.array([*slopes.values(), *[np.ones(len(scan))] * (kind == "gain")])
    _check_coverage(measured, rows)
    imaginary = scan.values["part"] == 1
    trims = scan.device.trims or Trims()
    for done in range(_MOST_ROUNDS):
        progress("Fitting", 1 - 0.5**done)
        prediction = predict(scan, device=scan.device.replace(trims=trims))
        parts = 1 - 2 * prediction.p_e
        fit = _fit(
            np.repeat(parts[~imaginary] + 1j * parts[imaginary], 2), rows, imaginary, measured
        )
        _check_fit(fit, rows, measured.source)
        steps = dict(zip(slopes, fit.steps, strict=False))
        trims = trims.replace(**{name: _moved(trims, name, step) for name, step in steps.items()})
        if np.abs(fit.steps[: len(slopes)] @ rows[: len(slopes)]).max() < _SETTLED:
            break
    else:
        raise InputError(
            f"{measured.source}: the fit does not settle, so the device's model is far off. "
            "Measure χ and κ first, as with the out-and-back."
        )
    scales = [getattr(trims, name) if name.endswith("gain") else 1 for name in slopes]
    signal = np.full(len(scan), np.nan)
    signal[measured.points] = 1 - 2 * measured.p_e
    return Correction(
        scan=scan,
        values={name: getattr(trims, name) for name in slopes},
        errors=dict(zip(slopes, (fit.errors[: len(slopes)] * scales).tolist(), strict=True)),
        contrast=fit.contrast,
        noise=fit.noise,
        notes=(*measured.notes, *prediction.doubts),
        _measured=signal,
        _fitted=_parts(fit.signal, imaginary) + fit.offset,
    )


def _moved(trims: Trims, name: str, step: float) -> float:
    value = getattr(trims, name)
    return value * math.exp(step) if name.endswith("gain") else value + float(step)


def _parts(signal: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    return np.where(imaginary, signal.imag, signal.real)


def _fit(model: np.ndarray, rows: np.ndarray, imaginary: np.ndarray, measured: Measured) -> _Fit:
    """contrast × model × exp(i steps · rows) + offset. The last row is constant."""
    points, data = measured.points, 1 - 2 * measured.p_e

    def residuals(unknowns: np.ndarray) -> np.ndarray:
        signal = unknowns[-2] * model * np.exp(1j * unknowns[:-2] @ rows)
        return _parts(signal, imaginary)[points] + unknowns[-1] - data

    # The phase wraps several times along a scan, so each slope is first searched for.
    overlaps = (data - data.mean()) * np.where(imaginary, 1j, 1)[points] * model[points].conj()
    start = np.zeros(len(rows))
    for index in [*range(len(rows) - 1)] * 2:
        start[index] = 0
        turned = overlaps * np.exp(-1j * start @ rows[:, points])
        sums = np.exp(-1j * np.outer(_SEARCH, rows[index, points])) @ turned
        start[index] = _SEARCH[np.abs(sums).argmax()]
    start[-1] = np.angle(overlaps @ np.exp(-1j * start @ rows[:, points])) / rows[-1, 0]
    found = least_squares(residuals, [*start, 1, 0], method="lm")
    steps, (contrast, offset) = found.x[:-2], found.x[-2:].tolist()
    # Shot noise is largest where the phase shows best, so each row's own residual weighs it.
    inverse, freedom = np.linalg.pinv(found.jac), len(data) - len(found.x)
    errors = np.sqrt(inverse**2 @ found.fun**2 * len(data) / freedom)
    signal = contrast * model * np.exp(1j * steps @ rows)
    noise = math.sqrt(2 * found.cost / freedom)
    return _Fit(steps, errors[:-2], contrast, offset, signal, noise)


def _check_coverage(measured: Measured, rows: np.ndarray) -> None:
    points, needed = np.unique(measured.points), _LEAST_ROWS_PER_UNKNOWN * (len(rows) + 2)
    if len(points) < needed:
        raise InputError(
            f"{measured.source} has p_e for {len(points)} points, but the fit needs at least "
            f"{needed}. Fill in the column p_e."
        )
    if np.linalg.matrix_rank(rows[:, points]) < len(rows):
        raise InputError(
            f"{measured.source} lacks a whole series of the scan, so the fit cannot find every "
            "trim. Measure the other points too."
        )


def _check_fit(fit: _Fit, rows: np.ndarray, source: str) -> None:
    size = math.sqrt(np.mean(np.abs(fit.signal) ** 2) / 2)
    if not fit.noise < _LARGEST_NOISE * size:
        raise InputError(
            f"{source} does not follow this scan: the fit explains a signal of {size:.2f} and "
            f"leaves {fit.noise:.2f}. Check the points' order and each line's iq_sign, take more "
            "shots, or first set the gain to within 30%."
        )
    if fit.contrast * math.cos(fit.steps[-1] * rows[-1, 0]) < 0:
        raise InputError(
            f"{source} is upside down: the signal's phase is off by about π. It may hold the "
            "probability of g. Give that of e."
        )
