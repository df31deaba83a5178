"""Decoherence as an observable sees it. An observable has the shape (2, 2, fock, fock)."""

import cmath
import math

import numpy as np
from scipy.linalg import eigh_tridiagonal

from ecdcompiler.noise.model import Rates
from ecdcompiler.numerics.jit import jit

_NEGLIGIBLE = 1e-6
_LARGEST_EXPONENT = 6.0  # of one Taylor series


def before_jumps(
    observable: np.ndarray, rates: Rates, duration_ns: float, centre: complex
) -> np.ndarray:
    """The observable that, measured before this much decoherence, gives what this one does after.

    The frame is displaced by `centre`, along the damped mean path.
    """
    observable = observable.copy()
    if relaxation := rates.down + rates.up:
        settled = (rates.down * observable[0, 0] + rates.up * observable[1, 1]) / relaxation
        for level in range(2):
            kept = (observable[level, level] - settled) * math.exp(-relaxation * duration_ns)
            observable[level, level] = settled + kept
    observable[[0, 1], [1, 0]] *= math.exp(-(relaxation / 2 + rates.dephasing) * duration_ns)
    down, up = (rates.loss + rates.heating) * duration_ns, rates.heating * duration_ns
    if down:
        steps = math.ceil(2 * (down + up) * observable.shape[-1] / _LARGEST_EXPONENT)
        for block in observable[0, 0], observable[0, 1], observable[1, 1]:
            _exchange_photons(block, down / steps, up / steps, steps)
        observable[1, 0] = observable[0, 1].conj().T
    if rates.cavity_dephasing:
        observable = _dephased(observable, rates.cavity_dephasing * duration_ns, centre)
    return observable


def _dephased(observable: np.ndarray, exposure: float, centre: complex) -> np.ndarray:
    """Exact, in the eigenbasis of the true photon number (a† + m*)(a + m)."""
    photons = np.arange(observable.shape[-1], dtype=float)
    numbers, basis = eigh_tridiagonal(photons, abs(centre) * np.sqrt(photons[1:]))
    basis = np.exp(1j * cmath.phase(centre) * photons)[:, None] * basis
    decay = np.exp(-exposure * np.subtract.outer(numbers, numbers) ** 2)
    basis, decay = basis.astype(observable.dtype), decay.astype(observable.real.dtype)
    return basis @ (basis.conj().T @ observable @ basis * decay) @ basis.conj().T


@jit
def _exchange_photons(block: np.ndarray, down: float, up: float, steps: int) -> None:
    """In place, the Taylor series of O' = down (a†Oa - {a†a, O}/2) + up (aOa† - {aa†, O}/2)."""
    fock = len(block)
    roots = np.sqrt(np.arange(fock + 1.0))
    # A border of zeros lets the stencil run without branches.
    term = np.zeros((fock + 2, fock + 2), np.complex128)
    following = np.zeros((fock + 2, fock + 2), np.complex128)
    for _ in range(steps):
        for n in range(fock):
            for m in range(fock):
                term[n + 1, m + 1] = block[n, m]
        order, size = 1, 1.0
        while size > _NEGLIGIBLE**2:
            size, lost, gained = 0.0, down / order, up / order
            for n in range(fock):
                for m in range(fock):
                    value = (
                        lost * roots[n] * roots[m] * term[n, m]
                        + gained * roots[n + 1] * roots[m + 1] * term[n + 2, m + 2]
                        - ((lost + gained) * (n + m) / 2 + gained) * term[n + 1, m + 1]
                    )
                    following[n + 1, m + 1] = value
                    block[n, m] += value
                    size += value.real**2 + value.imag**2
            term, following, order = following, term, order + 1
