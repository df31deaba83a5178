"""What the topics share: the paper's device and target, and its way of naming a gate."""

import math

import numpy as np
from scipy.optimize import newton

import ecdcompiler as ecd

DEVICE = ecd.load_device("device1")
LOSSLESS = DEVICE.lossless()
LOSSY = DEVICE.replace(resonator={"kappa_khz": 160})
BETA = math.sqrt(2 * math.pi)
FIXED_TIME_NS = 240

# The paper's T runs from the first kick to the last, around an instantaneous echo. A real gate is
# longer by two Gaussians of 24 ns and the π pulse of 22 ns.
PULSES_NS = 70
HEADLINE_NS = 600 - PULSES_NS  # so that the whole gate, too, is within the paper's 600 ns
TIMES_NS = (280, 300, 350, 400, 450, HEADLINE_NS, 600, 700, 800)
ALPHAS = (10, 20, 30, 40, 50, 60, 70, 80)

G_AND_E_COLOURS = ("#1b6ca8", "#d1495b")
METHOD_COLOURS = {"standard": "#e09f3e", "improved": "#1b6ca8", "refined": "#2a9d6f"}


def gate_in_time(
    device: ecd.Device, time_ns: float, method: str, beta: float = BETA
) -> ecd.Schedule:
    """ECD(β) in the paper's gate time T. α₀ follows from it."""
    return ecd.compile([ecd.ECD(beta)], device, method=method, gate_time_ns=time_ns + PULSES_NS)


def gate_at_alpha(device: ecd.Device, alpha: float, method: str) -> ecd.Schedule:
    """The ECD of T = 240 ns that goes out to α₀. β follows from it."""

    def gate(beta: float) -> ecd.Schedule:
        return gate_in_time(device, FIXED_TIME_NS, method, beta)

    if alpha == 0:
        return gate(0)
    table = ecd.calibrate(device)
    guess = 2e-9 * math.pi * np.interp(alpha, table.alpha, table.rate_hz) * FIXED_TIME_NS
    return gate(newton(lambda beta: peak_alpha(gate(beta)) - alpha, guess, tol=1e-5))


def peak_alpha(schedule: ecd.Schedule) -> float:
    """The α₀ of a schedule of one gate."""
    return schedule.spans[0].peak_alpha


def target_beta(schedule: ecd.Schedule) -> float:
    """The |β| of a schedule of one gate."""
    return abs(schedule.program.gates[0].beta)
