"""The table that a sweep gives."""

import os
from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ecdcompiler.display import Panel, Shown
from ecdcompiler.errors import InputError
from ecdcompiler.files.atomic import write_atomically
from ecdcompiler.files.destinations import check_holds_no_results
from ecdcompiler.files.spelling import suggestion
from ecdcompiler.files.tables import csv_text
from ecdcompiler.files.text import quoted
from ecdcompiler.sweeps.grid import Axes
from ecdcompiler.sweeps.jobs import Outcome
from ecdcompiler.sweeps.journal import journal_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NUMERIC = [name for name in Outcome.model_fields if name not in ("model", "status", "reason")]
_MERITS = ("target_infidelity", "total_infidelity", "control_infidelity")
_PRINTED = (
    "chi_khz",
    "duration_ns",
    "peak_alpha",
    "control_infidelity",
    "total_infidelity",
    "target_infidelity",
    "lifetime_us",
    "gain",
)
_MOST_ROWS = 20
_MOST_REASONS = 3


@dataclass(frozen=True, repr=False)
class Sweep(Shown):
    """A row for each point. `sweep[column]` is one result as an array with the grid's shape."""

    axes: Axes
    """The values of each name that was varied."""
    rows: list[dict[str, Any]]
    """The lines of the CSV file, ready for pandas.DataFrame. A missing result is None."""
    resumed: int
    """How many points an earlier run had finished."""
    notes: tuple[str, ...]
    """The program's, such as how its last β was read."""

    def __getitem__(self, column: str) -> np.ndarray:
        check_column(column)
        values = np.array([row.get(column) for row in self.rows], dtype=float)
        return values.reshape([len(axis) for axis in self.axes.values()])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table as a CSV file. It replaces another sweep's, but no measurement."""
        check_sweep_output(path)
        write_atomically(path, csv_text(list(self.rows[0]), [[*r.values()] for r in self.rows]))

    def plot(self, column: str | None = None, figure: "Figure | None" = None) -> "Figure":
        """One result over the grid: by default the total infidelity, where it is known."""
        from ecdcompiler.plotting.sweeps import plot_sweep

        column = column or self._merit()
        return plot_sweep(self.axes, self[column], column, figure)

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.rows):,} points over {', '.join(self.axes)}>"

    def _panels(self) -> list[Panel]:
        return [Panel(*self._table()), Panel(remarks=self._summary())]

    def _merit(self) -> str:
        """The fullest measure that every checked point has, so that all are compared alike."""
        if "lifetime_us" in self.rows[0]:
            return "lifetime_us"
        known = {name: np.isfinite(self[name]).sum() for name in _MERITS}
        if not known["control_infidelity"]:
            return "duration_ns"
        return max(_MERITS, key=known.__getitem__)

    def _table(self) -> tuple[list[list[str]], list[str]]:
        results = [name for name in _PRINTED if np.isfinite(self[name]).any()]
        header, half = [*self.axes, *results, "status"], _MOST_ROWS // 2
        long = len(self.rows) > _MOST_ROWS
        rows = self.rows[:half] + self.rows[-half:] if long else self.rows
        cells = [[_shown(name, row[name]) for name in header] for row in rows]
        if long:
            cells.insert(half, ["…"] * len(header))
        return cells, header

    def _summary(self) -> list[str]:
        statuses = Counter(row["status"] for row in self.rows)
        counts = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
        earlier = f" {self.resumed:,} came from an earlier run." if self.resumed else ""
        lines = [f"{len(self.rows):,} points: {counts}.{earlier}"]
        if good := [row for row in self.rows if row["status"] == "ok"]:
            merit = self._merit()
            word, sign = ("Longest", -1) if merit == "lifetime_us" else ("Least", 1)
            # Only a lifetime can be missing here: one that is too long to resolve.
            best = min(good, key=lambda row: -np.inf if row[merit] is None else sign * row[merit])
            lines.append(f"{word} {merit}: {_shown(merit, best[merit])}, at {self._place(best)}.")
        return [*lines, *self._reasons()[:_MOST_REASONS], *self.notes]

    def _reasons(self) -> list[str]:
        """Each reason for a failure once, with the first point that it stopped."""
        stopped: dict[str, list[dict[str, Any]]] = {}
        for row in self.rows:
            if row["status"] in ("failed", "lost"):
                stopped.setdefault(row["reason"], []).append(row)
        return [
            f"At {self._place(first)}{f' and {len(rest):,} more' if rest else ''}: {reason}"
            for reason, (first, *rest) in stopped.items()
        ]

    def _place(self, row: dict[str, Any]) -> str:
        return ", ".join(f"{name} = {_shown(name, row[name])}" for name in self.axes)


def check_column(column: str) -> None:
    if column not in _NUMERIC:
        raise InputError(f"{quoted(column)} is not a result. {suggestion(column, _NUMERIC)}")


def _shown(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    return format(value, ".2e" if "infidelity" in name else ".4g" if name in _NUMERIC else ".7g")


def check_sweep_output(path: str | os.PathLike[str]) -> None:
    if not journal_path(path).exists():  # which only a sweep leaves
        check_holds_no_results(path, lambda earlier: {"status", "reason"} <= set(earlier.header))
