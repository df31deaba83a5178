"""The phase at which an out-and-back returns, from one noisy scan."""

import math
from typing import NamedTuple

import numpy as np

FEWEST_PHASES = 7

_LEAST_SIGNIFICANCE = 6.0  # of the peak, in standard deviations of the noise
_CANDIDATES = 400


class Peak(NamedTuple):
    phase_rad: float
    error_rad: float


class PhaseSweep(NamedTuple):
    level: int
    alpha: float
    phases_rad: np.ndarray
    signal: np.ndarray
    peak: Peak  # NaN if there is none


def find_peak(phases: np.ndarray, signal: np.ndarray, alpha: float) -> Peak | None:
    """Fit floor + height × exp(-|α (1 - exp(i(θ - θ0)))|²), with α free to be miscalibrated.

    None if no peak stands clear of the noise, with both its flanks inside the scan.
    """
    from scipy.optimize import least_squares

    if len(np.unique(phases)) < FEWEST_PHASES or np.ptp(signal) == 0 or alpha == 0:
        return None
    signal = (signal - signal.mean()) / signal.std()

    def bump(centre: float | np.ndarray, radius: float) -> np.ndarray:
        return np.exp(-((2 * radius * np.sin((phases - centre) / 2)) ** 2))

    def misfit(values: np.ndarray) -> np.ndarray:
        centre, stretch, height, floor = values
        return floor + height * bump(centre, alpha * stretch) - signal

    highest = phases[np.argsort(signal)[-_CANDIDATES:]]
    start = highest[np.argmax(bump(highest[:, None], alpha) @ signal)]
    fit = least_squares(
        misfit,
        [start, 1, np.ptp(signal), signal.min()],
        bounds=([-np.inf, 0.2, 0, -np.inf], [np.inf, 3, np.inf, np.inf]),
        x_scale=[1 / alpha, 1, 1, 1],
    )
    centre, radius = fit.x[0], alpha * fit.x[1]
    noise = max(math.sqrt(2 * fit.cost / (len(signal) - 4)), 1e-6)
    explained = math.sqrt(max(len(signal) - 2 * fit.cost, 0))
    offsets = np.angle(np.exp(1j * (phases - centre))) * radius
    on_both_flanks = all(np.any(np.abs(offsets - side) < 0.8) for side in (-1, 1))
    if explained < _LEAST_SIGNIFICANCE * noise or not on_both_flanks:
        return None
    return Peak(float(centre), noise * math.sqrt(np.linalg.pinv(fit.jac.T @ fit.jac)[0, 0]))
