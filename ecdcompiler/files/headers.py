"""A table's header: the row of names, and the row of units that may stand under it."""

import re
from itertools import pairwise, zip_longest
from typing import NamedTuple

from ecdcompiler.errors import InputError
from ecdcompiler.files.rows import (
    Row,
    are_names,
    count_filled,
    count_numbers,
    is_gap,
    is_number,
    split,
)
from ecdcompiler.files.spelling import squashed

_MAX_TITLE_ROWS = 100
_UNIT = re.compile(
    r"(2(pi|π)[*×·]?)?[gmkun]?(hz|s|sec|rad|v)(/[mun]?s|/2(pi|π))?|radians?|deg(rees?)?|%|percent"
    r"|([gmk]?hz|rad(/s)?)(\^?2|²)?/(√|sqrt|rt)?hz|dbc?/hz"
    r"|dbm?|turns?|cycles?|(unitsof|[*×x])?(pi|π)(rad)?"
)
_NO_UNIT = re.compile(
    r"[–—/#1]?|none|n/?a|(unit|dimension)less|a\.?u\.?|arb\.?(u\.?|units?)?|complex|text|g/e"
    r"|(√|sqrt)?photons?|quanta|counts?|shots|[<⟨]sigma[xyz][>⟩]"
)


class Sections(NamedTuple):
    titles: list[Row]
    header: tuple[str, ...]
    data: list[Row]


def sections(rows: list[Row], comments: dict[int, str], delimiter: str, source: object) -> Sections:
    """A row of units joins the header, as in "phi (deg)". Damaged data still counts as data."""
    counts = [count_numbers(row) for row in rows[:_MAX_TITLE_ROWS]]
    numeric = [index for index, count in enumerate(counts) if count]
    if not numeric:
        return Sections(rows, (), [])
    start = next((i for i in numeric if 2 * counts[i] > count_filled(rows[i])), numeric[0])
    # numpy.savetxt writes the header as a comment.
    remarks = [
        Row(line, row.cells)
        for line in [line for line in comments if line < rows[start].line][-_MAX_TITLE_ROWS:]
        for row in split([comments[line][:2000]], delimiter, strict=False)
    ]
    if found := _with_a_row_of_units(rows, start, remarks, delimiter, source):
        return found
    for index in reversed(range(start)):
        if len(rows[index].cells) >= counts[start] and are_names(rows[index].cells):
            return Sections(rows[:index], rows[index].cells, rows[index + 1 :])
    titles, data = rows[: numeric[0]], rows[numeric[0] :]
    for row in [row for row in remarks if row.line < data[0].line][-1:]:
        if len(row.cells) == len(data[0].cells) and are_names(row.cells):
            return Sections(titles, row.cells, data)
    return Sections(titles, (), data)


def _with_a_row_of_units(
    rows: list[Row], start: int, remarks: list[Row], delimiter: str, source: object
) -> Sections | None:
    for names, units in pairwise(sorted(rows[: start + 1] + remarks)):
        width = len(names.cells)
        if not (are_names(names.cells) and _are_units(units.cells) and len(units.cells) <= width):
            continue
        data = [row for row in rows if row.line > units.line]
        if data and are_names(data[0].cells):
            if units in remarks:  # the true header is still to come
                continue
            del data[0]  # Origin writes a row of remarks under the units
        if delimiter == " " and len(units.cells) < width:
            raise InputError(
                f"{source}, line {units.line}: there are {len(units.cells)} units for {width} "
                "columns. Put a hyphen under each column that has none."
            )
        header = (_named(*pair) for pair in zip_longest(names.cells, units.cells, fillvalue=""))
        return Sections([row for row in rows if row.line < names.line], tuple(header), data)
    return None


def _are_units(cells: tuple[str, ...]) -> bool:
    """Most cells are units. A row such as "1,,", "-,pi,pi" or "N/A,N/A" is data."""
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if _UNIT.fullmatch(squashed(cell)) and not is_number(cell)]
    numbers = [cell for cell in filled if is_number(cell)]
    blanks = [cell for cell in filled if is_no_unit(cell)]
    worded = units or [cell for cell in blanks if not (is_gap(cell) or is_number(cell))]
    if numbers and not (worded and set(numbers) == {"1"}):
        return False
    if not worded and any(is_gap(cell) and cell.strip("-–—") for cell in filled):
        return False
    return 2 * (len(units) + len(blanks)) > len(filled)


def is_no_unit(cell: str) -> bool:
    """Whether the text only says that a column has no unit, as "a.u." does."""
    return bool(_NO_UNIT.fullmatch(squashed(cell)))


def _named(name: str, unit: str) -> str:
    last_word = re.findall(r"[^\W_]+|[°%]", name)[-1:]
    if is_no_unit(unit) or squashed(unit) in map(squashed, last_word):
        return name
    return f"{name} {unit}" if unit.startswith(("(", "[")) else f"{name} ({unit})"
