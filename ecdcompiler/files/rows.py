"""Finding the delimiter, the header and the rows in the text of a table."""

import csv
import re
from typing import NamedTuple

from ecdcompiler.files.numbers import parse_number

_DELIMITERS = ";\t,| "
_LINES_SAMPLED = 20
_CELLS_SAMPLED = 50
_MAX_TITLE_ROWS = 100
_SPREADSHEET_ERROR = re.compile(r'[\s"]*(#N/A|#[A-Z/0]+[!?]|#{3,}[,;\t]\s*[-\d])')


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


def without_comments(text: str) -> tuple[list[str], dict[int, str]]:
    """The lines, with comments blanked so that each keeps its number, and the comments by line."""
    lines, comments = text.split("\n"), {}
    for index, line in enumerate(lines):
        if line.lstrip(' \t"').startswith(("#", "%")) and not _SPREADSHEET_ERROR.match(line):
            comments[index + 1] = line.strip().lstrip('"#% ')
            lines[index] = ""
    return lines, comments


def find_delimiter(lines: list[str]) -> str:
    """The one that splits the most lines into the largest share of numbers."""
    sample = [line[:2000] for line in lines if line.strip(_DELIMITERS)][-_LINES_SAMPLED:]

    def score(delimiter: str) -> float:
        rows = [row for row in split(sample, delimiter, strict=False) if len(row.cells) > 1]
        return sum(_count_numbers(row) / _count_filled(row) for row in rows)

    return max(_DELIMITERS, key=score)


def split(lines: list[str], delimiter: str, strict: bool = True) -> list[Row]:
    """The rows that are not blank, without the empty cells at their ends."""
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    rows = []
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(reader.line_num, tuple(cells)))
    return rows


def sections(rows: list[Row]) -> tuple[list[Row], tuple[str, ...], list[Row]]:
    """Titles, header and data. A row that may be damaged data counts as data, so none is lost."""
    counts = [_count_numbers(row) for row in rows[:_MAX_TITLE_ROWS]]
    numeric = [index for index, count in enumerate(counts) if count]
    if not numeric:
        return rows, (), []
    start = next((i for i in numeric if 2 * counts[i] > _count_filled(rows[i])), numeric[0])
    for index in reversed(range(start)):
        if len(rows[index].cells) >= counts[start] and are_names(rows[index].cells):
            return rows[:index], rows[index].cells, rows[index + 1 :]
    return rows[: numeric[0]], (), rows[numeric[0] :]


def are_names(cells: tuple[str, ...]) -> bool:
    return not any(map(is_number, cells[:_CELLS_SAMPLED]))


def is_number(cell: str) -> bool:
    """Whatever its decimal mark. A lone i is the name of a column."""
    plain = re.sub(r"(?<=\d)[,.](?=\d)", "", cell)
    return cell.lower() not in ("i", "j", "im") and parse_number(plain) is not None


def _count_numbers(row: Row) -> int:
    return sum(map(is_number, row.cells[:_CELLS_SAMPLED]))


def _count_filled(row: Row) -> int:
    return sum(map(bool, row.cells[:_CELLS_SAMPLED])) or 1
