"""P(e) at a scan's points, from the table that the lab filled in."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecdcompiler.device.columns import Columns
from ecdcompiler.errors import InputError
from ecdcompiler.schedule.scan.model import CompiledScan
from ecdcompiler.schedule.scan.table import index_columns

GivenData = str | os.PathLike[str] | Mapping[str, Any] | ArrayLike

_PROBABILITY = r"pe|probabilityofe|pexcited|excited(state)?(population|probability)?"
_OVERSHOOT = 0.25  # how far past 0 or 1 a calibrated readout's noise may reach
_ROUNDED = 0.006  # a spreadsheet may keep only two decimals


class Measured(NamedTuple):
    source: str
    points: np.ndarray  # which may repeat, and need not be all
    p_e: np.ndarray
    shots: float | None  # their harmonic mean, if the table has them
    notes: list[str]


def read_measured(scan: CompiledScan, data: GivenData) -> Measured:
    """From a table with the columns point and p_e, or from P(e) alone in the index's order."""
    given = data if isinstance(data, str | os.PathLike | Mapping) else scan.table(data)
    columns = Columns(given)
    source = columns.source
    probability, number = columns.require("p_e", _PROBABILITY), columns.find("point|index")
    named = {
        name: found
        for name in scan.values
        if (found := columns.find(name.lower().replace("_", ""))) is not None
    }
    if number is None:
        p_e = columns.values(probability, gaps=True)
        if len(p_e) != len(scan):
            raise InputError(
                f"{source} has {len(p_e):,} rows, but the scan has {len(scan):,} points. Add the "
                "column point, to say which these are."
            )
        points = np.arange(len(scan), dtype=float)
    else:
        p_e, points = columns.values(probability, gaps=True), columns.values(number)
    if len(points) != len(p_e):
        raise InputError(f"{source} has {len(points)} of point and {len(p_e)} of p_e. Match them.")
    if (unknown := (points % 1 != 0) | (points < 0) | (points >= len(scan))).any():
        raise InputError(
            f"{source}: point is {points[unknown][0]:g}, but must be a whole number from 0 to "
            f"{len(scan) - 1}. Check that this is the scan that was measured."
        )
    points, index = points.astype(int), index_columns(scan)
    for name, column in named.items():
        typed, meant = columns.values(column, gaps=True), index[name][points]
        if len(typed) == len(meant) and (wrong := np.abs(typed - meant) > _ROUNDED).any():
            raise InputError(
                f"{source}: point {points[wrong][0]} has {name} = {typed[wrong][0]:g}, but in the "
                f"scan it has {meant[wrong][0]:g}. Give the scan that was measured, and keep each "
                "row's number."
            )
    if (outside := np.abs(p_e - 0.5) > 0.5 + _OVERSHOOT).any():
        raise InputError(
            f"{source}: p_e is {p_e[outside][0]:g} at point {points[outside][0]}, but must be a "
            "probability from 0 to 1. Divide counts by the shots, or name the column p_e (%)."
        )
    known = ~np.isnan(p_e)
    gaps = len(scan) - len(set(points[known]))
    notes = [f"{gaps} of the {len(scan)} points have no p_e, and are left out."] * bool(gaps)
    return Measured(source, points[known], p_e[known], _mean_shots(columns), notes)


def _mean_shots(columns: Columns) -> float | None:
    place = columns.find("shots")
    counts = np.zeros(0) if place is None else columns.values(place, gaps=True)
    return 1 / float(np.mean(1 / counts[counts > 0])) if (counts > 0).any() else None
