"""Named columns of a lab's data, whatever it calls them and in whichever unit."""

import dataclasses
import itertools
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.files.documents import read_document
from ecdcompiler.files.headers import is_no_unit
from ecdcompiler.files.npz import read_npy, read_npz
from ecdcompiler.files.rows import is_gap
from ecdcompiler.files.spelling import spelt_out
from ecdcompiler.files.tables import Table, read_table
from ecdcompiler.files.text import quoted

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
RADIANS = {"rad": 1.0, "radians": 1.0, "deg": np.pi / 180, "degrees": np.pi / 180}
NANOSECONDS = {"ns": 1.0, "us": 1e3, "ms": 1e6, "s": 1e9}

_GAPS_NAMED = 5
_LEVELS = {"g": 0, "e": 1, "0": 0, "1": 1}
_PHOTONS = r"(mean|average)?(photons?(number)?|n(bar|ph)?|numberofphotons)|alpha(2|squared)"
_ALPHA = "(abs)?alpha0?|displacement"


class Columns:
    """The columns of a CSV or .npz file, a folder of .npy files, or a mapping of arrays."""

    def __init__(
        self, data: str | os.PathLike[str] | Mapping[str, Any], called: str = "The data"
    ) -> None:
        self.source = str(data) if isinstance(data, str | os.PathLike) else called
        self.table: Table | None = None
        if not isinstance(data, str | os.PathLike):
            arrays = _named_arrays(data, called)
        elif Path(data).is_dir():
            # macOS leaves a hidden twin of each file on a shared drive.
            arrays = {file.stem: read_npy(file) for file in sorted(Path(data).glob("[!.]*.npy"))}
        elif Path(data).suffix.lower() == ".npz":
            arrays = read_npz(data)
        elif Path(data).suffix.lower() == ".npy":
            arrays = _named_arrays(read_npy(data), self.source)
        else:
            self.table, arrays = read_table(data), {}
        self._arrays = list(arrays.values())
        self._grid: tuple[int, ...] = ()
        self._names = self.table.header if self.table else tuple(map(str, arrays))

    def find(self, pattern: str, units: Mapping[str, float] = {}) -> int | None:
        """The column whose name, without its unit and punctuation, matches."""
        found = [
            index
            for index, name in enumerate(self._names)
            if re.fullmatch(pattern, "".join(word for word in _words(name) if word not in units))
        ]
        if len(found) > 1:
            first, second = (quoted(self._names[index]) for index in found[:2])
            raise InputError(f"{self.source} has both {first} and {second}. Keep one of them.")
        return found[0] if found else None

    def require(self, name: str, pattern: str, units: Mapping[str, float] = {}) -> int:
        """The same, for a column that must be there."""
        index = self.find(pattern, units)
        if index is None:
            named = ", ".join(map(quoted, self._names[:12]))
            raise InputError(
                f"{self.source} has no column {name}. "
                + (f"It has {named}. " if named else "")
                + "Give each column's name and unit in one header row."
            )
        return index

    def leave_out_gaps(self, used: Iterable[int | None]) -> list[str]:
        """Drop each row with an empty or NaN cell in one of these columns. Returns any note."""
        indices = [index for index in used if index is not None]
        masks = [self._gaps(index) for index in indices]
        if len({len(mask) for mask in masks}) != 1:  # for the caller to refuse
            return []
        gaps = np.any(masks, axis=0)
        if self.table:
            places = [f"line {self.table.rows[i].line}" for i in np.flatnonzero(gaps)]
            self.table = dataclasses.replace(
                self.table, rows=tuple(itertools.compress(self.table.rows, ~gaps))
            )
        else:
            places = [f"index {i}" for i in np.flatnonzero(gaps)]
            for index in set(indices) if places else ():
                self._arrays[index] = self._flat(index)[~gaps].tolist()
        if places and gaps.all():
            names = ", ".join(quoted(self._names[index]) for index in indices)
            raise InputError(
                f"{self.source} has no row with a value in each of {names}. Fill the empty "
                "column, or remove it if it is optional."
            )
        named = ", ".join(places[:_GAPS_NAMED]) + ", …" * (len(places) > _GAPS_NAMED)
        note = f"{len(places):,} of {len(gaps):,} rows left out, for an empty or NaN cell: {named}."
        return [f"{Path(self.source).name}: {note}"] if places else []

    def values(self, index: int, gaps: bool = False) -> np.ndarray:
        """A column of finite real numbers, or with `gaps` NaN too. One in % comes as fractions."""
        missing = self._gaps(index) & gaps
        values = np.full(len(missing), np.nan)
        if self.table:
            rows = itertools.compress(self.table.rows, ~missing)
            values[~missing] = [self.table.real(row, index) for row in rows]
        else:
            array = self._flat(index)
            given = np.where(missing, 0, array).tolist() if missing.any() else array
            name = f"{self.source}: {quoted(self._names[index])}"
            values[~missing] = _real_values(given, name)[~missing]
        return values / 100 if "%" in self._names[index] else values

    def qubit_levels(self, index: int) -> np.ndarray:
        """A column of g and e, or of 0 and 1."""
        rows = self.table.rows if self.table else ()
        texts = [row.cells[index] for row in rows] or self._flat(index).astype(str)
        levels = [_LEVELS.get(re.sub(r"[.,]0*$", "", text.lower())) for text in texts]
        if None in levels:
            first = levels.index(None)
            if self.table:
                raise self.table.refusal(rows[first], index, "must be g or e")
            raise InputError(
                f"{self.source}: qubit is {quoted(str(texts[first]))} at index {first}, but must "
                "be g or e."
            )
        return np.array(levels)

    def name_with_a_unit(self, index: int) -> str:
        """As typed. Units are read in any letter case, so the one that depends on it is refused."""
        if "mHz" in (name := self._names[index]):
            raise InputError(
                f"{self.source}: in {quoted(name)}, mHz may be meant as milli or as mega. Give it "
                "in Hz or in MHz."
            )
        return name

    def in_units(
        self, index: int, units: Mapping[str, float], stated: str | None, may_state: bool = True
    ) -> np.ndarray:
        """A column in the first of `units`, from the unit in its name or else the stated one."""
        name = self.name_with_a_unit(index)
        named = [word for word in _words(name) if word in units]
        if len({units[word] for word in named}) > 1:
            raise InputError(f"{self.source}: the column {quoted(name)} has two units. Keep one.")
        if named and stated and named[-1] != stated.lower():
            raise InputError(f"{self.source}: {quoted(name)} is not in {stated}. Leave unit out.")
        unit = named[-1] if named else stated
        if unit is None:
            offered = may_state and units is HERTZ
            other_way = ', or add unit = "Hz" (or kHz, MHz) beside table' * offered
            raise InputError(
                f"{self.source}: the column {quoted(name)} names no unit. Call it "
                f"{quoted(f'{name}_{next(iter(units))}')} if that is right{other_way}."
            )
        return self.values(index) * units[unit.lower()]

    def photon_column(self) -> int:
        """The column of photon numbers, or else that of α."""
        index = self.find(_PHOTONS)
        return self.require("photons or alpha", _ALPHA) if index is None else index

    def photons(self) -> np.ndarray:
        """Photon numbers, from their own column or from one of α."""
        index = self.photon_column()
        if index != self.find(_PHOTONS):
            return self.values(index) ** 2
        photons = self.values(index)
        if (photons < 0).any():
            raise InputError(
                f"{self.source}: {quoted(self._names[index])} holds {photons.min():g} photons. "
                "None may be negative."
            )
        return photons

    def noted(self, name: str) -> float | None:
        """The number in a comment such as `# name = 1.5`."""
        for comment in self.table.comments if self.table else ():
            if found := re.match(rf"{name}\s*=\s*(\d+(?:[.,]\d+)?(?:e\+?\d+)?)", comment.lower()):
                return float(found[1].replace(",", "."))
        return None

    def _gaps(self, index: int) -> np.ndarray:
        if self.table:
            return np.array([is_gap(row.cells[index]) for row in self.table.rows])
        array = self._flat(index)
        if array.dtype.kind in "OU":
            return np.array([is_gap(str(value)) for value in array], bool)
        return np.isnan(array) if array.dtype.kind == "f" else np.zeros(len(array), bool)

    def _flat(self, index: int) -> np.ndarray:
        """An array as one row. Grids, as from numpy.meshgrid, must all have one shape."""
        name = f"{self.source}: {quoted(self._names[index])}"
        try:
            array = np.asarray(self._arrays[index]).squeeze()
        except ValueError:
            raise InputError(f"{name} has rows of unequal length. Make it one row.") from None
        if array.ndim > 1:
            self._grid = self._grid or array.shape
            if array.shape != self._grid:
                raise InputError(
                    f"{name} has the shape {array.shape}, but another column has {self._grid}. "
                    "Give them one shape."
                )
        return array.ravel()


