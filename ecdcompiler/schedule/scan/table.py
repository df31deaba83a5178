"""A scan's table: its index, and what was measured or predicted at each point."""

import os
import zlib
from typing import Any

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.files import tables
from ecdcompiler.files.destinations import check_holds_no_results, check_suffix
from ecdcompiler.files.rows import is_gap
from ecdcompiler.program.scan.axes import CHECKSUM
from ecdcompiler.program.scan.model import Scan

Table = dict[str, np.ndarray]


def index_columns(scan: Any) -> Table:
    """The index of a Scan or a CompiledScan as real columns: a complex parameter takes two."""
    columns = {"point": np.arange(len(scan))}
    for name, values in scan.values.items():
        parts = {f"{name}_re": values.real, f"{name}_im": values.imag}
        columns |= parts if np.iscomplexobj(values) else {name: values}
    return columns


def table_of(scan: Scan, p_e: Any, shots: Any) -> Table:
    """Tomography has a row for each β, and any other scan one for each point. NaN is a gap."""
    p_e = _per_point(np.nan if p_e is None else p_e, "p_e", len(scan), spread=p_e is None)
    counts = {} if shots is None else {"shots": _per_point(shots, "shots", len(scan), spread=True)}
    if scan.experiment != "tomography":
        return index_columns(scan) | {"p_e": p_e} | counts
    parts = [("re", "im")[int(part)] for part in np.unique(scan.values["part"])]
    betas, signal = scan.values["beta"][:: len(parts)], (1 - 2 * p_e).reshape(-1, len(parts))
    if counts:  # a part of which post-selection kept no shot is a gap, and has no say
        kept = counts["shots"].reshape(signal.shape)
        counts["shots"] = kept.sum(axis=1) / np.count_nonzero(kept, axis=1).clip(1)
    return {
        "beta_re": betas.real,
        "beta_im": betas.imag,
        **dict(zip(parts, signal.T, strict=True)),
        **counts,
        "first_point": np.arange(len(scan))[:: len(parts)],
    }


def table_text(table: Table) -> str:
    """As CSV, with an empty cell for each gap."""
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return tables.csv_text(list(table), ([None if v != v else v + 0 for v in row] for row in rows))


def predicted_text(table: Table) -> str:
    """With a checksum on each row, by which a prediction can be told from a measurement."""
    header, *rows = table_text(table).splitlines()
    return f"{header},{CHECKSUM}\n" + "".join(f"{row},{_checksum(row)}\n" for row in rows)


def check_table_output(path: str | os.PathLike[str], scan: Scan) -> None:
    """An empty or a predicted table may replace only another such table."""
    index = {*table_of(scan, None, 0)} - {"p_e", "re", "im"}

    def is_computed(old: tables.Table) -> bool:
        rows = [row.cells for row in old.rows]
        if old.comments or not old.header:
            return False
        if old.header[-1] == CHECKSUM:
            return all(row[-1] == _checksum(",".join(row[:-1])) for row in rows)
        results = [place for place, name in enumerate(old.header) if name not in index]
        return bool(results) and all(is_gap(row[place]) for row in rows for place in results)

    check_suffix(path, [".csv"], required=False)
    check_holds_no_results(path, is_computed)


def _checksum(row: str) -> str:
    return str(zlib.crc32(row.encode()))


def _per_point(given: Any, name: str, count: int, spread: bool) -> np.ndarray:
    try:
        values = np.asarray(given)
    except ValueError:  # rows of unequal length
        values = np.array(None)
    if values.dtype.kind not in "fiu":
        raise InputError(f"{name} must be real numbers, one for each point in the index's order.")
    if spread and values.size == 1:
        return np.full(count, values.item())
    if values.size != count:
        raise InputError(
            f"{name} has {values.size:,} values, but the scan has {count:,} points. Give one for "
            "each point in the index's order, with NaN for any that is missing."
        )
    return values.ravel()
