"""Layers in text tables: a CSV file with named columns, or the four rows of multimode_ecd."""

import os
from pathlib import Path

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.files.spelling import squashed, suggestion
from ecdcompiler.files.tables import Table, read_table
from ecdcompiler.files.text import quoted
from ecdcompiler.program.layers import Layers, check_layer_count

_OTHER_NAMES = {
    "beta": ("betas",),
    "beta_re": ("re_beta", "beta_real", "real_beta"),
    "beta_im": ("im_beta", "beta_imag", "imag_beta"),
    "phi": ("phis", "phi_rad", "phase", "phase_rad"),
    "theta": ("thetas", "theta_rad", "angle", "angle_rad"),
    "phi_deg": ("phase_deg",),
    "theta_deg": ("angle_deg",),
    "alpha": (),
    "gate_time_ns": (),
    "layer": ("index", "step", "i", "n"),
    "note": ("notes", "comment", "comments", "remark", "remarks"),
}
_COLUMNS = {
    squashed(spelling): name
    for name, others in _OTHER_NAMES.items()
    for spelling in (name, *others)
}
_HEADER = "beta_re,beta_im,phi,theta"


def read_sheet(path: str | os.PathLike[str]) -> Layers:
    """The layers of a text table."""
    table = read_table(path)
    if any(squashed(name) in _COLUMNS for name in table.header):
        return _from_columns(table)
    if table.header:
        raise InputError(
            f"{path} has {quoted(table.header)} just above its numbers, which names no known "
            f"column. Put a header such as {_HEADER} there, with no row of units below it."
        )
    # Four unnamed rows in a CSV file are as likely to be four layers.
    if len(table.rows) == 4 and Path(path).suffix.lower() not in (".csv", ".tsv"):
        return _from_four_rows(table)
    raise InputError(
        f"{path} has no header, so the order of its columns is unknown. Put a line such as "
        f"{_HEADER} first. Only a .txt file of four rows (Re β, Im β, φ, θ) needs none."
    )


def _from_four_rows(table: Table) -> Layers:
    check_layer_count(table.width, table.source)
    real, imaginary, phis, thetas = np.transpose([table.numbers(i) for i in range(table.width)])
    note = "The four rows are read as Re β, Im β, φ and θ, with a column for each layer."
    return Layers(table.source, real + 1j * imaginary, phis, thetas, notes=(note,))


def _from_columns(table: Table) -> Layers:
    check_layer_count(len(table.rows), table.source)
    columns = _find_columns(table)
    if "layer" in columns:
        _check_order(table, columns["layer"])
    if _either(table, columns, ("beta",), ("beta_re", "beta_im")):
        betas = np.array([table.number(row, columns["beta"]) for row in table.rows])
    else:
        betas = table.numbers(columns["beta_re"]) + 1j * table.numbers(columns["beta_im"])
    phis, thetas = (
        table.numbers(columns[name])
        if _either(table, columns, (name,), (f"{name}_deg",))
        else np.radians(table.numbers(columns[f"{name}_deg"]))
        for name in ("phi", "theta")
    )
    timed = {name: i for name, i in columns.items() if name in ("alpha", "gate_time_ns")}
    timings = {
        layer: {name: table.real(row, i) for name, i in timed.items() if row.cells[i]}
        for layer, row in enumerate(table.rows)
    }
    return Layers(table.source, betas, phis, thetas, timings=timings)


def _find_columns(table: Table) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, typed in enumerate(table.header):
        if not typed and not any(row.cells[index] for row in table.rows):
            continue
        # pandas leaves its index column unnamed.
        name = "layer" if (index, typed) == (0, "") else _COLUMNS.get(squashed(typed))
        if name is None:
            raise InputError(
                f"{table.source}: column {index + 1}, {quoted(typed)}, is not known. "
                f"{suggestion(typed, _OTHER_NAMES)}"
            )
        if name in columns and name not in ("layer", "note"):
            raise InputError(f"{table.source} has two columns for {name}. Remove one.")
        columns[name] = index
    return columns


def _either(
    table: Table, columns: dict[str, int], first: tuple[str, ...], second: tuple[str, ...]
) -> bool:
    """Whether the table has the first set of columns. It must have just one of the two."""
    present = tuple(name for name in (*first, *second) if name in columns)
    if present not in (first, second):
        raise InputError(
            f"{table.source} needs either a column {first[0]}, or {' and '.join(second)}, but has "
            f"{' and '.join(present) or 'neither'}. A full header is {_HEADER}."
        )
    return present == first


def _check_order(table: Table, column: int) -> None:
    if len(back := np.flatnonzero(np.diff(table.numbers(column)) <= 0)):
        raise table.refusal(
            table.rows[back[0] + 1], column, "must be above the one before. Sort the rows by it"
        )
