"""The time that a repump saves on ECD(√(2π)), against α₀ (Fig. 12)."""

import math

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq
from settings import BETA, DEVICE

import ecdcompiler as ecd

ALPHAS = range(10, 21)
PAPERS_SAVING_NS = 150


def reproduce(figure: Figure, quick: bool) -> dict[str, str]:
    table, kappa_khz = ecd.calibrate(DEVICE), DEVICE.resonator.kappa_khz
    formula = [saved_by_formula_ns(table, alpha, kappa_khz) for alpha in ALPHAS]
    compiled = [saved_by_compiler_ns(alpha) for alpha in ALPHAS]
    needed_khz = brentq(lambda k: saved_by_formula_ns(table, 10, k) - PAPERS_SAVING_NS, 0, 60)

    figure.set_size_inches(5, 3.4)
    axes = figure.subplots()
    axes.plot(ALPHAS, formula, "k-", label="the paper's closed form")
    axes.plot(ALPHAS, compiled, "o", label="compiled, in steps of 2 ns")
    axes.set(xlabel="α₀", ylabel="time saved (ns)", ylim=(0, None))
    axes.legend()
    return {
        "repump": f"Closed form: {formula[0]:.0f} ns at α₀ = 10 and {formula[-1]:.0f} ns at 20. "
        f"Compiled: {compiled[0]:.0f} ns and {compiled[-1]:.0f} ns. Saving {PAPERS_SAVING_NS} ns "
        f"takes κ/2π = {needed_khz:.0f} kHz"
    }


def saved_by_compiler_ns(alpha: float) -> float:
    plain, pumped = (
        ecd.compile([ecd.ECD(BETA)], DEVICE, alpha=alpha, repump=repump) for repump in (False, True)
    )
    return plain.duration_ns - pumped.duration_ns


def saved_by_formula_ns(table: ecd.Calibration, alpha: float, kappa_khz: float) -> float:
    """T − T_repump, where the paper takes T_repump to be the gate time without loss."""
    chi = 2e-9 * math.pi * np.interp(alpha, table.alpha, table.chi_eff_hz)

    def gate_time_ns(kappa: float) -> float:
        def beta(time_ns: float) -> float:
            decay, angle = math.exp(-kappa * time_ns / 4), chi * time_ns / 4
            sine = decay * math.sin(angle)
            middle_kick = alpha * (decay * math.cos(angle) + math.sqrt(1 - sine**2))
            return 2 * middle_kick * sine

        return brentq(lambda time_ns: beta(time_ns) - BETA, 0, 2 * BETA / (chi * alpha))

    return gate_time_ns(2e-6 * math.pi * kappa_khz) - gate_time_ns(0)
