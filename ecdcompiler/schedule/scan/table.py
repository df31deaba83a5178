"""A scan's table: its index, and what was measured or predicted at each point."""

from typing import Any

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.files.tables import csv_text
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
    return {
        "beta_re": betas.real,
        "beta_im": betas.imag,
        **dict(zip(parts, signal.T, strict=True)),
        **{name: row.reshape(signal.shape).mean(axis=1) for name, row in counts.items()},
        "first_point": np.arange(len(scan))[:: len(parts)],
    }


def table_text(table: Table) -> str:
    """As CSV, with an empty cell for each gap."""
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return csv_text(list(table), ([None if v != v else v + 0 for v in row] for row in rows))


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
