"""Which reading of a list's last β its author meant, judged by where the qubit ends."""

import math
from collections.abc import Sequence

import numpy as np

_SURE = 0.9  # of one level
_NEGLIGIBLE_BETA = 0.01
_MOST_WORK = 5e6  # layers times grid points: about half a second
_VACUUM_REACH = 6


def advice(betas: Sequence[complex], phis: Sequence[float], thetas: Sequence[float]) -> str:
    """The qubit's final level under both readings, and the likelier reading."""
    excited = excited_before_the_last_beta(betas, phis, thetas)
    if excited is None:
        return "The list is too long to judge that: choose with --last-beta gate or displacement."
    ends = (
        f"From |g,0> the qubit ends {_level(1 - excited)} if it is a gate, and {_level(excited)} "
        "if it is a plain D(β/2)."
    )
    if excited > _SURE:
        return f"{ends} Optimisers aim for g, so the gate is likely meant: --last-beta gate."
    if excited < 1 - _SURE:
        reason = "Optimisers aim for g"
    elif abs(betas[-1]) < _NEGLIGIBLE_BETA:
        reason = f"A gate of |β| = {abs(betas[-1]):.1g} would only flip it"
    else:
        return f"{ends} Neither is likelier: choose with --last-beta gate or displacement."
    return f"{ends} {reason}, so the displacement is likely meant: --last-beta displacement."


def excited_before_the_last_beta(
    betas: Sequence[complex], phis: Sequence[float], thetas: Sequence[float]
) -> float | None:
    """From |g,0>, with ideal gates. None for a list too long to follow while a file loads."""
    # On a grid of x = (a + a†)/√2, a displacement is a shift and a phase, and nothing is truncated.
    reach = sum(map(abs, betas[:-1])) / math.sqrt(2) + _VACUUM_REACH
    if 4 * reach * reach / math.pi * len(betas) > _MOST_WORK:
        return None
    size = 2 ** math.ceil(math.log2(2 * reach**2 / math.pi))
    x, step = np.linspace(-reach, reach, size, endpoint=False, retstep=True)
    p = math.tau * np.fft.fftfreq(size, step)
    state = np.outer([1, 0], np.exp(-(x**2) / 2))
    for layer, (beta, phi, theta) in enumerate(zip(betas, phis, thetas, strict=True), 1):
        turned = np.exp([[-1j * phi], [1j * phi]]) * state[::-1]
        state = math.cos(theta / 2) * state - 1j * math.sin(theta / 2) * turned
        if layer < len(betas):
            kick = np.array([[-beta], [beta]]) / math.sqrt(2)  # in x + ip, of what becomes g and e
            shifted = np.fft.ifft(np.fft.fft(state[::-1]) * np.exp(-1j * p * kick.real))
            state = shifted * np.exp(1j * kick.imag * (x - kick.real / 2))
    weights = (np.abs(state) ** 2).sum(axis=1)
    return float(weights[1] / weights.sum())


def _level(excited: float) -> str:
    return f"in e ({excited:.1%})" if excited > 0.5 else f"in g ({1 - excited:.1%})"
