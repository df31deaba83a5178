"""What jumps cost while they are rare, which is what the planner and both optimisers minimise.

A jump operator L spoils a state at the rate <L†L> - |<L>|², so the mean field's losses are free.
"""

from typing import NamedTuple

import numpy as np

from ecdcompiler.noise.model import FLIPS, Jump, NoiseModel, Operator
from ecdcompiler.physics.operators import lowered, raised

_FEW_PHOTONS = 1e-4  # the flips' rate is piecewise linear, so a difference is its slope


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
        cost = weight * (_overlap(image, image).real - np.abs(mean) ** 2)
        pull = 2 * weight * (jump.on(spread, centres, True) - _each(mean.conj()) * image)
        if noise.under_photons and jump.operator in FLIPS:
            factor, above = noise.flip_factor(np.add.outer([0, _FEW_PHOTONS], np.abs(means) ** 2))
            by_means += 2 * means * cost * (above - factor) / _FEW_PHOTONS
            cost, pull = factor * cost, _each(factor) * pull
        rate += cost
        by_kets += pull
        if jump.operator == "a†a":
            by_means += 2 * weight * _by_centre(kets, spread)
    return rate, by_kets, by_means


def deviation(operator: Operator, kets: np.ndarray, means: np.ndarray) -> np.ndarray:
    """(O - <O>) ψ at each time, for a Hermitian O: how noise in a frequency moves the state."""
    image = Jump(operator, 1).on(kets, _each(means))
    return image - _each(_overlap(kets, image).real) * kets


def deviation_slopes(
    operator: Operator, kets: np.ndarray, means: np.ndarray, pull: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From the gradient by `deviation`, those by the kets and by the mean field."""
    image, pulled = (Jump(operator, 1).on(part, _each(means)) for part in (kets, pull))
    mean, along = (_each(_overlap(kets, part).real) for part in (image, pull))
    by_means = _by_centre(kets, pull - along * kets) if operator == "a†a" else 0 * means
    return pulled - mean * pull - 2 * along * image, by_means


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


def _by_centre(kets: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """The gradient of Re <pull| a†a |kets> by the point about which they are held."""
    return _overlap(raised(kets), pull) + _overlap(pull, lowered(kets))


def _overlap(bras: np.ndarray, kets: np.ndarray) -> np.ndarray:
    return (bras.reshape(len(bras), 1, -1).conj() @ kets.reshape(len(kets), -1, 1))[:, 0, 0]


def _each(values: np.ndarray) -> np.ndarray:
    return values[:, None, None, None]
