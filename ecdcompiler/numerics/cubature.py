"""Few points that average a function of independent, standard normal variables.

A variable's strength g says how far it reaches: alone, it takes the function from 1 to exp(-g x²).
"""

import itertools
import math

import numpy as np
from scipy.linalg import hadamard
from scipy.special import ndtri, roots_hermitenorm

_RELATIVE, _ABSOLUTE = 0.01, 1e-3  # errors, as shares of a variable's own effect and of one
_LIGHTEST_NODE, _NO_EFFECT = 1e-5, 1e-6
_HIGHEST_ORDER, _MOST_PATTERNS, _MOST_POINTS = 400, 16, 256

Rule = tuple[np.ndarray, np.ndarray]
"""The points, a row each, and their weights."""


def order_for(strength: float) -> int:
    """Gauss-Hermite's error falls by about g / (1 + g) with each node."""
    if strength <= _RELATIVE:
        return 2
    allowed = min(_RELATIVE * strength, _ABSOLUTE)
    return min(math.ceil(math.log(allowed) / -math.log1p(1 / strength)), _HIGHEST_ORDER)


def hermite(order: int) -> Rule:
    """For one variable, without the nodes that weigh next to nothing."""
    nodes, weights = roots_hermitenorm(order)
    kept = weights > _LIGHTEST_NODE * weights.sum()
    return nodes[kept, None], weights[kept] / weights[kept].sum()


def product(*rules: Rule) -> Rule:
    points = [
        np.concatenate([[], *rows]) for rows in itertools.product(*(rule[0] for rule in rules))
    ]
    weights = np.prod(list(itertools.product(*(rule[1] for rule in rules))), axis=1)
    kept = weights > _LIGHTEST_NODE
    return np.array(points)[kept], weights[kept] / weights[kept].sum()


def rule_for(strengths: np.ndarray, tolerance: float) -> Rule:
    """For strengths that fall. The weakest variables, up to `tolerance` in all, move together."""
    orders = [order for order in map(order_for, strengths) if order > 2]
    if math.prod(len(hermite(order)[1]) for order in orders) <= 2 * _MOST_POINTS:
        grid, weak = product(*map(hermite, orders)), strengths[len(orders) :]
        # Beside a light node, more of the weak variables may move together.
        parts = [
            _beside(node, weight, _signs(weak, tolerance / min(weight * len(grid[1]), 1)))
            for node, weight in zip(*grid, strict=True)
        ]
        points, weights = map(np.concatenate, zip(*parts, strict=True))
        if len(weights) <= _MOST_POINTS:
            return points, weights
    return _quasi_random(len(strengths))


def _beside(node: np.ndarray, weight: float, rule: Rule) -> Rule:
    return np.hstack([np.tile(node, (len(rule[1]), 1)), rule[0]]), weight * rule[1]


def _signs(strengths: np.ndarray, tolerance: float) -> Rule:
    """Orthogonal patterns of ±1 and their opposites, which are exact to third order."""
    if strengths.sum() < _NO_EFFECT * tolerance or not len(strengths):
        return np.zeros((1, len(strengths))), np.ones(1)
    alone = int(np.count_nonzero(np.cumsum(strengths[::-1]) > tolerance))
    count = min(2 ** math.ceil(math.log2(min(alone + 1, len(strengths)))), _MOST_PATTERNS)
    alone = alone if alone < count else count // 2
    shared = alone + np.arange(len(strengths) - alone) % (count - alone)
    patterns = hadamard(count)[:, [*range(alone), *shared]]
    return np.vstack([patterns, -patterns]), np.full(2 * count, 0.5 / count)


def _quasi_random(variables: int) -> Rule:
    """Sobol's points and their opposites, with the strongest variables made exactly unit."""
    from scipy.stats.qmc import Sobol

    half = _MOST_POINTS // 2
    points = ndtri(Sobol(variables, seed=0).random(half))
    basis, triangle = np.linalg.qr(points[:, : half // 2])
    points[:, : half // 2] = basis * np.sign(np.diag(triangle)) * math.sqrt(half)
    return np.vstack([points, -points]), np.full(_MOST_POINTS, 1 / _MOST_POINTS)
