"""States of the resonator: Wigner functions, characteristic functions and photon numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import qutip
from matplotlib.figure import Figure

from ecdcompiler.plotting.style import ACCENT, BRANCH_COLOURS, INK, new_figure


def wigner_maps(*states: qutip.Qobj) -> tuple[np.ndarray, list[np.ndarray]]:
    """An axis of α that holds and resolves these density matrices, and their Wigner functions."""
    weights = np.max([state.diag().real for state in states], axis=0)
    reach = np.sqrt(np.count_nonzero(np.cumsum(weights[::-1]) > 2e-3)) + 1
    # The finest fringes have a period of π/(2 reach).
    grid = np.linspace(-reach, reach, int(np.clip(5 * reach**2, 101, 301)))
    return grid, [qutip.wigner(state, grid, grid, g=2) for state in states]


def plot_wigners(simulated: qutip.Qobj, ideal: qutip.Qobj, figure: Figure | None) -> Figure:
    """Two density matrices of the resonator, and their difference on its own colour scale."""
    grid, (actual, meant) = wigner_maps(simulated, ideal)
    panels = {"Simulated": actual, "Ideal gates": meant, "Difference": actual - meant}
    figure, axes = new_figure([list(panels)], (11, 3.3), figure, sharex=True, sharey=True)
    for title, values in panels.items():
        scale = np.abs(values if title == "Difference" else [actual, meant]).max() + 1e-12
        _draw_map(axes[title], (grid, grid), values, scale, title, "α")
    return figure


def plot_against_target(state: np.ndarray, target: np.ndarray, figure: Figure | None) -> Figure:
    """A density matrix and a ket: a row of maps for each, and the photons of both."""
    alphas, wigners = wigner_maps(qutip.Qobj(state), qutip.Qobj(np.outer(target, target.conj())))
    betas, names = 1.5 * alphas, ("Simulated", "Target")
    values = np.array([characteristic(alphas, wigner, betas) for wigner in wigners])
    kinds = {
        "Wigner function": ("α", alphas, np.array(wigners), np.abs(wigners).max()),
        "Re C(β)": ("β", betas, values.real, 1),
        "Im C(β)": ("β", betas, values.imag, 1),
    }
    mosaic: Any = [[f"{name}: {kind}" for kind in kinds] for name in names] + [["photons"] * 3]
    figure, axes = new_figure(mosaic, (11, 8.4), figure, height_ratios=[1, 1, 0.6])
    for kind, (symbol, axis, maps, scale) in kinds.items():
        for name, shown in zip(names, maps, strict=True):
            _draw_map(
                axes[f"{name}: {kind}"], (axis, axis), shown, scale, f"{name}: {kind}", symbol
            )
    beyond = np.cumsum(np.maximum(state.diagonal().real, np.abs(target) ** 2)[::-1])
    filled = slice(np.count_nonzero(beyond > 2e-3) + 2)
    _draw_photons(axes["photons"], state.diagonal().real[filled], names[0], target[filled])
    return figure


def characteristic(alphas: np.ndarray, wigner: np.ndarray, betas: np.ndarray) -> np.ndarray:
    """Tr[ρ D(β)] = ∫ W(α) exp(β α* - β* α) d²α. In both maps, the real part runs along a row."""
    waves = np.exp(2j * np.outer(betas, alphas)) * (alphas[1] - alphas[0])
    return waves @ wigner.T @ waves.conj().T


def plot_characteristic(
    betas: np.ndarray, panels: Mapping[str, np.ndarray], figure: Figure | None = None
) -> Figure:
    """A panel for each title, of real values at these β: a grid, scattered points or a cut."""
    figure, axes = new_figure([list(panels)], (3.9 * len(panels), 3.3), figure)
    for title, values in panels.items():
        _draw(axes[title], betas, values, 1, title)
    return figure


def plot_reconstruction(
    parts: Mapping[str, tuple[np.ndarray, np.ndarray, np.ndarray]],
    state: qutip.Qobj,
    target: np.ndarray | None,
    figure: Figure | None,
) -> Figure:
    """A row for each part, from its β, data and fit. Below, the state and the target's photons."""
    mosaic = [[f"{part}, {kind}" for kind in ("data", "fit", "data − fit")] for part in parts]
    rows = [*mosaic, ["wigner", "photons", "photons"]]
    figure, axes = new_figure(rows, (11.5, 3.2 * len(rows)), figure)
    for titles, (betas, data, fit) in zip(mosaic, parts.values(), strict=True):
        scales = 1, 1, np.abs(data - fit).max() + 1e-12
        for title, values, scale in zip(titles, (data, fit, data - fit), scales, strict=True):
            _draw(axes[title], betas, values, scale, title)

    grid, (wigner,) = wigner_maps(state)
    _draw_map(axes["wigner"], (grid, grid), wigner, np.abs(wigner).max(), "Wigner function", "α")
    _draw_photons(axes["photons"], state.diag().real, "Reconstructed", target)
    return figure


def _draw_photons(panel: Any, weights: np.ndarray, label: str, target: np.ndarray | None) -> None:
    panel.bar(range(len(weights)), weights, color=BRANCH_COLOURS[0], label=label)
    if target is not None:
        panel.plot(np.abs(target) ** 2, "o", color=ACCENT, ms=4, label="Target", clip_on=False)
        panel.legend(frameon=False)
    panel.set(xlabel="Photon number", ylabel="Population")
    panel.locator_params("x", integer=True)


def _draw_map(
    panel: Any, places: Any, values: np.ndarray, scale: float, title: str, symbol: str
) -> None:
    """Values on the grid of two axes, or one for each scattered point."""
    colours = {"vmin": -scale, "vmax": scale, "cmap": "RdBu_r", "rasterized": True}
    if values.ndim == 2:
        image = panel.pcolormesh(*places, values, **colours)
    else:
        image = panel.scatter(*places, min(30, 2e4 / len(values)), values, **colours)
    panel.set(title=title, xlabel=f"Re {symbol}", ylabel=f"Im {symbol}", aspect="equal")
    panel.figure.colorbar(image, ax=panel, shrink=0.85)


def _draw(axis: Any, betas: np.ndarray, values: np.ndarray, scale: float, title: str) -> None:
    along = betas - betas[np.abs(betas).argmin()]
    direction = np.exp(0.5j * np.angle(np.sum(along**2) + 1e-9j))
    if np.abs((along / direction).imag).max() <= 1e-3 * np.abs(along).max():
        axis.plot((betas / direction).real, values, ".", color=INK, ms=4)
        axis.set(title=title, xlabel=f"β along {np.angle(direction, deg=True):.0f}°")
        axis.set_ylim(-1.05 * scale, 1.05 * scale)
        return
    xs, columns = np.unique(betas.real.round(6), return_inverse=True)
    ys, rows = np.unique(betas.imag.round(6), return_inverse=True)
    if len(xs) * len(ys) <= 5 * len(betas):
        cells = np.full((len(ys), len(xs)), np.nan)
        cells[rows, columns] = values
        axis.set_facecolor("0.75")  # shows through where a point is missing
        _draw_map(axis, (xs, ys), cells, scale, title, "β")
    else:
        _draw_map(axis, (betas.real, betas.imag), values, scale, title, "β")
