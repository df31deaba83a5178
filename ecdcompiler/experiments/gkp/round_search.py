"""Searches for the sBs round that keeps the logical qudit longest."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from ecdcompiler.errors import InputError
from ecdcompiler.experiments.gkp.protocol import Protocol
from ecdcompiler.physics.sbs import amplitudes
from ecdcompiler.progress import Progress

_DELTAS = (0.2, 0.6)
_FIRST_STEPS = (0.12, 0.4, -0.4)  # in the logarithms of Δ, of the small ECDs' ratio, and of α
_MOST_TRIALS = 50
_CLOSE_ENOUGH = 0.005  # of the lifetime


def tuned(
    protocol: Protocol,
    alpha: float | None,
    rate_of: Callable[[Protocol, float | None], float],
    progress: Progress,
    highest_alpha: float = math.inf,
) -> tuple[Protocol, float | None]:
    """The best that a simplex search finds from here. An α of None is left alone.

    Δ sets the geometric mean of the small amplitudes, so only their ratio is free beside it.
    """
    trials = 0

    def candidate(point: np.ndarray) -> tuple[Protocol, float | None]:
        delta, ratio = round(math.exp(point[0]), 4), math.exp(point[1] / 2)
        small = amplitudes(delta, protocol.dimension)[0]
        pair = round(small / ratio, 4), round(small * ratio, 4)
        return protocol.replace(delta=delta, small=pair), alpha and round(math.exp(point[2]), 2)

    def cost(point: np.ndarray) -> float:
        nonlocal trials
        progress("Tuning the round", min((trials := trials + 1) / _MOST_TRIALS, 1))
        try:
            return math.log(max(rate_of(*candidate(point)), 1e-15))
        except InputError:  # such as an α past the safe range
            return 1e3

    first, last = protocol.small_amplitudes
    ratio = last / first if first * last > 0 else 1.0
    start = np.log([np.clip(protocol.delta, *_DELTAS), ratio, *[alpha or 1] * bool(alpha)])
    steps = np.diag(_FIRST_STEPS[: len(start)])
    found = minimize(
        cost,
        start,
        method="Nelder-Mead",
        bounds=[np.log(_DELTAS), (-2, 2), (0, math.log(max(highest_alpha, 1)))][: len(start)],
        options={
            "initial_simplex": [start, *(start + steps)],
            "maxfev": _MOST_TRIALS,
            "xatol": 0.1,
            "fatol": _CLOSE_ENOUGH,
        },
    )
    return candidate(found.x)
