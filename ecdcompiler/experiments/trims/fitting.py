"""From a measured calibration scan to the trims that explain it.

The model is the prediction for a set-up with the trims found so far, so loss, Kerr and χ during the
pulses bias nothing. What is left of the phase is linear in the phase trims and in the gain's
square, and corrects them in turn.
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
from ecdcompiler.experiments.trims.ranges import (
    held_at_limits,
    limits,
    moved,
    other_readings,
    step_to,
)
from ecdcompiler.experiments.trims.search import phase_step
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.schedule.scan.model import GivenCompiledScan, as_compiled_scan
from ecdcompiler.simulation.scan.prediction import predict

_MOST_ROUNDS = 10
_SETTLED = 0.02  # rad at any point; the next round would change a hundredth of this
_SEARCHED_GAINS = (0.2, 2.6)  # past the trims' limits, so that a refusal can name the gain
_TELLING_MOVE, _RESPONSES = 0.01, (0.1, 2)
_LEAST_SIGNAL = 6  # standard deviations, of all the points together
_LEAST_ROWS_PER_UNKNOWN = 3
_LARGEST_NOISE = 0.5  # of the fitted signal


class _Fit(NamedTuple):
    steps: np.ndarray
    errors: np.ndarray
    contrast: float
    offset: float
    signal: np.ndarray  # complex, at every point
    noise: float


@takes_progress
def fit_calibration(
    scan: GivenCompiledScan, data: GivenData, *, progress: Progress = quiet
) -> Correction:
    """Find the trims that explain what a compiled `calibration_scan` measured.

    Args:
        scan: The CompiledScan that was played, or its file.
        data: Its table with `p_e` filled in, as a file or a mapping. Or P(e) in the index's order.
        progress: True for a bar, or a function of a task's name and the fraction done.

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
    trims = old = scan.device.trims or Trims()
    gain, response, last = next(iter(slopes)), 1.0, (1.0, 0.0)
    for done in range(_MOST_ROUNDS):
        progress("Fitting", 1 - 0.5**done)
        prediction = predict(scan, device=scan.device.replace(trims=trims))
        parts = 1 - 2 * prediction.p_e
        model = np.repeat(parts[~imaginary] + 1j * parts[imaginary], 2)
        # The phase that a gain gives is in proportion to its square.
        square = (getattr(trims, gain) / getattr(old, gain)) ** 2
        rows[0] = slopes[gain] * square
        start = _searched(model, rows, imaginary, measured, trims, list(slopes))
        fit = _fit(model, rows, imaginary, measured, start)
        # At a large α, χ_eff has fallen, and the phase answers less. The last two rounds show that.
        miss = 2 * square * fit.steps[0]
        if done and abs(square - last[0]) > _TELLING_MOVE:
            response = float(np.clip((last[1] - miss) / (square - last[0]), *_RESPONSES))
        last = square, miss
        fit.steps[0] /= response
        fit.errors[0] /= response
        steps = zip(slopes, fit.steps, strict=False)
        found = {name: moved(trims, name, step) for name, step in steps}
        held = {name: float(np.clip(value, *limits(name))) for name, value in found.items()}
        moves = [step_to(trims, name, value) for name, value in held.items()]
        trims = trims.replace(**held)
        if settled := np.abs(moves @ rows[: len(slopes)]).max() < _SETTLED:
            break
        # A model with a far-off gain has the wrong contrast, so only a nearer one can judge.
        if done:
            _check_signal(fit, measured)
    _check_signal(fit, measured)
    if not settled:
        raise InputError(
            f"{measured.source}: the fit does not settle, so the device's model is far off. "
            "Measure χ and κ first, as with the out-and-back."
        )
    scales = [found[name] if name == gain else 1 for name in slopes]
    errors = dict(zip(slopes, (fit.errors[: len(slopes)] * scales).tolist(), strict=True))
    doubts = other_readings(gain, found[gain], getattr(old, gain), slopes[gain][measured.points])
    doubts = [*held_at_limits(found, errors, measured.source, doubts), *doubts]
    constant = fit.steps[-1] if kind == "gain" else trims.ecd_phase_rad - old.ecd_phase_rad
    _check_sign(fit.contrast, constant * rows[-1, 0], measured.source, kind)
    signal = np.full(len(scan), np.nan)
    signal[measured.points] = 1 - 2 * measured.p_e
    return Correction(
        scan=scan,
        values={name: getattr(trims, name) for name in slopes},
        errors=errors,
        contrast=fit.contrast,
        noise=fit.noise,
        notes=(*measured.notes, *doubts, *prediction.doubts),
        _measured=signal,
        _fitted=_parts(fit.signal, imaginary) + fit.offset,
    )


def _searched(
    model: np.ndarray,
    rows: np.ndarray,
    imaginary: np.ndarray,
    measured: Measured,
    trims: Trims,
    names: list[str],
) -> np.ndarray:
    """Steps near the best ones. The phase wraps many times along a scan, so no descent finds them.

    The gain shows in the points where its row is not zero, and the phase per β² in the others.
    """
    points, data = measured.points, 1 - 2 * measured.p_e
    overlaps = (data - data.mean()) * np.where(imaginary, 1j, 1)[points] * model[points].conj()
    start, rows = np.zeros(len(rows)), rows[:, points]
    for index, name in enumerate(names[: len(rows) - 1]):
        shows = (rows[0] == 0) if index else (rows[0] != 0)
        ends = limits(name) if index else _SEARCHED_GAINS
        searched = [step_to(trims, name, end) for end in ends]
        start[index] = phase_step(overlaps[shows], rows[index, shows], searched)
    start[-1] = np.angle(overlaps @ np.exp(-1j * start @ rows)) / rows[-1, 0]
    return start


def _parts(signal: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    return np.where(imaginary, signal.imag, signal.real)


def _fit(
    model: np.ndarray,
    rows: np.ndarray,
    imaginary: np.ndarray,
    measured: Measured,
    start: np.ndarray,
) -> _Fit:
    """contrast × model × exp(i steps · rows) + offset. The last row is constant."""
    points, data = measured.points, 1 - 2 * measured.p_e

    def residuals(unknowns: np.ndarray) -> np.ndarray:
        signal = unknowns[-2] * model * np.exp(1j * unknowns[:-2] @ rows)
        return _parts(signal, imaginary)[points] + unknowns[-1] - data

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


def _check_signal(fit: _Fit, measured: Measured) -> None:
    """Counted shots excuse the scatter that they must give, while the signal still stands out."""
    size = math.sqrt(np.mean(np.abs(fit.signal) ** 2) / 2)
    excused = 0.0
    if measured.shots and size * math.sqrt(len(measured.points)) > _LEAST_SIGNAL * fit.noise:
        excused = 1 / measured.shots
    if not fit.noise**2 - excused < (_LARGEST_NOISE * size) ** 2:
        raise InputError(
            f"{measured.source} does not follow this scan: the fit explains a signal of {size:.2f} "
            f"and leaves {fit.noise:.2f}. Check the points' order and each line's iq_sign, take "
            "more shots, or first set the gain to within a factor of 2."
        )


def _check_sign(contrast: float, phase_rad: float, source: str, kind: str) -> None:
    if contrast * math.cos(phase_rad) < 0:
        raise InputError(
            f"{source} is upside down: the signal's phase is off by about π. It may hold the "
            "probability of g. Give that of e."
            + " If it is that already, add π/2 to trims.ecd_phase_rad and measure again."
            * (kind == "ecd")
        )
