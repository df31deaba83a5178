"""What decoherence costs along the way, to first order.

A jump operator L spoils a state at the rate <L†L> - |<L>|², so the mean field's losses are free.
"""

import numpy as np

from ecdcompiler.noise.model import Rates
from ecdcompiler.physics.operators import lowered, raised

_EDGE = 4  # Fock states, in which any weight is charged for so that the truncation is not exploited


def spoiling(
    kets: np.ndarray, means: np.ndarray, rates: Rates, edge_rate: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rate at each time, and its gradients by the kets and by the mean field.

    `kets` has the shape (times, inputs, 2, fock), and the inputs' weights are in their norms.
    """
    photons = np.arange(kets.shape[-1])
    # Heating adds the jumps a and a†, whose variances differ by one.
    loss = rates.loss + 2 * rates.heating
    diagonal = loss * photons + edge_rate * (photons >= len(photons) - _EDGE)
    pull = kets * (diagonal + np.array([[rates.up], [rates.down + 2 * rates.dephasing]]))
    rate = _overlap(kets, pull).real + rates.heating
    by_means = np.zeros_like(means)
    down, up = lowered(kets), raised(kets)

    def credit(weight: float, image: np.ndarray, adjoint_image: np.ndarray) -> np.ndarray:
        mean = _overlap(kets, image)
        rate[:] -= weight * np.abs(mean) ** 2
        pull[:] -= _each(weight * mean.conj()) * image
        pull[:] -= _each(weight * mean) * adjoint_image
        return mean

    if loss:
        credit(loss, down, up)
    if flips := rates.down + rates.up:
        credit(flips, kets[:, :, ::-1] * [[1], [0]], kets[:, :, ::-1] * [[0], [1]])
    if rates.dephasing:
        credit(2 * rates.dephasing, *[kets * [[0], [1]]] * 2)
    if weight := 2 * rates.cavity_dephasing:
        image = photons * kets + _each(means) * up + _each(means.conj()) * down
        mean = credit(weight, image, image).real
        rate += weight * _overlap(image, image).real
        pull += weight * (
            photons * image + _each(means) * raised(image) + _each(means.conj()) * lowered(image)
        )
        spread = image - _each(mean) * kets
        by_means += 2 * weight * (_overlap(up, spread) + _overlap(spread, down))
    return rate, 2 * pull, by_means


def _overlap(bras: np.ndarray, kets: np.ndarray) -> np.ndarray:
    return (bras.reshape(len(bras), 1, -1).conj() @ kets.reshape(len(kets), -1, 1))[:, 0, 0]


def _each(values: np.ndarray) -> np.ndarray:
    return values[:, None, None, None]
