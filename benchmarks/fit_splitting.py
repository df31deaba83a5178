"""Derive the weights of the splitting in ecdcompiler/physics/splitting.py.

A gate lasts thousands of steps, so the error that counts is the one that adds up: a wrong Stark
shift. Each transition of a driven fluxonium is modelled as a two-level system. Among symmetric
splittings of order four with seven kicks, the fit finds the one that best gives their energies,
with a lesser weight on their eigenvectors.

    python benchmarks/fit_splitting.py
"""

import numpy as np
from scipy.optimize import least_squares

# Detuning, coupling and diagonal pull in rad/ns, then the weights of the phase (ns) and the tilt.
TRANSITIONS = [
    *[(25, 1, 0, 300, 2), (40, 0.9, 0, 300, 2), (54, 0.8, 0, 300, 2), (70, 0.3, 0, 300, 2)],
    *[(90, 0.1, 0, 300, 2), (120, 0.02, 0, 300, 2)],
    *[(25, 3, 0, 5, 0.1), (50, 3, 0, 5, 0.1), (25, 1, 1.5, 30, 0.3), (50, 1, 1.5, 30, 0.3)],
]
STEPS_NS = np.array([[0.067], [0.054], [0.027]])
START = [0.07, 0.23, 0.22, 0.18, 0.24, 0.37]  # in the best basin of 500 random starts


def weights(free):
    """The drifts and the kicks, each symmetric and summing to one."""
    drifts, kicks = [*free[:3], 0.5 - sum(free[:3])], [*free[3:], 1 - 2 * sum(free[3:])]
    return np.array(drifts + drifts[::-1]), np.array(kicks + kicks[-2::-1])


def order_conditions(drifts, kicks):
    """Both are zero for a symmetric splitting of order four."""
    return [
        kicks @ np.cumsum(drifts)[:-1] ** 2 - 1 / 3,
        drifts[1:] @ np.cumsum(kicks) ** 2 - 1 / 3,
    ]


def evolution(x, z):
    """exp(-i (x σx + z σz)) for arrays of angles."""
    angle = np.hypot(x, z)[..., None, None]
    generator = np.multiply.outer(x, [[0, 1], [1, 0]]) + np.multiply.outer(z, [[1, 0], [0, -1]])
    return np.cos(angle) * np.eye(2) - 1j * np.sinc(angle / np.pi) * generator


def errors(free, strictness):
    drifts, kicks = weights(free)
    detuning, coupling, pull, phase_weight, tilt_weight = np.transpose(TRANSITIONS)
    drift, x, z = STEPS_NS * detuning / 2, STEPS_NS * coupling, STEPS_NS * pull
    step = evolution(0 * x, drifts[0] * drift)
    for kick, following in zip(kicks, drifts[1:], strict=True):
        step = evolution(0 * x, following * drift) @ evolution(kick * x, kick * z) @ step
    angle = np.hypot(x, z + drift)
    made_x, made_z = -step[..., 1, 0].imag, -step[..., 0, 0].imag
    along = (made_x * x + made_z * (z + drift)) / angle
    across = (made_z * x - made_x * (z + drift)) / angle
    phase = (along * np.cos(angle) - step[..., 0, 0].real * np.sin(angle)) / STEPS_NS
    misses = np.array([phase_weight * phase, tilt_weight * across / np.minimum(angle, 0.7)])
    # Short steps count for more, so that the error keeps falling as the step does.
    misses *= (0.054 / STEPS_NS) ** 6
    return [*misses.ravel(), *strictness * np.array(order_conditions(drifts, kicks))]


if __name__ == "__main__":
    best = START
    for strictness in np.logspace(0, 6, 4):
        fit = least_squares(errors, best, "3-point", args=[strictness], gtol=None, xtol=1e-14)
        best = fit.x
    print("drifts", best[:3].tolist(), "\nkicks", best[3:].tolist())
    print("residual", np.linalg.norm(fit.fun))
