"""Where descents start: at random, or a layer away from circuits that did well."""

import math

import numpy as np
from numpy.random import Generator

from ecdcompiler.synthesis.circuits import FLIP, Circuits, product, unitaries

_NEW_BETA = 0.25
_LEAST_BETA, _BETA_SPAN = 0.08, 8.0  # a random circuit's β, for each unit of the target's radius


def at_random(rng: Generator, count: int, depth: int, radius: float) -> Circuits:
    scale = radius * _LEAST_BETA * _BETA_SPAN ** rng.random((count, 1))
    betas = scale * _normal(rng, count, depth + 1)
    betas[:, -1] *= 0.1
    return Circuits(_turns(rng, math.inf, count, depth + 1), betas, rng.random(count) < 0.5)


def grown(rng: Generator, parents: Circuits) -> Circuits:
    """With a small layer put in anywhere."""
    count, rows = len(parents), np.arange(len(parents))
    place, layers = rng.integers(parents.depth + 1, size=count), np.arange(parents.depth + 2)
    taken = rows[:, None], layers - (layers > place[:, None])
    frames, betas = parents.frames[taken], parents.betas[taken]
    frames[rows, place] = _turns(rng, math.inf, count)
    betas[rows, place] = _NEW_BETA * _normal(rng, count)
    return Circuits(frames, betas, parents.displaces)


def shrunk(rng: Generator, parents: Circuits) -> Circuits:
    """Without one layer, which is more likely a small one."""
    sizes = np.abs(parents.betas[:, :-1]) + 0.1
    return without(parents, np.argmin(sizes * rng.exponential(size=sizes.shape), axis=1))


def without(parents: Circuits, place: np.ndarray) -> Circuits:
    layers = np.arange(parents.depth)
    taken = np.arange(len(parents))[:, None], layers + (layers >= place[:, None])
    return Circuits(parents.frames[taken], parents.betas[taken], parents.displaces)


def shaken(rng: Generator, parents: Circuits) -> Circuits:
    """With every layer moved a little, and the closing displacement perhaps switched."""
    count, layers = parents.betas.shape
    force = rng.uniform(0.05, 0.4, (count, 1))
    frames = product(_turns(rng, force, count, layers), parents.frames)
    betas = parents.betas + force * _normal(rng, count, layers)
    return Circuits(frames, betas, parents.displaces ^ (rng.random(count) < 0.3))


def mirrored(parents: Circuits, layer: int) -> Circuits:
    """The same operation, in which each branch of one ECD has the other half of it in e."""
    frames, betas = parents.frames.copy(), parents.betas.copy()
    frames[:, layer], betas[:, layer] = product(FLIP, frames[:, layer]), -betas[:, layer]
    return Circuits(frames, betas, parents.displaces)


def _normal(rng: Generator, *shape: int) -> np.ndarray:
    return rng.normal(size=(*shape, 2)).view(complex)[..., 0]


def _turns(rng: Generator, size: float | np.ndarray, *shape: int) -> np.ndarray:
    """Random rotations of about this size. An infinite one makes them uniform."""
    stay, flip = 1 / size + _normal(rng, *shape), _normal(rng, *shape)
    norm = np.hypot(abs(stay), abs(flip))
    return unitaries(stay / norm, flip / norm)
