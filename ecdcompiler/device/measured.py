"""A dispersion that was measured in the lab."""

import os
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from ecdcompiler.device.columns import HERTZ, Columns, real_values
from ecdcompiler.files.documents import read_document
from ecdcompiler.files.model import Model, Real
from ecdcompiler.files.npz import read_npy
from ecdcompiler.files.spelling import squashed
from ecdcompiler.files.text import quoted

MAX_PHOTONS = 1_000_000
FEWEST_ROWS = 3

_MOST_ROWS = 20_000
_COLUMNS = ("photons", "freq_g_hz", "freq_e_hz", "error_g_hz", "error_e_hz")
_FOR_TABLES = ("carrier_ghz", "residual_hz")
_FREQUENCY = "(rotation)?(f|freq|frequency|shift|detuning){0}|{0}(freq|frequency|shift)?"


class MeasuredDispersion(Model):
    """Either χ, χ′ and K, or a table of the resonator's frequency for each qubit state.

    The three numbers mean H/h = χ a†a |e><e| - K a†²a² - χ′ a†²a² |e><e|.
    """

    chi_khz: Real | None = Field(default=None, ge=-1e5, le=1e5)
    chi_prime_hz: Real | None = Field(default=None, ge=-1e7, le=1e7)
    kerr_hz: Real | None = Field(default=None, ge=-1e7, le=1e7)
    chi_convention: Literal["e-g", "g-e"] | None = None
    """Whether χ is f_e - f_g, as everywhere here, or its opposite. Left out, it is f_e - f_g, and
    a sign that the qubit's spectrum contradicts is refused."""
    table: None = None
    """A file's path, which is read into the columns below and then forgotten."""
    unit: None = None
    """Of that file's frequencies, if its header names none."""
    photons: tuple[Real, ...] | None = Field(default=None, repr=False)
    freq_g_hz: tuple[Real, ...] | None = Field(default=None, repr=False)
    freq_e_hz: tuple[Real, ...] | None = Field(default=None, repr=False)
    error_g_hz: tuple[Real, ...] | None = Field(default=None, repr=False)
    error_e_hz: tuple[Real, ...] | None = Field(default=None, repr=False)
    carrier_ghz: Real | None = Field(default=None, gt=0, le=1000)
    """The drive frequency that the table is relative to."""
    residual_hz: Real | None = Field(default=None, ge=0)
    """The rms residual that smoothing may leave. By default the data's own noise decides."""
    corrects_circuit: bool = False
    """Smooth only the table's difference from the circuit's own."""
    max_photons: Real | None = Field(default=None, ge=1, le=MAX_PHOTONS)
    """How far to trust the result. A table goes past its last row only if this says so."""

    @model_validator(mode="before")
    @classmethod
    def _read_files(cls, content: Any, info: ValidationInfo) -> Any:
        if not isinstance(content, dict):
            return content
        folder = Path(str((info.context or {}).get("source", ""))).parent
        fields = {name: value for name, value in content.items() if value is not None}
        if "table" in fields:
            fields = _with_table(fields, folder)
        elif "unit" in fields:
            raise ValueError("unit belongs to a table's file. Leave it out")
        given = [name for name in _COLUMNS if name in fields]
        return fields | _tidy({name: _column(name, fields[name], folder) for name in given})

    @model_validator(mode="after")
    def _described_once(self) -> Self:
        if self.photons is None:
            if self.chi_khz is None:
                raise ValueError("give either chi_khz or a table")
            if self.corrects_circuit or any(getattr(self, n) is not None for n in _FOR_TABLES):
                raise ValueError(
                    f"corrects_circuit, {' and '.join(_FOR_TABLES)} belong to a table. Leave them "
                    "out beside chi_khz"
                )
        elif (self.chi_khz, self.chi_prime_hz, self.kerr_hz) != (None, None, None):
            raise ValueError("give either a table, or chi_khz, chi_prime_hz and kerr_hz: not both")
        elif self.chi_convention == "g-e":
            raise ValueError(
                'chi_convention = "g-e" has no meaning for columns of f_g and f_e. Leave it out, '
                "and negate both columns if a higher frequency is negative in them"
            )
        return self


