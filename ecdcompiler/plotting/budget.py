"""Each gate's errors, by cause."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ecdcompiler.plotting.style import new_figure

_MARKERS = "os^Dvx<>P"
_SMALLEST_SHOWN = 1e-8


def plot_gate_budgets(
    budgets: Sequence[Mapping[str, float | None]], figure: Figure | None
) -> Figure:
    """A mark for each gate and cause, on a log scale, since the causes lie decades apart."""
    figure, axes = new_figure([["gates"]], (10, 2.8), figure)
    panel, numbers = axes["gates"], np.arange(1, len(budgets) + 1)
    panel.set(yscale="log", xlabel="Gate", ylabel="Infidelity", xlim=(0.5, len(budgets) + 0.5))
    panel.set_ylim(_SMALLEST_SHOWN, 1)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for index, cause in enumerate(budgets[0]):
        errors = np.array([budget[cause] or 0 for budget in budgets])
        if (shown := errors > _SMALLEST_SHOWN).any():
            style = {"color": f"C{index}", "ms": 5 if len(budgets) < 100 else 2}
            marker, label = _MARKERS[index % len(_MARKERS)], cause.replace("_", " ")
            panel.plot(numbers[shown], errors[shown], marker, label=label, **style)
    if panel.lines:
        panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure
