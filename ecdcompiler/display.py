"""Aligned tables as text and as HTML, in which users' text stays text."""

import html
from collections.abc import Sequence
from typing import NamedTuple

Rows = Sequence[Sequence[object]]


def printable(text: object) -> str:
    """The text on one line, with no control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def text_table(rows: Rows, header: Sequence[str] = ()) -> str:
    """Columns aligned to the left, two spaces apart."""
    cells = [[printable(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def html_table(rows: Rows, header: Sequence[str] = ()) -> str:
    """The same table for a page or a notebook."""

    def line(tag: str, row: Sequence[object]) -> str:
        opening = f'<{tag} style="text-align:left;white-space:pre-wrap">'
        return f"<tr>{''.join(f'{opening}{html.escape(str(c))}</{tag}>' for c in row)}</tr>"

    head = f"<thead>{line('th', header)}</thead>" if header else ""
    return f"<table>{head}<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"


class Panel(NamedTuple):
    """A table of a result. Its title and its remarks are lines above and below it."""

    rows: Rows = ()
    header: Sequence[str] = ()
    title: str | None = None
    remarks: Sequence[str] = ()

    def text(self) -> str:
        above = [printable(self.title)] if self.title else []
        table = [text_table(self.rows, self.header)] if self.rows or self.header else []
        return "\n".join([*above, *table, *map(printable, self.remarks)])

    def html(self) -> str:
        above = [html_table([], [self.title])] if self.title else []
        below = [html_table([[line] for line in self.remarks])] if self.remarks else []
        table = [html_table(self.rows, self.header)] if self.rows or self.header else []
        return "".join([*above, *table, *below])


class ShownAsTables:
    """Prints as its tables, in a terminal and in a notebook.

    It gives `_rows`, or for more than one plain table `_panels`.
    """

    def _rows(self) -> Rows:
        raise NotImplementedError

    def _panels(self) -> list[Panel]:
        return [Panel(self._rows())]

    def __str__(self) -> str:
        return "\n\n".join(panel.text() for panel in self._panels())

    def _repr_html_(self) -> str:
        return "".join(panel.html() for panel in self._panels())


class Shown(ShownAsTables):
    """A result, whose tables are its repr too, unless it has a short one."""

    __repr__ = ShownAsTables.__str__
