"""A simulated state beside its target."""

from typing import Any

import numpy as np
import qutip
from matplotlib.figure import Figure

from ecdcompiler.plotting.states import wigner_maps
from ecdcompiler.plotting.style import ACCENT, BRANCH_COLOURS, new_figure

_NAMES = ("Simulated", "Target")


def plot_against_target(state: np.ndarray, target: np.ndarray, figure: Figure | None) -> Figure:
    """A density matrix and a ket: a row of maps for each, and the photons of both."""
    alphas, wigners = wigner_maps(qutip.Qobj(state), qutip.Qobj(np.outer(target, target.conj())))
    betas = 1.5 * alphas
    values = np.array([characteristic(alphas, wigner, betas) for wigner in wigners])
    kinds = {
        "Wigner function": ("α", alphas, np.array(wigners), np.abs(wigners).max()),
        "Re C(β)": ("β", betas, values.real, 1),
        "Im C(β)": ("β", betas, values.imag, 1),
    }
    mosaic: Any = [[f"{name}: {kind}" for kind in kinds] for name in _NAMES] + [["photons"] * 3]
    figure, axes = new_figure(mosaic, (11, 8.4), figure, height_ratios=[1, 1, 0.6])
    for kind, (symbol, axis, maps, scale) in kinds.items():
        for name, shown in zip(_NAMES, maps, strict=True):
            panel = axes[title := f"{name}: {kind}"]
            image = panel.pcolormesh(
                axis, axis, shown, cmap="RdBu_r", vmin=-scale, vmax=scale, rasterized=True
            )
            panel.set(title=title, xlabel=f"Re {symbol}", ylabel=f"Im {symbol}", aspect="equal")
            figure.colorbar(image, ax=panel, shrink=0.85)

    simulated, meant = state.diagonal().real, np.abs(target) ** 2
    beyond = np.cumsum(np.maximum(simulated, meant)[::-1])
    photons = np.arange(len(target))[: np.count_nonzero(beyond > 2e-3) + 2]
    panel = axes["photons"]
    panel.bar(photons, simulated[photons], color=BRANCH_COLOURS[0], label=_NAMES[0])
    panel.plot(photons, meant[photons], "o", color=ACCENT, ms=4, label=_NAMES[1], clip_on=False)
    panel.set(xlabel="Photon number", ylabel="Population")
    panel.locator_params("x", integer=True)
    panel.legend(frameon=False)
    return figure


def characteristic(alphas: np.ndarray, wigner: np.ndarray, betas: np.ndarray) -> np.ndarray:
    """Tr[ρ D(β)] = ∫ W(α) exp(β α* - β* α) d²α. In both maps, the real part runs along a row."""
    waves = np.exp(2j * np.outer(betas, alphas)) * (alphas[1] - alphas[0])
    return waves @ wigner.T @ waves.conj().T
