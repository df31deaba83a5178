"""A simulation's mean field and populations along its way."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ecdcompiler.plotting.gates import draw_gates
from ecdcompiler.plotting.marks import Mark
from ecdcompiler.plotting.schedule import LEGEND, draw_paths, input_colour, time_panels
from ecdcompiler.plotting.style import new_panel

_MOST_INPUTS = 4
_MOST_JOURNEYS = 12


def plot_trajectories(
    times_ns: np.ndarray,
    fields: np.ndarray,
    excited: np.ndarray,
    labels: Sequence[str],
    figure: Figure | None,
    marks: Sequence[Mark] = (),
) -> Figure:
    """`fields` and `excited` have a row for each input. The first few are drawn."""
    figure, axes = time_panels(["field", "excited"], True, figure)
    labels, fields = labels[:_MOST_INPUTS], fields[:_MOST_INPUTS]
    # A readout is one step of the simulation, so no line crosses it.
    breaks = np.searchsorted(
        times_ns, [m.start_ns + m.measure_ns / 2 for m in marks if m.measure_ns]
    )
    for index, label in enumerate(labels):
        colour = input_colour(index, len(labels))
        axes["field"].plot(times_ns, np.abs(fields[index]), color=colour, lw=1)
        times, shares = (np.insert(v, breaks, np.nan) for v in (times_ns, excited[index]))
        axes["excited"].plot(times, shares, color=colour, lw=1, label=label)
    axes["field"].set_ylabel("|⟨a⟩|")
    axes["excited"].set(ylabel="Population of e", ylim=(-0.05, 1.05), xmargin=0.01)
    axes["excited"].set_xlabel("Time (ns)", loc="left")
    draw_gates(axes["gates"], [axes["field"], axes["excited"]], marks)
    moving = [mark for mark in marks if mark.kind == "resonator"]
    journeys = _journeys(times_ns, fields, moving)
    if len(journeys) <= 1:
        draw_paths(axes["paths"], fields, labels)
        return figure
    axes["excited"].legend(loc="upper right", bbox_to_anchor=(1, -0.15), ncols=4, **LEGEND)
    place = axes["paths"].get_subplotspec()
    axes["paths"].remove()
    _draw_journeys(figure, place, journeys)
    return figure


def _journeys(
    times_ns: np.ndarray, fields: np.ndarray, marks: Sequence[Mark]
) -> list[tuple[str, np.ndarray]]:
    """The path in each gate, with a title. Tuned gates are cut where the path passes the origin."""
    journeys = []
    for mark in marks:
        first, last = np.searchsorted(times_ns, [mark.start_ns, mark.stop_ns])
        times, paths = times_ns[first : last + 1], fields[:, first : last + 1]
        if "–" not in mark.number:
            journeys.append((mark.labels[2], paths))
            continue
        size = np.abs(paths).max(axis=0)
        dips = (size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:]) & (size[1:-1] < size.max() / 2)
        turns: list[int] = (1 + np.flatnonzero(dips)).tolist()
        cuts = [i for i in turns if min(size[:i].max(), size[i:].max()) > 1]
        for a, b in pairwise([0, *cuts, len(times) - 1]):
            journeys.append((f"{times[a]:.0f}–{times[b]:.0f} ns", paths[:, a : b + 1]))
    return [(title, paths) for title, paths in journeys if paths.shape[1] > 1]


def _draw_journeys(figure: Figure, place: Any, journeys: list[tuple[str, np.ndarray]]) -> None:
    """A panel each, on one scale: drawn over one another, they would be a starburst."""
    shown = journeys[:_MOST_JOURNEYS]
    columns = 1 if len(shown) == 2 else 2 if len(shown) <= 6 else 3
    rows = math.ceil(len(shown) / columns)
    grid = place.subgridspec(rows, columns, wspace=0, hspace=0)
    reach = 1.15 * max(np.abs(paths).max() for _, paths in shown) or 1
    for index, (title, paths) in enumerate(shown):
        panel = new_panel(figure, grid[divmod(index, columns)])
        for through_zero in (panel.axhline, panel.axvline):
            through_zero(color="#d9d9d9", lw=0.5)
        draw_paths(panel, paths)
        panel.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        panel.set_title(title, size=8, pad=2)
        panel.tick_params(labelsize=7, length=2)
        if index != (rows - 1) * columns:
            panel.set(xlabel="", ylabel="", xticklabels=[], yticklabels=[])
        elif len(shown) < len(journeys):
            panel.set_xlabel(f"Re α\nfirst {len(shown)} of {len(journeys):,}")