def tables_of(device_file: Path) -> list[Path]:
    """The files that a device file names, under whichever spelling of their keys."""
    content = read_document(device_file) if os.path.isfile(device_file) else None  # noqa: PTH113
    named = (path_in(device_file.parent, "", text) for text in _texts(content))
    return list(filter(os.path.isfile, named))


def _texts(content: object) -> Iterator[str]:
    if isinstance(content, str):
        yield content
    for value in content.values() if isinstance(content, dict) else ():
        yield from _texts(value)


def path_in(folder: Path, key: str, value: object) -> Path:
    """The file that a key of a device file names, relative to that file's folder."""
    if not isinstance(value, str | Path):
        raise ValueError(f"{key} = {quoted(value)} must be the path of a file")
    return folder / str(value).replace("\\", "/")


def _named_arrays(data: Any, source: str) -> dict[Any, Any]:
    """From a mapping, a pandas DataFrame, or an array with named fields."""
    names = data.keys() if hasattr(data, "keys") else getattr(data, "dtype", np.dtype(float)).names
    if names is None:
        raise InputError(
            f"{source} does not name its columns. Give a CSV file with a header, an .npz file "
            "with an array for each column, or in Python a dict of them."
        )
    return {name: data[name] for name in names}


def _real_values(array: Any, name: str) -> np.ndarray:
    """One row or column of finite real numbers, flat."""
    try:
        values = np.asarray(array)
    except ValueError:  # rows of unequal length
        values = np.array(None)
    if values.dtype.kind not in "fiu" or values.squeeze().ndim > 1:
        raise InputError(f"{name} must be one row of real numbers.")
    values = values.astype(float).ravel()
    if not np.isfinite(values).all():
        index = int(np.isfinite(values).argmin())
        raise InputError(f"{name} is {values[index]} at index {index}. Remove that point.")
    return values


def _words(name: str) -> list[str]:
    """Lower-case ASCII words, without the "/2π" that only says that a frequency is ordinary."""
    name = re.sub(r"[(\[][^()\[\]]*[)\]]$", lambda last: last[0] * (not is_no_unit(last[0])), name)
    name = unicodedata.normalize("NFKD", name).lower().replace("°", " deg")
    name = spelt_out(re.sub(r"/\s*\(?2\s*(π|pi)", " ", name))
    return [word for word in re.findall(r"[a-z0-9]+", name) if word != "in"]
