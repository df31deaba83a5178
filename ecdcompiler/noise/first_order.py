"""What jumps cost while they are rare, which is what the planner and both optimisers minimise.

A jump operator L spoils a state at the rate <L†L> - |<L>|², so the mean field's losses are free.
"""

from typing import NamedTuple

import numpy as np

from ecdcompiler.noise.model import NoiseModel
from ecdcompiler.physics.operators import lowered, raised


def spoiling(
    noise: NoiseModel, kets: np.ndarray, means: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """That rate at each time, and its gradients by the kets and by the mean field.

    `kets` has the shape (times, inputs, 2, fock), and the inputs' weights are in their norms.
    """
    rate, by_kets, by_means = np.zeros(len(kets)), np.zeros_like(kets), np.zeros_like(means)
    centres = _each(means)
    for jump in {jump.operator: jump for jump in noise.jumps}.values():
        weight, image = noise.rate(jump.operator), jump.on(kets, centres)
        mean = _overlap(kets, image)
        spread = image - _each(mean) * kets
        rate += weight * (_overlap(image, image).real - np.abs(mean) ** 2)
        by_kets += 2 * weight * (jump.on(spread, centres, True) - _each(mean.conj()) * image)
        if jump.operator == "a†a":
            by_means += (
                2 * weight * (_overlap(raised(kets), spread) + _overlap(spread, lowered(kets)))
            )
    return rate, by_kets, by_means


class EchoRates(NamedTuple):
    """That rate in its parts, under echoes that keep the qubit in e for half of the time.

    V = <a†a> - |<a>|² is the state's spread about its mean field α.
    """

    steady: float
    in_g: float  # in place of `steady`, while the qubit rests there
    per_spread: float  # times V
    per_split: float  # times 1 - <σz>²
    per_field: float  # times |α|² (1 + 2 V): there a random turn is a random displacement


def echo_rates(noise: NoiseModel) -> EchoRates:
    heating, (up, down) = noise.rate("a†"), noise.flips
    per_spread = noise.rate("a") + heating
    steady, in_g = (up + down) / 2 + heating, up + heating
    return EchoRates(steady, in_g, per_spread, noise.rate("|e><e|") / 4, noise.rate("a†a"))


def _overlap(bras: np.ndarray, kets: np.ndarray) -> np.ndarray:
    return (bras.reshape(len(bras), 1, -1).conj() @ kets.reshape(len(kets), -1, 1))[:, 0, 0]


def _each(values: np.ndarray) -> np.ndarray:
    return values[:, None, None, None]
