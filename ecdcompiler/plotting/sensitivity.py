"""Infidelity against the error in each calibration."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ecdcompiler.plotting.style import ACCENT, INK, new_figure


def plot_sensitivity(
    curves: Mapping[str, tuple[np.ndarray, np.ndarray]], allowed: float, figure: Figure | None
) -> Figure:
    """`curves` maps each axis label to errors and infidelities. A line marks what is allowed."""
    labels = list(curves)
    figure, axes = new_figure([labels[:3], labels[3:]], (10, 5), figure)
    for label, (errors, infidelities) in curves.items():
        axes[label].plot(errors, infidelities, "o-", color=INK, ms=3, lw=1)
        axes[label].axhline(allowed, color=ACCENT, lw=1, ls="--", label="allowance")
        axes[label].set(xlabel=f"Error in {label}", yscale="log")
    for label in labels[::3]:
        axes[label].set_ylabel("Control infidelity")
    axes[labels[0]].legend(loc="lower right", frameon=False)
    return figure
