"""Tables of numbers in text files, as scripts and spreadsheets write them."""

import cmath
import csv
import functools
import io
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecdcompiler.display import printable
from ecdcompiler.errors import InputError
from ecdcompiler.files.numbers import parse_number
from ecdcompiler.files.text import quoted, read_text
from ecdcompiler.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS

_DELIMITERS = ";\t,| "
_SPREADSHEET_ERROR = re.compile(r'[\s"]*(#N/A|#[A-Z/0]+[!?]|#{3,}[,;\t])')  # a cell, not a comment
_LINES_SAMPLED = 20
_MAX_TITLE_ROWS = 100
# A comma or a point that cannot be a separator of thousands.
_DECIMAL_MARK = r"(?<![\d.,])(?:0?{0}\d|\d{{4,}}{0}\d)|\d{0}(?!\d{{3}}(?![\de]))\d"
_THOUSANDS = r"[+-]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """Rows of equal length, whose cells are trimmed texts."""

    source: str
    header: tuple[str, ...]
    """The columns' names as typed. Empty if the file names none."""
    rows: tuple[Row, ...]
    comments: tuple[str, ...]
    """The title rows, and the lines that start with # or %, without that mark."""
    delimiter: str

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def numbers(self, column: int) -> np.ndarray:
        """A column of finite real numbers."""
        return np.array([self.real(row, column) for row in self.rows])

    def real(self, row: Row, column: int) -> float:
        """One cell as a finite real number."""
        value = self.number(row, column)
        if value.imag:
            raise self.refusal(row, column, "must be a real number")
        return value.real

    def number(self, row: Row, column: int) -> complex:
        """One cell as a finite number, which may be complex."""
        cell = row.cells[column]
        value = parse_number(
            cell if "," not in cell and not self._decimal_commas else self._plain(row, column)
        )
        if value is None or not cmath.isfinite(value):
            raise self.refusal(row, column, "must be a finite number, such as 1.5 or pi/2")
        return value

    def refusal(self, row: Row, column: int, requirement: str) -> InputError:
        """The error for one cell, which names its line, its column and its text."""
        name = printable(self.header[column]) if self.header else ""
        found = quoted(row.cells[column]) if row.cells[column] else "empty"
        return InputError(
            f"{self.source}, line {row.line}: {name or f'column {column + 1}'} is {found}, but "
            f"{requirement}."
        )

    def _plain(self, row: Row, column: int) -> str:
        """The cell with a decimal point, and no separators of thousands."""
        cell = row.cells[column]
        if self._decimal_commas:
            if "," in cell and re.fullmatch(_THOUSANDS.format(r"\.", ","), cell):
                cell = cell.replace(".", "")
            if "." not in cell:
                return cell.replace(",", ".")
        elif self._decimal_points and re.fullmatch(_THOUSANDS.format(",", r"\."), cell):
            return cell.replace(",", "")
        if parse_number(cell.replace(",", "").replace(".", "")) is None:
            return cell
        raise self.refusal(
            row,
            column,
            "the table does not show which of comma and point is its decimal mark. Use decimal "
            "points throughout, and no separators of thousands",
        )

    @functools.cached_property
    def _decimal_commas(self) -> bool:
        if "," not in self._numeric_text or self._decimal_points:
            return False
        # Spreadsheets separate by semicolons just where the comma is the decimal mark.
        return self._shows(",") or (self.delimiter == ";" and "." not in self._numeric_text)

    @functools.cached_property
    def _decimal_points(self) -> bool:
        return self._shows(r"\.")

    def _shows(self, mark: str) -> bool:
        return bool(re.search(_DECIMAL_MARK.format(mark), self._numeric_text))

    @functools.cached_property
    def _numeric_text(self) -> str:
        columns = [i for i, cell in enumerate(self.rows[0].cells) if _is_number(cell)]
        return " ".join(row.cells[i] for row in self.rows for i in columns).lower()


