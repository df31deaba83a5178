"""A measured spectrum, or T1 under photons, from a table's file to the keys of its section."""

import re
import unicodedata
from pathlib import Path
from typing import Any

from ecdcompiler.device.columns import HERTZ, NANOSECONDS, Columns, path_in
from ecdcompiler.errors import InputError
from ecdcompiler.files.keys import Reading
from ecdcompiler.files.refusals import Mistake
from ecdcompiler.files.spelling import squashed
from ecdcompiler.files.text import quoted

_FREQUENCY = "(fourier|noise|offset)?(f|freq|frequency)"
_DENSITY = (
    r"(onesided)?(noise)?(psd|asd|s|spectrum|(power)?spectraldensity)(f|ff|nu)?"
    r"(([kmg]?hz|rad|db).*)?"
)
_POWER = re.compile(r"([kmg]?hz)(?:\^|\*\*)?2(?:/|per)hz$")
_AMPLITUDE = re.compile(r"([kmg]?hz)(?:/|per)(?:√|sqrt|rt)hz$")
_OTHER_UNITS = {
    "dbc": "is phase noise in dBc/Hz, L. Convert it to 2 f² 10^(L/10)",
    "db": "is in dB. Convert each value x to 10^(x/10)",
    "rad": "is in radians. Divide (rad/s)²/Hz by (2π)², or multiply a phase's rad²/Hz by f²",
}


def with_its_table(reading: Reading, name: str, source: object) -> Reading:
    """If this field names a file, its columns take the name's place."""
    given = reading.fields.get(name)
    if isinstance(given, dict) and [squashed(key) for key in given] == ["table"]:
        (given,) = given.values()  # as under [dispersion]
    if isinstance(given, str | Path):
        try:
            columns = Columns(path_in(Path(str(source)).parent, name, given))
            reading.fields[name] = _READERS[name](columns)
        except ValueError as error:
            reading.refuse(name, Mistake(f".{name}", f": {error}"))
    return reading


def _spectrum(columns: Columns) -> dict[str, Any]:
    frequency = columns.require("frequency_hz", _FREQUENCY, HERTZ)
    density = columns.require("psd_hz2_per_hz", _DENSITY)
    scale, power = _unit_of_density(columns, density)
    values = scale * columns.values(density)
    return {
        "frequency_hz": columns.in_units(frequency, HERTZ, None, may_state=False).tolist(),
        "psd_hz2_per_hz": (values * abs(values) ** (power - 1)).tolist(),  # a minus sign stays
    }


def _unit_of_density(columns: Columns, index: int) -> tuple[float, int]:
    """The factor, and then the power, that take the column to Hz²/Hz."""
    name = columns.name_with_a_unit(index)
    text = re.sub(r"[\s_()\[\]]+", " ", unicodedata.normalize("NFKC", name).lower()).strip()
    fault = next((words for sign, words in _OTHER_UNITS.items() if sign in text), None)
    unit = "".join(re.split(r"\b(?=(?:[kmg] ?)?hz)", text, maxsplit=1)[1:]).replace(" ", "")
    if not fault and (found := _POWER.match(unit)):
        return HERTZ[found[1]] ** 2, 1
    if not fault and (found := _AMPLITUDE.match(unit)):
        return HERTZ[found[1]], 2
    raise InputError(
        f"{columns.source}: the column {quoted(name)} {fault or 'names no unit of a spectrum'}. "
        "Give the frequency's one-sided spectrum in Hz²/Hz, and call it psd_hz2_per_hz."
    )


def _t1_under_photons(columns: Columns) -> dict[str, Any]:
    times = columns.require("t1_us", "(qubit)?t1", NANOSECONDS)
    return {
        "photons": columns.photons().tolist(),
        "t1_us": columns.in_units(times, _MICROSECONDS, None).tolist(),
    }


_MICROSECONDS = {unit: NANOSECONDS[unit] / 1e3 for unit in ("us", "ns", "ms", "s")}
_READERS = {"spectrum": _spectrum, "t1_under_photons": _t1_under_photons}
