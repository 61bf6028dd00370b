"""CSV tables: find the separator and the header, then read columns without guessing."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from sweep.errors import InputError
from sweep.inputs.numerals import Notation, looks_numeric
from sweep.inputs.text import CODE_PAGE_ADVICE, UNKNOWN, FilePath, fault, read_leniently
from sweep.names import did_you_mean, fold

if TYPE_CHECKING:
    import numpy as np

# The comma comes last: it also occurs inside the numbers of files that use the others.
_DELIMITERS = ("\t", ";", "|", ",")
_ROWS_EXAMINED = 200


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, without the empty cells at the end."""
    width: int
    """The number of cells, counting the empty ones at the end."""
    after_gap: bool


@dataclass(frozen=True)
class Table:
    """A table's cells as text, under its header."""

    path: FilePath
    header: Row
    rows: list[Row]
    notation: Notation

    @property
    def names(self) -> list[str]:
        return [name for name in self.header.cells if name]

    def cells(self, name: str) -> list[str]:
        """A column's text. No cell is empty."""
        position = self.position(name)
        cells = [row.cells[position] if position < len(row.cells) else "" for row in self.rows]
        for row, cell in zip(self.rows, cells, strict=True):
            if not cell:
                raise fault(self.path, row.line, f"Column {name!r} has no value in this row.")
            if UNKNOWN in cell:
                raise fault(self.path, row.line, f"{cell!r} cannot be read: {CODE_PAGE_ADVICE}")
        return cells

    def is_numeric(self, name: str) -> bool:
        """One number makes a column numeric, so that a typing error cannot turn it into text."""
        return any(map(looks_numeric, self.cells(name)))

    def numbers(self, name: str) -> list[float]:
        numbers = []
        for row, cell in zip(self.rows, self.cells(name), strict=True):
            try:
                numbers.append(self.notation.read(cell))
            except ValueError as error:
                raise fault(self.path, row.line, f"In column {name!r}, {cell!r} {error}") from None
        return numbers

    def position(self, name: str) -> int:
        cells = self.header.cells
        for spell in (fold, _loosely):
            found = [i for i, cell in enumerate(cells) if spell(cell) == spell(name)]
            if len(found) > 1:
                raise fault(self.path, self.header.line, f"Two columns are named {name!r}.")
            if found and UNKNOWN not in name:
                return found[0]
        if any(UNKNOWN in cell for cell in cells):
            message = f"A column's name cannot be read: {CODE_PAGE_ADVICE}"
        elif len(cells) == 1 and " " in cells[0]:
            message = f"There is no column {name!r}. Put commas, semicolons or tabs between them."
        else:
            message = f"There is no column {name!r}.{did_you_mean(name, self.names)}"
        raise fault(self.path, self.header.line, message)


