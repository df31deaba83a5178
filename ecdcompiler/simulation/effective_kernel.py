"""The effective model's inner loop.

In the displaced frame the photon number is the tridiagonal N = (a† + m*)(a + m), and level q has

    H = [E_q(N) - f̄ N] + f̄ a†a,    up to a number that is common to g and e.

The bracket is fitted with a few Chebyshev polynomials over the spectrum of the truncated N. Its
value at N = |m|² is large and only a phase, so it is integrated apart from the rest.
"""

import numpy as np

from ecdcompiler.numerics.jit import inlined, jit
from ecdcompiler.physics.dispersion import Curves, energy_and_slopes

_TERMS = 16
_ANGLES = np.pi * (np.arange(_TERMS) + 0.5) / _TERMS
_NODES = np.cos(_ANGLES)
_FIT = np.cos(np.outer(np.arange(_TERMS), _ANGLES)) * 2 / _TERMS
_FIT[0] /= 2
_NEGLIGIBLE = 1e-8  # rad/ns


@jit
def advance_levels(
    states: np.ndarray,  # (count, 2, fock), changed in place
    curves: Curves,
    means: np.ndarray,  # m at every half step
    frequencies: np.ndarray,  # f̄ there
    step: float,
) -> float:
    """Runge-Kutta steps. Gives a bound on the norm of H, by which to judge their length."""
    count, _, fock = states.shape
    # A zero at either end of each row lets the tridiagonal product run without branches.
    state, trial, total, slope, near, far = np.zeros((6, fock + 2), np.complex128)
    series, diagonals = np.zeros((3, _TERMS)), np.zeros((3, fock + 2))
    couplings = np.zeros((3, fock + 2), np.complex128)
    degrees, offsets = np.zeros(3, np.int64), np.zeros(3)
    roots, fastest = np.sqrt(np.arange(fock)), 1e-9
    for level in range(2):
        for point in range(len(means)):
            slot = point % 3
            offsets[slot], degrees[slot] = _expand(
                curves, level, means[point], frequencies[point], roots,
                series[slot], diagonals[slot], couplings[slot],
            )  # fmt: skip
            fastest = max(fastest, np.abs(series[slot]).sum() + abs(frequencies[point]) * fock)
            if point % 2 or not point:
                continue
            phase = np.exp(-1j * step / 6 * (offsets.sum() + 3 * offsets[(point - 1) % 3]))
            for index in range(count):
                for n in range(fock):
                    state[n + 1] = trial[n + 1] = total[n + 1] = states[index, level, n]
                for back, weight, ahead in ((2, 1, 0.5), (1, 2, 0.5), (1, 2, 1.0), (0, 1, 0.0)):
                    at, frequency = (point - back) % 3, frequencies[point - back]
                    _sum_series(
                        slope,
                        trial,
                        series[at],
                        degrees[at],
                        diagonals[at],
                        couplings[at],
                        near,
                        far,
                    )
                    for n in range(1, fock + 1):
                        change = -1j * step * (slope[n] + frequency * (n - 1) * trial[n])
                        total[n] += change * (weight / 6)
                        trial[n] = state[n] + change * ahead
                for n in range(fock):
                    states[index, level, n] = total[n + 1] * phase
    return fastest


@jit
def _expand(
    curves: Curves,
    level: int,
    mean: complex,
    frequency: float,
    roots: np.ndarray,
    series: np.ndarray,
    diagonal: np.ndarray,
    coupling: np.ndarray,
) -> tuple[float, int]:
    """Fill in the series, and twice the matrix Y that maps N onto ±1. Gives phase and degree."""
    radius, photons = np.sqrt(len(roots)), abs(mean) ** 2
    low, high = max(abs(mean) - radius, 0.0) ** 2, (abs(mean) + radius) ** 2
    middle, half = (high + low) / 2, (high - low) / 2
    offset = _energy(curves, level, photons, frequency)
    series[:] = 0
    for node in range(_TERMS):
        value = _energy(curves, level, middle + half * _NODES[node], frequency) - offset
        for term in range(_TERMS):
            series[term] += _FIT[term, node] * value
    degree = _TERMS - 1
    while degree > 1 and abs(series[degree]) < _NEGLIGIBLE:
        degree -= 1
    for n in range(len(roots)):
        diagonal[n + 1] = 2 * (photons + n - middle) / half
        coupling[n + 1] = mean * (2 * roots[n] / half)
    return offset, degree


@inlined
def _energy(curves: Curves, level: int, photons: float, frequency: float) -> float:
    """E(q,n) - E(q,0) - f̄ n. The sum of f_q over whole photons is its integral from -1/2."""
    origin = curves.coefficients[level, 0, 2] / 4 - curves.coefficients[level, 0, 1] / 2
    return energy_and_slopes(curves, level, photons - 0.5)[0] - origin - frequency * photons


@jit
def _sum_series(
    result: np.ndarray,
    state: np.ndarray,
    series: np.ndarray,
    degree: int,
    diagonal: np.ndarray,
    coupling: np.ndarray,
    near: np.ndarray,
    far: np.ndarray,
) -> None:
    """result = Σ series[k] T_k(Y) state, by Clenshaw's recurrence."""
    for n in range(len(state)):
        near[n], far[n] = series[degree] * state[n], 0
    for term in range(degree - 1, -1, -1):
        weight, scale = series[term], 1.0 if term else 0.5
        for n in range(1, len(state) - 1):
            image = diagonal[n] * near[n] + coupling[n] * near[n - 1]
            image += coupling[n + 1].conjugate() * near[n + 1]
            far[n] = weight * state[n] + scale * image - far[n]
        near, far = far, near
    for n in range(len(state)):
        result[n] = near[n]


@jit
def nearest_unitary(levels: np.ndarray) -> np.ndarray:
    """To the block of g and e: the unitary factor of its polar form, which is closed for 2 by 2."""
    a, b, c, d = levels[0, 0], levels[0, 1], levels[1, 0], levels[1, 1]
    phase = np.exp(1j * np.angle(a * d - b * c))
    first, second = a + phase * d.conjugate(), b - phase * c.conjugate()
    rows = (first, second), (-phase * second.conjugate(), phase * first.conjugate())
    return np.array(rows) / np.hypot(abs(first), abs(second))