def table_file(device_file: Path) -> Path | None:
    """The table that a device file names, if it is a file and names one."""
    content = read_document(device_file) if os.path.isfile(device_file) else None  # noqa: PTH113
    for wanted in ("dispersion", "table"):
        fields = content.items() if isinstance(content, dict) else ()
        content = next((value for key, value in fields if squashed(key) == wanted), None)
    return _path("table", content, device_file.parent) if isinstance(content, str) else None


def _path(name: str, value: object, folder: Path) -> Path:
    if not isinstance(value, str | Path):
        raise ValueError(f"{name} = {quoted(value)} must be the path of a file")
    return folder / str(value).replace("\\", "/")


def _column(name: str, value: object, folder: Path) -> np.ndarray:
    is_path = isinstance(value, str | Path)
    return real_values(read_npy(_path(name, value, folder)) if is_path else value, name)


def _with_table(fields: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The fields with `table` and `unit` replaced by what the file holds."""
    if twice := [name for name in _COLUMNS if name in fields]:
        raise ValueError(f"both table and {twice[0]} are given. Keep one")
    columns, unit = Columns(_path("table", fields.pop("table"), folder)), fields.pop("unit", None)
    if unit is not None and not (isinstance(unit, str) and unit.lower() in HERTZ):
        raise ValueError(f"unit = {quoted(unit)} must be Hz, kHz, MHz or GHz")

    def hertz(name: str, pattern: str) -> np.ndarray:
        return columns.in_units(columns.require(name, pattern, HERTZ), HERTZ, unit)

    fields["photons"] = columns.photons()
    chi = "chi(eff)?"
    if columns.find(_FREQUENCY.format("g"), HERTZ) is None and columns.find(chi, HERTZ) is not None:
        half, mean = hertz("chi_eff_hz", chi) / 2, hertz("delta_eff_hz", "delta(eff)?")
        if fields.get("chi_convention") == "g-e":
            half, fields["chi_convention"] = -half, "e-g"
        fields |= {"freq_g_hz": mean - half, "freq_e_hz": mean + half}
    else:
        fields |= {f"freq_{q}_hz": hertz(f"freq_{q}_hz", _FREQUENCY.format(q)) for q in "ge"}
    for q in "ge":
        pattern = f"(err|error|sigma|std){q}"
        if columns.find(pattern, HERTZ) is not None:
            fields[f"error_{q}_hz"] = hertz(f"error_{q}_hz", pattern)
    if "carrier_ghz" not in fields and (carrier_hz := columns.noted("carrier_hz")):
        fields["carrier_ghz"] = carrier_hz / 1e9
    return fields


def _tidy(columns: dict[str, np.ndarray]) -> dict[str, tuple[float, ...]]:
    """Rows in order, and each once. Rows that differ at one photon number are all measurements."""
    if not columns:
        return {}
    if missing := [name for name in _COLUMNS[:3] if name not in columns]:
        raise ValueError(f"{missing[0]} is missing. A table needs {', '.join(_COLUMNS[:3])}")
    if len(set(map(len, columns.values()))) > 1:
        lengths = ", ".join(f"{name} has {len(values)}" for name, values in columns.items())
        raise ValueError(f"the columns must be equally long, but {lengths} values")
    photons = columns["photons"]
    if len(set(photons)) < FEWEST_ROWS or len(photons) > _MOST_ROWS:
        raise ValueError(
            f"the table has {len(photons)} rows at {len(set(photons))} photon numbers. It needs "
            f"at least {FEWEST_ROWS} photon numbers, and may have {_MOST_ROWS:,} rows"
        )
    if photons.min() < 0 or not 1 <= photons.max() <= MAX_PHOTONS:
        raise ValueError(
            f"photons run from {photons.min():g} to {photons.max():g}. None may be negative, and "
            f"the largest must lie from 1 to {MAX_PHOTONS:,}"
        )
    for name in _COLUMNS[1:]:
        if name in columns and np.abs(columns[name]).max() > 1e12:
            raise ValueError(f"{name} reaches {np.abs(columns[name]).max():g} Hz. Check its unit")
        if name in columns and name.startswith("error") and columns[name].min() <= 0:
            raise ValueError(f"{name} holds {columns[name].min():g} Hz, but must be above zero")
    rows = np.unique(np.stack(list(columns.values()), axis=1), axis=0)
    return dict(zip(columns, map(tuple, rows.T.tolist()), strict=True))
