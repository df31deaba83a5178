"""The damped mean trajectory, along which both models displace their frame.

    m' = -i (f̄ m + ε) - κ m/2,    f̄ = (f_g + f_e)/2 at n = |m|²

Any path would give the same physics. This one keeps the state near the frame's vacuum.
"""

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.limits import MAX_DISPLACEMENT
from ecdcompiler.numerics.jit import inlined, jit
from ecdcompiler.physics.dispersion import Curves, energy_and_slopes
from ecdcompiler.simulation.problem import Problem


def mean_path(
    problem: Problem, start: complex, drive: np.ndarray, spacing_ns: float, origin: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """m and f̄ on a grid, from ε on one twice as fine. m is `start` at the point `origin`."""
    curves, kappa = problem.dispersion.curves, problem.noise.loss
    means, frequencies = _integrate(curves, kappa, start, drive, spacing_ns, origin)
    if not abs(means[-1]) <= MAX_DISPLACEMENT:
        raise InputError(
            f"The samples drive the resonator past the limit of |α| = {MAX_DISPLACEMENT}, where no "
            "model holds. Check that they are in Hz, or compile the program again."
        )
    return means, frequencies


def path_over(
    problem: Problem, samples: range, start: complex = 0j, per_sample: int = 1
) -> np.ndarray:
    """m at the edges of the samples, and evenly between them."""
    signal, fine = problem.signal, 2 * per_sample
    drive = signal.envelope(
        problem.resonator, fine, range(fine * samples.start, fine * samples.stop + 1)
    )
    return mean_path(problem, start, drive, signal.sample_ns / per_sample)[0]


def peak_alphas(problem: Problem) -> np.ndarray:
    """For each gate, |m| at its start and the largest |m| within it."""
    peaks, mean = np.zeros((len(problem.spans), 2)), 0j
    for index, span in enumerate(problem.spans):
        means = path_over(problem, range(span.start, span.stop), mean)
        peaks[index], mean = (abs(means[0]), np.abs(means).max()), means[-1]
    return peaks


@jit
def _integrate(
    curves: Curves, kappa: float, start: complex, drive: np.ndarray, spacing: float, origin: int
) -> tuple[np.ndarray, np.ndarray]:
    means = np.empty(len(drive) // 2 + 1, np.complex128)
    frequencies = np.empty(len(means))
    for direction in (1, -1):
        point, mean, step = origin, start, direction * spacing
        while True:
            means[point], frequencies[point] = mean, _frequency(curves, mean)
            if not 0 <= point + direction < len(means):
                break
            first, middle = drive[2 * point], drive[2 * point + direction]
            one = -1j * (frequencies[point] * mean + first) - kappa / 2 * mean
            two = _slope(curves, kappa, mean + step / 2 * one, middle)
            three = _slope(curves, kappa, mean + step / 2 * two, middle)
            point += direction
            four = _slope(curves, kappa, mean + step * three, drive[2 * point])
            mean += step / 6 * (one + 2 * two + 2 * three + four)
    return means, frequencies


@inlined
def _slope(curves: Curves, kappa: float, mean: complex, drive: complex) -> complex:
    return -1j * (_frequency(curves, mean) * mean + drive) - kappa / 2 * mean


@inlined
def _frequency(curves: Curves, mean: complex) -> float:
    photons = mean.real**2 + mean.imag**2
    return (energy_and_slopes(curves, 0, photons)[1] + energy_and_slopes(curves, 1, photons)[1]) / 2
