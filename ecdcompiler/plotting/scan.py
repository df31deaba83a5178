"""A scan's signal, and a calibration's fit."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ecdcompiler.plotting.style import BRANCH_COLOURS, new_figure

_MOST_CURVES = 6


def plot_signal(index: Mapping[str, np.ndarray], p_e: np.ndarray, figure: Figure | None) -> Figure:
    """Curves over one column, a map over two, and else P(e) against the point's number."""
    figure, axes = new_figure([["signal"]], (5.6, 3.8), figure)
    axis = axes["signal"]
    distinct = {name: np.unique(row) for name, row in index.items() if name != "point"}
    names = [name for name, values in distinct.items() if len(values) > 1]
    names.sort(key=lambda name: -len(distinct[name]))
    is_a_grid = np.prod([float(len(distinct[name])) for name in names]) == len(p_e)
    along, *others = names if is_a_grid and 1 <= len(names) <= 2 else ["point"]
    if others and len(distinct[others[0]]) > _MOST_CURVES:
        (other,) = others
        cells = p_e[np.lexsort([index[along], index[other]])].reshape(len(distinct[other]), -1)
        image = axis.pcolormesh(distinct[along], distinct[other], cells, vmin=0, vmax=1)
        axis.set(xlabel=along, ylabel=other)
        figure.colorbar(image, ax=axis, label="P(e)")
        return figure
    labels = np.array([f"{others[0]} = {v:.4g}" for v in index[others[0]]] if others else [""])
    for label in dict.fromkeys(labels):
        chosen = np.flatnonzero(np.broadcast_to(labels == label, p_e.shape))
        chosen = chosen[np.argsort(index[along][chosen])]
        axis.plot(index[along][chosen], p_e[chosen], ".-", lw=0.8, label=label)
    axis.set(xlabel=along, ylabel="P(e)", ylim=(-0.02, 1.02))
    if others:
        axis.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def plot_fit(
    panels: Mapping[str, tuple[np.ndarray, np.ndarray, np.ndarray]], figure: Figure | None
) -> Figure:
    """A panel for each axis's label, from its values, and the complex signal and fit at these."""
    figure, axes = new_figure([list(panels)], (5.2 * len(panels), 3.6), figure)
    for label, (values, measured, fitted) in panels.items():
        axis, fine = axes[label], np.linspace(values[0], values[-1], 400)
        phase = np.interp(fine, values, np.unwrap(np.angle(fitted)))
        curve = np.interp(fine, values, np.abs(fitted)) * np.exp(1j * phase)
        for name, part, colour in zip(
            ("Re", "Im"), (np.real, np.imag), BRANCH_COLOURS, strict=True
        ):
            axis.plot(fine, part(curve), color=colour, lw=1, label=f"{name}, fitted")
            axis.plot(values, part(measured), "o", color=colour, ms=4, label=f"{name}, measured")
        axis.set(xlabel=label, ylabel="1 − 2 P(e)", ylim=(-1.1, 1.1))
    axis.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
