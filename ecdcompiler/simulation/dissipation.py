"""Decoherence on a process that is held as a few Kraus operators.

Amplitudes have the shape (rank, inputs, levels, fock), and |i><j| has become the sum over k of
|k,i><k,j|. Weak decoherence keeps the rank low, so the closed-system solver carries the open
system too, with no sampling noise.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from ecdcompiler.noise.model import Rates
from ecdcompiler.physics.operators import compressed, lowered, populations, raised

_DROPPED_SHARE = 1e-3  # of the weight that jumps, so the total infidelity errs by about this share
_PEER_ROUNDING = 1e-9


def dissipate(
    kraus: np.ndarray, rates: Rates, duration_ns: float, centre: complex = 0j
) -> tuple[np.ndarray, float]:
    """The operators after each exact channel, and the weight that was dropped to keep them few.

    The operators are in a frame that is displaced by `centre`, and that decays by itself.
    """
    channels = []
    if rates.loss:
        exposure = (rates.loss + rates.heating) * duration_ns
        channels.append(lambda given: _lose_photons(given, exposure))
    if rates.heating:
        channels.append(lambda given: _gain_photons(given, rates.heating * duration_ns))
    if rates.cavity_dephasing:
        variance = 2 * rates.cavity_dephasing * duration_ns
        channels.append(lambda given: _turn_at_random(given, variance, centre))
    for rate, source, target in ((rates.down, 1, 0), (rates.up, 0, 1), (2 * rates.dephasing, 1, 1)):
        if rate:
            channels.append(_qubit_channel(rate * duration_ns, source, target))
    before = _weight(kraus)
    for channel in channels:
        unchanged, *jumped = channel(kraus)
        allowance = _DROPPED_SHARE * sum(map(_weight, jumped))
        kraus = compressed(np.concatenate([unchanged, *jumped]), allowance)
    return kraus, (before - _weight(kraus)) / kraus.shape[1]


def evolve_operators(kraus: np.ndarray, evolve: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The operators after a master equation solver has advanced every |i><j|."""
    rank, count, *shape = kraus.shape
    rows = kraus.reshape(rank, count, -1)
    pairs = list(itertools.combinations_with_replacement(range(count), 2))
    evolved = evolve(np.array([rows[:, i].T @ rows[:, j].conj() for i, j in pairs]))
    choi = np.empty((count, rows.shape[2]) * 2, complex)
    for (i, j), operator in zip(pairs, evolved, strict=True):
        choi[j, :, i], choi[i, :, j] = operator.conj().T, operator
    weights, vectors = np.linalg.eigh(choi.reshape(rows[0].size, -1))
    kept = weights > _PEER_ROUNDING
    return (vectors[:, kept] * np.sqrt(weights[kept])).T.reshape(-1, count, *shape)


def _lose_photons(kraus: np.ndarray, exposure: float) -> list[np.ndarray]:
    """The parts that lost no photon, one, two, and so on until the rest is of no account."""
    damping = np.exp(-exposure / 2 * np.arange(kraus.shape[-1]))
    parts, undamped = [kraus * damping], kraus
    unaccounted = jumping = float(populations(kraus).sum(axis=0) @ (1 - damping**2))
    while unaccounted > _DROPPED_SHARE * jumping / 2 and len(parts) < kraus.shape[-1]:
        undamped = lowered(undamped) * math.sqrt(-math.expm1(-exposure) / len(parts))
        parts.append(undamped * damping)
        unaccounted -= _weight(parts[-1])
    return parts


def _gain_photons(kraus: np.ndarray, exposure: float) -> list[np.ndarray]:
    """Likewise for an amplifier, whose jump is a†."""
    damping = np.exp(-exposure / 2 * np.arange(1, kraus.shape[-1] + 1))
    return _series(
        kraus * damping,
        lambda part, count: raised(part) * math.sqrt(-math.expm1(-exposure) / count),
        _weight(kraus),
    )


def _turn_at_random(kraus: np.ndarray, variance: float, centre: complex) -> list[np.ndarray]:
    """A Gaussian spread of turns about the true origin, in the eigenbasis of their generator."""
    fock = kraus.shape[-1]
    roots = abs(centre) * np.sqrt(np.arange(1, fock))
    photons, basis = eigh_tridiagonal(np.arange(fock, dtype=float), roots)
    basis = basis * np.exp(1j * np.angle(centre) * np.arange(fock))[:, None]
    spreads = math.sqrt(variance) * photons
    parts = _series(
        kraus @ basis.conj() * np.exp(-(spreads**2) / 2),
        lambda part, count: part * spreads / math.sqrt(count),
        _weight(kraus),
    )
    return [part @ basis.T for part in parts]


def _series(
    unchanged: np.ndarray, jump: Callable[[np.ndarray, int], np.ndarray], whole: float
) -> list[np.ndarray]:
    """The parts with no jump, one, two, and so on until they hold the `whole` weight."""
    parts = [unchanged]
    unaccounted = jumping = whole - _weight(unchanged)
    while unaccounted > _DROPPED_SHARE * jumping / 2 + 1e-14 and len(parts) < unchanged.shape[-1]:
        parts.append(jump(parts[-1], len(parts)))
        unaccounted -= _weight(parts[-1])
    return parts


def _qubit_channel(
    exposure: float, source: int, target: int
) -> Callable[[np.ndarray], list[np.ndarray]]:
    def channel(kraus: np.ndarray) -> list[np.ndarray]:
        unchanged, jumped = kraus.copy(), np.zeros_like(kraus)
        unchanged[:, :, source] *= math.exp(-exposure / 2)
        jumped[:, :, target] = kraus[:, :, source] * math.sqrt(-math.expm1(-exposure))
        return [unchanged, jumped]

    return channel


def _weight(kraus: np.ndarray) -> float:
    return float(np.vdot(kraus, kraus).real)
