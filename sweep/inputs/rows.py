"""The rows of a table in any format, and which of them are its header and its body."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs.numerals import looks_numeric
from sweep.inputs.text import FilePath, fault

ROWS_EXAMINED = 200
"""The header is among the first so many."""
MOST_CELLS = 25_000_000
"""What the largest text file can hold. A packed format may unpack to no more."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, without the empty cells at the end."""
    width: int
    """The number of cells, counting the empty ones at the end."""
    after_gap: bool


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the caller knows about a table, and wants of it."""

    is_name: Callable[[str], bool]
    """Knows some column names, which marks the header."""
    only_names: bool = False
    """No other column will be read, so nothing in one is a fault."""
    most_rows: int | None = None
    encoding: str | None = None
    sheet: str | None = None

    def uses(self, name: str) -> bool:
        return not self.only_names or self.is_name(name)

    @property
    def rows_to_read(self) -> int | None:
        """Enough to tell that a table is too long, whatever stands above it."""
        return None if self.most_rows is None else self.most_rows + 2 * ROWS_EXAMINED

    def too_long(self, path: FilePath, line: int | None = None) -> InputError:
        return fault(path, line, f"The table has over {self.most_rows:,} rows.")

    def check_size(self, path: FilePath, rows: int, columns: int) -> None:
        if self.most_rows is not None and rows > self.most_rows:
            raise self.too_long(path)
        check_cells(path, rows * columns)


def check_cells(path: FilePath, cells: int) -> None:
    if cells > MOST_CELLS:
        raise fault(path, None, f"The table has over {MOST_CELLS:,} cells.")


def header_and_body(path: FilePath, rows: list[Row], request: Request) -> tuple[Row, list[Row]]:
    """Set titles and footnotes aside."""
    if not rows:
        raise fault(path, None, "The file is empty.")
    start = header_position(rows[:ROWS_EXAMINED], request.is_name)
    header, body = rows[start], _without_footnotes(rows[start + 1 :], rows[start])
    if request.most_rows is not None and len(body) > request.most_rows:
        raise request.too_long(path, body[request.most_rows].line)
    if not any(map(request.is_name, header.cells)) and has_number(header):
        if start and len(rows[start - 1].cells) > 1:
            header, body = rows[start - 1], [header, *body]
        elif all(looks_numeric(cell) for cell in header.cells if cell):
            raise fault(path, header.line, "The first row must name the columns.")
    if not body:
        raise fault(path, header.line, "There are no rows below the header.")
    return header, body


def check_unnamed(path: FilePath, header: Row, body: list[Row], request: Request) -> None:
    """The first column may lack a name: it holds the row labels that pandas and R write."""
    if request.only_names:
        return
    unnamed = [i for i, name in enumerate(header.cells) if i and not name]
    for row in body:
        if len(row.cells) > len(header.cells) or any(any(row.cells[i : i + 1]) for i in unnamed):
            raise fault(path, header.line, "A column with values has no name.")


def _usual_width(rows: Sequence[Row]) -> int:
    """The commonest length of a row, among those with numbers if there are any."""
    counts = Counter(len(row.cells) for row in [row for row in rows if has_number(row)] or rows)
    return max(counts, key=lambda width: (counts[width], width))


def has_number(row: Row) -> bool:
    return any(map(looks_numeric, row.cells))


def header_position(rows: Sequence[Row], is_name: Callable[[str], bool]) -> int:
    """The row with most known names; failing that, the first one as wide as the data."""
    known = [len({cell for cell in row.cells if cell and is_name(cell)}) for row in rows]
    if max(known):
        return known.index(max(known))
    width = _usual_width(rows)
    start = next(i for i, row in enumerate(rows) if len(row.cells) >= width)
    while start + 2 < len(rows):
        row, below = rows[start], rows[start + 1]
        set_apart = below.after_gap or len(row.cells) > len(below.cells)
        data_follow = any(map(has_number, rows[start + 2 :]))
        if has_number(below) or not data_follow or not (set_apart or len(below.cells) < width):
            break
        start += 1
    return start


def _without_footnotes(body: list[Row], header: Row) -> list[Row]:
    """Drop the lines of prose that follow a blank row at the end of a table of several columns."""
    end = len(body)
    for position in range(len(body) - 1, 0, -1):
        row = body[position]
        if len(header.cells) == 1 or len(row.cells) > 1 or " " not in row.cells[0]:
            break
        if has_number(row):
            break
        if row.after_gap:
            end = position
    return body[:end]