def read_csv(
    path: FilePath,
    columns: Iterable[str] | None = None,
    *,
    text: Iterable[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, np.ndarray]:
    """A table's columns by name: floats, or strings for a column that holds no number.

    Only `columns` are read, if given; those in `text` stay strings whatever they hold. `decimal`
    ("." or ",") and `encoding` settle what a file leaves open. Raises InputError, with the line,
    for an empty cell and for anything that could be read in two ways.
    """
    import numpy as np

    wanted = None if columns is None else list(columns)
    spellings = {_loosely(name) for name in wanted or ()}
    table = read_table(
        path, lambda cell: _loosely(cell) in spellings, decimal=decimal, encoding=encoding
    )
    labels = set(text)
    return {
        name: np.array(
            table.numbers(name)
            if name not in labels and table.is_numeric(name)
            else table.cells(name)
        )
        for name in (table.names if wanted is None else wanted)
    }


def read_table(
    path: FilePath,
    is_name: Callable[[str], bool],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Split a file into cells. `is_name` knows some column names, which marks the header."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    content = _without_comments(read_leniently(path, encoding=encoding))
    if declared := re.match(r'"?sep=(.)"?[,;]*(?=\n)', content):
        content = content[declared.end() :]
    delimiter = declared[1] if declared else _delimiter(path, content, is_name)
    rows = list(_rows(path, content, delimiter))
    if not rows:
        raise fault(path, None, "The file is empty.")
    start = _header_position(rows[:_ROWS_EXAMINED], is_name)
    header, body = rows[start], _without_footnotes(rows[start + 1 :], rows[start])
    _check_shape(path, rows[:start], header, body, is_name)
    notation = Notation.of((cell for row in body for cell in row.cells), delimiter)
    if decimal:
        notation = replace(notation, decimal=decimal, groups=True)
    return Table(path, header, body, notation)


def _loosely(name: str) -> str:
    return fold(name).casefold()


def _rows(path: FilePath, content: str, delimiter: str | None) -> Iterable[Row]:
    """The rows that hold something."""
    reader = csv.reader(io.StringIO(content), delimiter=delimiter or "\0", skipinitialspace=True)
    has_odd_quote = content.count('"') % 2 == 1
    line, after_gap = 1, False
    try:
        for raw in reader:
            if has_odd_quote and any("\n" in cell for cell in raw):
                raise fault(path, line, "A quotation mark is never closed.")
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells, len(raw), after_gap)
            line, after_gap = reader.line_num + 1, not cells
    except csv.Error as error:
        raise fault(path, line, f"This row cannot be read as CSV: {error}.") from None


def _without_comments(content: str) -> str:
    """Blank the lines that start with `# `, but for the header that numpy.savetxt puts there."""
    if "#" not in content:
        return content
    lines = content.split("\n")
    kept = ["" if re.match(r"#+( |$)", line) else line for line in lines]
    first = next((i for i, line in enumerate(kept) if line.strip()), 0)
    if first and all(looks_numeric(cell.strip()) for cell in re.split("[,;\t|]", kept[first])):
        kept[first - 1] = lines[first - 1].lstrip("# ")
    return "\n".join(kept)


def _delimiter(path: FilePath, content: str, is_name: Callable[[str], bool]) -> str | None:
    """The separator that shows most known names and explains most rows. None: one column."""
    scores = {}
    for delimiter in filter(content.__contains__, _DELIMITERS):
        rows = list(islice(_rows(path, content, delimiter), _ROWS_EXAMINED))
        if not rows:
            return delimiter
        start = _header_position(rows, is_name)
        header = rows[start]
        if delimiter == "," and all(map(looks_numeric, header.cells)):
            # Either one column with decimal commas, or rows that are wider than their header.
            header = rows[max(start - 1, 0)]
        fitting = sum(row.width > 1 and len(row.cells) <= header.width for row in rows[start:])
        if header.width > 1:
            scores[delimiter] = (sum(map(is_name, header.cells)), fitting)
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best == "," or (best and scores[best] > (0, 1)) else None


def _usual_width(rows: Sequence[Row]) -> int:
    """The commonest length of a row, among those with numbers if there are any."""
    counts = Counter(len(row.cells) for row in [row for row in rows if _has_number(row)] or rows)
    return max(counts, key=lambda width: (counts[width], width))


def _has_number(row: Row) -> bool:
    return any(map(looks_numeric, row.cells))


def _header_position(rows: Sequence[Row], is_name: Callable[[str], bool]) -> int:
    """The row with most known names; failing that, the first one as wide as the data."""
    known = [len({cell for cell in row.cells if cell and is_name(cell)}) for row in rows]
    if max(known):
        return known.index(max(known))
    width = _usual_width(rows)
    start = next(i for i, row in enumerate(rows) if len(row.cells) >= width)
    while start + 2 < len(rows):
        row, below = rows[start], rows[start + 1]
        set_apart = below.after_gap or len(row.cells) > len(below.cells)
        data_follow = any(map(_has_number, rows[start + 2 :]))
        if _has_number(below) or not data_follow or not (set_apart or len(below.cells) < width):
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
        if _has_number(row):
            break
        if row.after_gap:
            end = position
    return body[:end]


def _check_shape(
    path: FilePath, above: list[Row], header: Row, body: list[Row], is_name: Callable[[str], bool]
) -> None:
    recognised = any(map(is_name, header.cells))
    if not recognised and _has_number(header):
        if above and len(above[-1].cells) > 1:
            header, body = above[-1], [header, *body]
        elif all(looks_numeric(cell) for cell in header.cells if cell):
            raise fault(path, header.line, "The first row must name the columns.")
    if not body:
        raise fault(path, header.line, "There are no rows below the header.")
    # An unnamed first column holds the row labels that pandas and R write.
    unnamed = [i for i, name in enumerate(header.cells) if i and not name]
    width = len(header.cells)
    # A short row has lost a cell somewhere, unless the last column is only for remarks.
    ends_in_numbers = any(looks_numeric(row.cells[-1]) for row in body if len(row.cells) == width)
    for row in body:
        is_long = len(row.cells) > width
        if is_long or (row.width < width and ends_in_numbers):
            count = len(row.cells) if is_long else row.width
            advice = " Decimal commas need semicolons between the columns." if is_long else ""
            message = f"The header on line {header.line} has {width} cells, and this row {count}."
            raise fault(path, row.line, message + advice)
        if any(i < len(row.cells) and row.cells[i] for i in unnamed):
            raise fault(path, header.line, "A column with values has no name.")
