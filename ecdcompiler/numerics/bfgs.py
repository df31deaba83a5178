"""BFGS with a weak Wolfe search, which carries on over the kinks of one-sided penalties.

SciPy's BFGS stops at the first of them, and its L-BFGS-B needs several times as many gradients.
"""

import math
from collections.abc import Callable

import numpy as np

_LONGEST_STEP = 0.5
_TRIALS = 20
_PATIENCE = 60  # steps over which progress is judged


def descend(
    cost: Callable[[np.ndarray], tuple[float, np.ndarray]],
    inverse: np.ndarray,
    budget: int,
    stall: float,
) -> np.ndarray:
    """From zero, until `budget` gradients are spent or many steps gain less than `stall`.

    `inverse` is a guess at the inverse Hessian. It is improved in place, to serve the next descent.
    """
    point = np.zeros(len(inverse))
    value, slope = cost(point)
    history = [value]
    while budget > 0:
        direction = -inverse @ slope
        fall, short, long = direction @ slope, 0.0, math.inf
        if not fall < 0:
            break
        longest = _LONGEST_STEP / np.abs(direction).max()
        length = min(1.0, longest)
        for _ in range(_TRIALS):
            budget -= 1
            new_value, new_slope = cost(point + length * direction)
            if not new_value <= value + 1e-4 * length * fall:
                long = length
            elif new_slope @ direction < 0.9 * fall and length < longest:
                short = length
            else:
                break
            length = min(3 * length, longest) if long == math.inf else (2 * short + long) / 3
        else:
            break
        step, change = length * direction, new_slope - slope
        point, value, slope = point + step, new_value, new_slope
        if (curvature := step @ change) > 0:
            image = inverse @ change / curvature
            half = np.outer(step, (1 + change @ image) / (2 * curvature) * step - image)
            inverse += half + half.T
        history.append(value)
        if len(history) > _PATIENCE and history[-_PATIENCE] - value < stall:
            break
    return point