def read_table(path: str | os.PathLike[str]) -> Table:
    """A table with at least one row, whatever its delimiter, decimal mark and title."""
    text = read_text(path)
    if text.count("\n") > MAX_TABLE_ROWS:
        raise InputError(f"{path} is over the limit of {MAX_TABLE_ROWS:,} lines. Shorten it.")
    lines, comments = _without_comments(text)
    delimiter = _delimiter([line for line in lines if line.strip(_DELIMITERS)][-_LINES_SAMPLED:])
    if (
        sum(len(line.split()) if delimiter == " " else line.count(delimiter) for line in lines)
        > MAX_TABLE_CELLS
    ):
        raise InputError(f"{path} is over the limit of {MAX_TABLE_CELLS:,} cells. Shorten it.")
    try:
        rows = _split(lines, delimiter)
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}. Check its quotation marks.") from None
    titles, header, rows = _sections(rows, path)
    if not header:  # numpy.savetxt writes the header as a comment
        above = [comment.cells[0] for comment in comments if comment.line < rows[0].line]
        named = [row.cells for row in _split(above[-1:], delimiter)]
        header = (
            named[0] if named and _names_columns(named[0], len(rows[0].cells), exactly=True) else ()
        )
    width = len(header) or len(rows[0].cells)
    for row in rows:
        if len(row.cells) > width:
            raise InputError(
                f"{path}, line {row.line}: there are {len(row.cells)} cells, but the table has "
                f"{width} columns. Look for a stray separator or a decimal comma."
            )
    return Table(
        str(path),
        header,
        tuple(Row(line, cells + ("",) * (width - len(cells))) for line, cells in rows),
        tuple(" ".join(row.cells) for row in sorted(comments + titles)),
        delimiter,
    )


def _without_comments(text: str) -> tuple[list[str], list[Row]]:
    """Comments become blank lines, so that every line keeps its number."""
    lines, comments = text.split("\n"), []
    for index, line in enumerate(lines):
        if line.lstrip(' \t"').startswith(("#", "%")) and not _SPREADSHEET_ERROR.match(line):
            comments.append(Row(index + 1, (line.strip().lstrip('"#% '),)))
            lines[index] = ""
    return lines, comments


def _delimiter(sample: list[str]) -> str:
    """The one that leaves the largest share of cells as numbers."""

    def share(delimiter: str) -> float:
        try:
            rows = _split([line[:2000] for line in sample], delimiter)
        except csv.Error:
            return 0
        cells = [cell for row in rows if len(row.cells) > 1 for cell in row.cells[:50] if cell]
        split_rows = sum(len(row.cells) > 1 for row in rows)
        return sum(map(_is_number, cells)) / len(cells) * split_rows if cells else 0

    return max(_DELIMITERS, key=share)


def _split(lines: list[str], delimiter: str) -> list[Row]:
    """The rows that are not blank, without the empty cells at their ends."""
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows = []
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(reader.line_num, tuple(cells)))
    return rows


def _sections(rows: list[Row], source: object) -> tuple[list[Row], tuple[str, ...], list[Row]]:
    """Titles, header and data. A row that may be damaged data counts as data, so none is lost."""
    counts = [_count_numbers(row) for row in rows[:_MAX_TITLE_ROWS]]
    mostly = (i for i, count in enumerate(counts) if 2 * count > sum(map(bool, rows[i].cells[:50])))
    start = next(mostly, next((i for i, count in enumerate(counts) if count), None))
    if start is None:
        raise InputError(f"{source} holds no rows of numbers. Check that it is the right file.")
    for index in reversed(range(start)):
        if _names_columns(rows[index].cells, counts[start]):
            return rows[:index], rows[index].cells, rows[index + 1 :]
    start = next(i for i, count in enumerate(counts) if count)
    return rows[:start], (), rows[start:]


def _names_columns(cells: tuple[str, ...], width: int, exactly: bool = False) -> bool:
    wide_enough = len(cells) == width if exactly else len(cells) >= width
    return wide_enough and not any(
        _is_number(cell) for cell in cells if cell not in ("i", "I", "j")
    )


def _count_numbers(row: Row) -> int:
    return sum(map(_is_number, row.cells[:50]))


def _is_number(cell: str) -> bool:
    return parse_number(re.sub(r"(?<=\d)[,.](?=\d)", "", cell)) is not None


def csv_text(
    header: Sequence[str], rows: Iterable[Sequence[object]], comments: Iterable[str] = ()
) -> str:
    """A CSV file's content. Numbers keep every digit, None is empty, and text stays text."""
    content = io.StringIO()
    content.writelines(f"{_inert(f'# {comment}')}\n" for comment in comments)
    writer = csv.writer(content, lineterminator="\n")
    writer.writerows([_cell(value) for value in row] for row in (header, *rows))
    return content.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return _inert(value)
    return value.item() if isinstance(value, np.generic) else value


def _inert(text: str) -> str:
    """An apostrophe wherever a spreadsheet could start a cell, and take it for a formula."""
    return re.sub(r'(^|[,;])(?=[ "]*[=+@-])', r"\1'", printable(text))
