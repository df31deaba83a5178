"""A dispersion that was measured in the lab."""

from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ecdcompiler.device.columns import HERTZ, Columns, path_in
from ecdcompiler.files.keys import Reading, Unread, field_for
from ecdcompiler.files.model import Noted, Real
from ecdcompiler.files.npz import read_npy
from ecdcompiler.files.refusals import Mistake
from ecdcompiler.files.text import quoted

MAX_PHOTONS = 1_000_000
FEWEST_ROWS = 3

_MOST_ROWS = 20_000
_COLUMNS = ("photons", "freq_g_hz", "freq_e_hz", "error_g_hz", "error_e_hz")
_TABLE_KEYS = (*_COLUMNS, "table", "unit")
_FOR_TABLES = ("carrier_ghz", "residual_hz")
_FREQUENCY = "(rotation)?(f|freq|frequency|shift|detuning){0}|{0}(freq|frequency|shift)?"


class MeasuredDispersion(Noted):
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

    @classmethod
    def _read(cls, content: dict[Any, Any], source: object) -> Reading:
        folder, given = Path(str(source)).parent, {}
        for key, value in content.items():
            if isinstance(value, str | Path) and field_for(key, None, cls)[0] in _COLUMNS:
                try:  # before its unit is converted
                    value = read_npy(path_in(folder, key, value))
                except ValueError as error:
                    value = Unread(Mistake("", f": {error}"))
            if value is not None:
                given[key] = value
        reading = super()._read(given, source)
        fields = reading.fields
        try:
            if doubts := [fields[n] for n in _TABLE_KEYS if isinstance(fields.get(n), Unread)]:
                fields |= dict.fromkeys(_TABLE_KEYS, doubts[0])
                return reading
            if "table" in fields:
                reading.notes += _read_table(fields, folder)
            elif "unit" in fields:
                raise ValueError("unit belongs to a table's file. Leave it out")
            if arrays := {name: fields[name] for name in _COLUMNS if name in fields}:
                columns = Columns(arrays, "dispersion")
                reading.notes += columns.leave_out_gaps(range(len(arrays)))
                fields |= _tidy({name: columns.values(i) for i, name in enumerate(arrays)})
        except ValueError as error:
            reading.refuse("table", Mistake("", f": {error}"))
            fields |= dict.fromkeys(_TABLE_KEYS, fields["table"])
        return reading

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


def _read_table(fields: dict[str, Any], folder: Path) -> list[str]:
    """Replace `table` and `unit` by what the file holds. Returns a note of any rows left out."""
    if twice := [name for name in _COLUMNS if name in fields]:
        raise ValueError(f"both table and {twice[0]} are given. Keep one")
    columns, unit = Columns(path_in(folder, "table", fields.pop("table"))), fields.pop("unit", None)
    if unit is not None and not (isinstance(unit, str) and unit.lower() in HERTZ):
        raise ValueError(f"unit = {quoted(unit)} must be Hz, kHz, MHz or GHz")

    chi = "chi(eff)?"
    by_level = columns.find(_FREQUENCY.format("g"), HERTZ) is not None
    if by_level or columns.find(chi, HERTZ) is None:
        patterns = {f"freq_{q}_hz": _FREQUENCY.format(q) for q in "ge"}
    else:
        patterns = {"chi_eff_hz": chi, "delta_eff_hz": "delta(eff)?"}
    photons = columns.photon_column()
    used = {name: columns.require(name, pattern, HERTZ) for name, pattern in patterns.items()}
    for q in "ge":
        index = columns.find(f"(err|error|sigma|std){q}", HERTZ)
        if index is not None and not np.isnan(columns.values(index, gaps=True)).all():
            used[f"error_{q}_hz"] = index
    notes = columns.leave_out_gaps([photons, *used.values()])
    fields["photons"] = columns.photons()
    fields |= {name: columns.in_units(index, HERTZ, unit) for name, index in used.items()}
    if "chi_eff_hz" in fields:
        half, mean = fields.pop("chi_eff_hz") / 2, fields.pop("delta_eff_hz")
        if fields.get("chi_convention") == "g-e":
            half, fields["chi_convention"] = -half, "e-g"
        fields |= {"freq_g_hz": mean - half, "freq_e_hz": mean + half}
    if "carrier_ghz" not in fields and (carrier_hz := columns.noted("carrier_hz")):
        fields["carrier_ghz"] = carrier_hz / 1e9
    return notes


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
