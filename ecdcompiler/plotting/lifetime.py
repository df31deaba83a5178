"""The decays of a logical qudit's Pauli operators, and what limits them."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecdcompiler.plotting.style import BRANCH_COLOURS, INK, new_figure

_LINES = ("-", "-", "--")  # X and Z lie on top of each other


def plot_lifetime(
    decays: Mapping[str, tuple[np.ndarray, np.ndarray]],
    lifetimes_us: Mapping[str, float],
    mean_us: float,
    fock_us: float,
    budget_us: Mapping[str, float],
    figure: Figure | None,
) -> Figure:
    budget_us = {key: us for key, us in budget_us.items() if us > 0 and mean_us > 0}  # not NaN
    names = ["decays", "budget"] if budget_us else ["decays"]
    figure, axes = new_figure([names], (5.5 * len(names), 3.8), figure)
    panel = axes["decays"]
    for index, (name, lifetime_us) in enumerate(lifetimes_us.items()):
        label = f"{name.upper()}, " + (f"{lifetime_us:.4g} µs" if lifetime_us > 0 else "unresolved")
        # A line between a few readings would suggest a rate.
        drawn = _LINES[index % len(_LINES)] if lifetime_us > 0 else "."
        panel.plot(*decays[name], drawn, label=label)
    if math.isfinite(fock_us):
        times = np.linspace(0, max(times[-1] for times, _ in decays.values()))
        label = f"Fock encoding, {fock_us:.4g} µs"
        panel.plot(times, np.exp(-times / fock_us), ":", color=INK, label=label)
    panel.set(xlabel="Time (µs)", ylabel="Expectation in the Pauli frame", xlim=0, ylim=0)
    panel.legend(frameon=False, ncols=1 + len(decays) // 6, fontsize="small")
    if budget_us:
        _plot_budget(axes["budget"], mean_us, budget_us)
    return figure


def _plot_budget(panel: Axes, mean_us: float, budget_us: Mapping[str, float]) -> None:
    shares = [max(100 * (1 - mean_us / without), 0) for without in budget_us.values()]
    bars = panel.barh(list(budget_us), shares, color=BRANCH_COLOURS[0])
    panel.bar_label(bars, [f"{without:,.0f} µs" for without in budget_us.values()], padding=3)
    panel.set(xlabel="Share of the decay that goes with it (%)", xticks=range(0, 101, 25))
    panel.set_xlim(right=125)
    panel.set_title("Mean lifetime without each cause", fontsize="medium")
    panel.invert_yaxis()
