"""Decoherence on a process that is held as a few Kraus operators.

Amplitudes have the shape (rank, inputs, levels, fock), and |i><j| has become the sum over k of
|k,i><k,j|. Weak decoherence keeps the rank low, so the closed-system solver carries the open
system too, with no sampling noise.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from ecdcompiler.physics.decoherence import Rates
from ecdcompiler.physics.operators import lowered, populations

_DROPPED_SHARE = 1e-3  # of the weight that jumps, so the total infidelity errs by about this share
_PEER_ROUNDING = 1e-9


def dissipate(kraus: np.ndarray, rates: Rates, duration_ns: float) -> tuple[np.ndarray, float]:
    """The operators after each exact channel, and the weight that was dropped to keep them few."""
    channels = []
    if rates.loss:
        channels.append(lambda given: _lose_photons(given, rates.loss * duration_ns))
    for rate, source, target in ((rates.down, 1, 0), (rates.up, 0, 1), (2 * rates.dephasing, 1, 1)):
        if rate:
            channels.append(_qubit_channel(rate * duration_ns, source, target))
    before = _weight(kraus)
    for channel in channels:
        unchanged, *jumped = channel(kraus)
        allowance = _DROPPED_SHARE * sum(map(_weight, jumped))
        kraus = _compressed(np.concatenate([unchanged, *jumped]), allowance)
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


def _qubit_channel(
    exposure: float, source: int, target: int
) -> Callable[[np.ndarray], list[np.ndarray]]:
    def channel(kraus: np.ndarray) -> list[np.ndarray]:
        unchanged, jumped = kraus.copy(), np.zeros_like(kraus)
        unchanged[:, :, source] *= math.exp(-exposure / 2)
        jumped[:, :, target] = kraus[:, :, source] * math.sqrt(-math.expm1(-exposure))
        return [unchanged, jumped]

    return channel


def _compressed(kraus: np.ndarray, allowance: float) -> np.ndarray:
    """The same process in the fewest operators, less a weight of at most `allowance`."""
    rows = kraus.reshape(len(kraus), -1)
    weights, vectors = np.linalg.eigh(rows @ rows.conj().T)
    kept = np.cumsum(np.maximum(weights, 0)) > max(allowance, 1e-15 * len(rows))
    return (vectors[:, kept].conj().T @ rows).reshape(-1, *kraus.shape[1:])


def _weight(kraus: np.ndarray) -> float:
    return float(np.vdot(kraus, kraus).real)
