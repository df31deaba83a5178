"""A schedule's waveforms beside its paths in phase space."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ecdcompiler.plotting.style import ACCENT, BRANCH_COLOURS, INK, new_figure

_MOST_POINTS = 20_000


def plot_schedule(
    sample_ns: float,
    resonator_hz: np.ndarray,
    qubit_hz: np.ndarray,
    paths: tuple[int, np.ndarray] | None,
    figure: Figure | None,
) -> Figure:
    """`paths` holds a gate's index, and its branches from g and from e as rows."""
    mosaic = [["resonator", "paths"], ["qubit", "paths"]]
    figure, axes = new_figure(mosaic, (10, 4), figure, width_ratios=[2.1, 1])
    _draw_waveform(axes["resonator"], sample_ns, resonator_hz, "Resonator ε (MHz)")
    _draw_waveform(axes["qubit"], sample_ns, qubit_hz, "Qubit Ω (MHz)")
    axes["resonator"].sharex(axes["qubit"])
    axes["resonator"].tick_params(labelbottom=False)
    axes["resonator"].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, frameon=False)
    axes["qubit"].set_xlabel("Time (ns)")
    if paths:
        _draw_gate(axes["paths"], *paths)
    else:
        axes["paths"].set_axis_off()
    return figure


def draw_paths(axes: Any, paths: np.ndarray, labels: Sequence[str]) -> None:
    """Paths in phase space, each with a dot at its end."""
    for number, (path, label) in enumerate(zip(paths, labels, strict=True)):
        colour = input_colour(number, len(labels))
        axes.plot(path.real, path.imag, color=colour, lw=1, label=label)
        axes.plot(path[-1].real, path[-1].imag, "o", color=colour, ms=4, zorder=3)
    axes.set(xlabel="Re α", ylabel="Im α")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False)


def _draw_gate(axes: Any, gate: int, paths: np.ndarray) -> None:
    """β is far smaller than α, so it only shows along an axis of its own."""
    beta = np.subtract(*paths[:, -1])
    conditional = abs(beta) > 0.1 * np.abs(paths[:, -1]).max()
    draw_paths(axes, paths * np.exp(-1j * np.angle(beta) * conditional), ["from g", "from e"])
    along, across = ("α along β", "α across β") if conditional else ("Re α", "Im α")
    axes.set(xlabel=f"{along}, in gate {gate + 1}", ylabel=across)


def input_colour(index: int, count: int) -> str:
    """Two inputs are the branches from g and from e."""
    return BRANCH_COLOURS[index] if count <= 2 else f"C{index}"


def _draw_waveform(axes: Any, sample_ns: float, samples_hz: np.ndarray, label: str) -> None:
    group = -(-len(samples_hz) // _MOST_POINTS)
    starts = np.arange(0, len(samples_hz), group)
    for part, name, colour in ((samples_hz.real, "I", INK), (samples_hz.imag, "Q", ACCENT)):
        # Each group's extremes, so that thinning a long waveform hides no pulse.
        extremes = [reduce.reduceat(part, starts) / 1e6 for reduce in (np.minimum, np.maximum)]
        times = np.repeat(starts, 2) * sample_ns + np.tile([0, group * sample_ns], len(starts))
        axes.plot(times, np.column_stack(extremes).ravel(), color=colour, lw=1, label=name)
    axes.set_ylabel(label)
    axes.margins(x=0.01)
