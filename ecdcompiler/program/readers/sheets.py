"""Layers in text tables: a CSV file with named columns, or the four rows of multimode_ecd."""

import os
from pathlib import Path

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.files.rows import is_gap, is_number
from ecdcompiler.files.spelling import squashed, suggestion
from ecdcompiler.files.tables import Table, read_table
from ecdcompiler.files.text import quoted
from ecdcompiler.program.readers.layers import Layers, check_layer_count

_OTHER_NAMES = {
    "beta": ("betas",),
    "beta_re": ("re_beta", "beta_real", "real_beta"),
    "beta_im": ("im_beta", "beta_imag", "imag_beta"),
    "phi": ("phis", "phase"),
    "theta": ("thetas", "angle"),
    "alpha": (),
    "gate_time_ns": (),
    "layer": ("index", "step", "i", "n"),
    "note": ("notes", "comment", "comments", "remark", "remarks"),
}
_ANGLE_UNITS = (
    dict.fromkeys(("", "rad", "radian", "radians"), 1.0)
    | dict.fromkeys(("deg", "degree", "degrees"), np.pi / 180)
    | dict.fromkeys(("pi", "π", "/pi", "/π", "unitsofpi", "unitsofπ", "×π", "πrad"), np.pi)
)
# Each spelling of a header, with its column and the factor to that column's own unit.
_COLUMNS = {
    squashed(spelling + unit): (name, factor)
    for name, others in _OTHER_NAMES.items()
    for spelling in (name, *others)
    for unit, factor in (_ANGLE_UNITS if name in ("phi", "theta") else {"": 1.0}).items()
} | {f"gatetime{unit}": ("gate_time_ns", ns) for unit, ns in (("us", 1e3), ("s", 1e9))}
_HEADER = "beta_re,beta_im,phi,theta"


def read_sheet(path: str | os.PathLike[str]) -> Layers:
    """The layers of a text table."""
    table = read_table(path)
    if any(squashed(name) in _COLUMNS for name in table.header):
        return _from_columns(table)
    if table.header:
        raise InputError(
            f"{path} has {quoted(table.header)} just above its numbers, which names no known "
            f"column. Put a header such as {_HEADER} there."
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
    columns, notes = _find_columns(table)
    if "layer" in columns:
        _check_order(table, columns["layer"])
    if _has_complex_betas(table, columns):
        betas = np.array([table.number(row, columns["beta"]) for row in table.rows])
    else:
        betas = table.numbers(columns["beta_re"]) + 1j * table.numbers(columns["beta_im"])
    factors = [_COLUMNS.get(squashed(typed), ("", 1.0))[1] for typed in table.header]
    if missing := [name for name in ("phi", "theta") if name not in columns]:
        raise InputError(f"{table.source} has no column {missing[0]}. A full header is {_HEADER}.")
    phis, thetas = (table.numbers(i) * factors[i] for i in (columns["phi"], columns["theta"]))
    timed = {name: i for name, i in columns.items() if name in ("alpha", "gate_time_ns")}
    timings = {
        layer: {
            name: table.real(row, i) * factors[i]
            for name, i in timed.items()
            if not is_gap(row.cells[i])
        }
        for layer, row in enumerate(table.rows)
    }
    return Layers(table.source, betas, phis, thetas, timings=timings, notes=notes)


def _find_columns(table: Table) -> tuple[dict[str, int], tuple[str, ...]]:
    """Where each known column is, and a note for each one of remarks."""
    columns: dict[str, int] = {}
    notes = []
    for index, typed in enumerate(table.header):
        if not typed and not any(row.cells[index] for row in table.rows):
            continue
        # pandas leaves its index column unnamed.
        name = "layer" if (index, typed) == (0, "") else _COLUMNS.get(squashed(typed), ("", 1))[0]
        if not name and not any(is_number(row.cells[index]) for row in table.rows):
            notes.append(f"The column {quoted(typed)} holds no numbers, and is not read.")
            continue
        if not name:
            raise InputError(
                f"{table.source}: column {index + 1}, {quoted(typed)}, is not known. "
                f"{suggestion(typed, _OTHER_NAMES)}"
            )
        if name in columns and name not in ("layer", "note"):
            raise InputError(f"{table.source} has two columns for {name}. Remove one.")
        columns[name] = index
    return columns, tuple(notes)


def _has_complex_betas(table: Table, columns: dict[str, int]) -> bool:
    present = [name for name in ("beta", "beta_re", "beta_im") if name in columns]
    if present not in (["beta"], ["beta_re", "beta_im"]):
        raise InputError(
            f"{table.source} needs either a column beta, or beta_re and beta_im, but has "
            f"{' and '.join(present) or 'neither'}. A full header is {_HEADER}."
        )
    return present == ["beta"]


def _check_order(table: Table, column: int) -> None:
    if len(back := np.flatnonzero(np.diff(table.numbers(column)) <= 0)):
        raise table.refusal(
            table.rows[back[0] + 1], column, "must be above the one before. Sort the rows by it"
        )
