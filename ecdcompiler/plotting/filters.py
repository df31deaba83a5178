"""Filter functions, and what a device's own spectrum costs at each frequency."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ecdcompiler.plotting.style import ACCENT, INK, new_figure

_DEPTH = 1e-4  # how far under a curve's peak its axis reaches, since a node is at zero


def plot_filters(
    frequencies_hz: np.ndarray,
    filters_s2: Mapping[str, np.ndarray],
    costs: Mapping[str, np.ndarray],
    figure: Figure | None,
) -> Figure:
    """Both map each line to its curve. The costs are per decade, so an area is an infidelity."""
    noisy = any(cost.any() for cost in costs.values())
    figure, axes = new_figure([["F", "cost"][: 1 + noisy]], (5 + 5 * noisy, 3.6), figure)
    order = np.argsort(frequencies_hz)[np.count_nonzero(frequencies_hz == 0) :]
    shown_hz = frequencies_hz[order]
    for (line, values), colour in zip(filters_s2.items(), (INK, ACCENT), strict=True):
        axes["F"].plot(shown_hz, values[order], color=colour, lw=1.2, label=line)
        if costs[line].any():
            axes["cost"].plot(shown_hz, costs[line][order], color=colour, lw=1, label=line)
            axes["cost"].fill_between(shown_hz, costs[line][order], color=colour, alpha=0.2, lw=0)
    for panel in axes.values():
        panel.set(xscale="log", xlabel="Frequency of the noise (Hz)", xlim=shown_hz[[0, -1]])
        panel.legend(frameon=False)
    axes["F"].set_ylabel("Filter function F (s²)")
    if top := max(values.max() for values in filters_s2.values()):
        peaks = [values.max() for values in filters_s2.values() if values.max() > _DEPTH**2 * top]
        axes["F"].set(yscale="log", ylim=(_DEPTH * min(peaks), 3 * top))
    if noisy:
        axes["cost"].set(ylabel="Infidelity per decade", ylim=(0, None))
        axes["cost"].ticklabel_format(axis="y", scilimits=(-2, 2), useMathText=True)
    return figure
