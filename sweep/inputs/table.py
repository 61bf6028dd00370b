"""Tables in any format: read their columns by name, without guessing."""

from __future__ import annotations

import difflib
import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError
from sweep.inputs import frames, matlab, workbooks
from sweep.inputs.delimited import read_delimited
from sweep.inputs.numerals import Notation, Stored, looks_numeric
from sweep.inputs.rows import Request, Row
from sweep.inputs.text import CODE_PAGE_ADVICE, UNKNOWN, FilePath, fault, first_bytes
from sweep.names import did_you_mean, fold

if TYPE_CHECKING:
    import numpy as np

MODEL_TABLE_ROWS = 1_000_000
_OPEN_AGE = re.compile(r"(\d+) ?(\+|(and|or) (over|older|above|more))", re.IGNORECASE)

log = logging.getLogger("sweep")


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

    def ages(self, name: str, last_used: float) -> list[float]:
        """As `numbers`, but a last age may be open, as `110+`, if no older one is needed."""
        position, rows = self.position(name), list(self.rows)
        for i, cell in enumerate(self.cells(name)):
            if opened := _OPEN_AGE.fullmatch(cell):
                if int(opened[1]) < last_used:
                    message = f"{cell!r} groups ages that are needed apart, up to {last_used:g}."
                    raise fault(self.path, rows[i].line, message)
                cells = [*rows[i].cells[:position], opened[1], *rows[i].cells[position + 1 :]]
                rows[i] = rows[i]._replace(cells=cells)
        return replace(self, rows=rows).numbers(name)

    def has(self, name: str) -> bool:
        return _loosely(name) in map(_loosely, self.names)

    def set_aside(self, used: Iterable[str], known: Iterable[str], strict: bool = True) -> None:
        """Say which columns are not `used`.

        With `strict`, one that nearly spells a known name which the table lacks is a fault.
        """
        taken = set(map(_loosely, used))
        absent = {_loosely(name): name for name in known if not self.has(name)}
        unused = [name for name in self.names if _loosely(name) not in taken]
        hints = []
        for name in unused:
            if close := difflib.get_close_matches(_loosely(name), absent, n=1, cutoff=0.8):
                message = f"The column {name!r} is not known. Did you mean {absent[close[0]]!r}?"
                if strict:
                    raise fault(self.path, self.header.line, message)
                hints.append(f" Is {name!r} meant to be {absent[close[0]]!r}?")
        if unused:
            shown = ", ".join(unused[:12]) + ", ..." * (len(unused) > 12)
            log.warning(
                "%s: these columns are not used: %s.%s", self.path, shown, "".join(hints[:3])
            )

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
    sheet: str | None = None,
) -> dict[str, np.ndarray]:
    """A table's columns by name: floats, or strings for a column that holds no number.

    The file is CSV, plain or compressed, or Excel, Stata, Parquet, Feather or MATLAB. Only
    `columns` are read, if given; those in `text` stay strings whatever they hold. `decimal` ("."
    or ","), `encoding` and a workbook's `sheet` settle what a file leaves open. Raises InputError,
    with the line, for an empty cell and for anything that could be read in two ways.
    """
    import numpy as np

    wanted = None if columns is None else list(columns)
    spellings = {_loosely(name) for name in wanted or ()}
    request = Request(
        is_name=lambda cell: _loosely(cell) in spellings,
        only_names=wanted is not None,
        encoding=encoding,
        sheet=sheet,
    )
    table = read_table(path, request, decimal=decimal)
    labels = set(text)
    return {
        name: np.array(
            table.numbers(name)
            if name not in labels and table.is_numeric(name)
            else table.cells(name)
        )
        for name in (table.names if wanted is None else wanted)
    }


def read_known(path: FilePath, pattern: str) -> Table:
    """A model's table, of which only the columns whose names match `pattern` will be read."""

    def is_name(cell: str) -> bool:
        return re.fullmatch(pattern, cell, re.IGNORECASE) is not None

    return read_table(path, Request(is_name=is_name, only_names=True, most_rows=MODEL_TABLE_ROWS))


def read_table(source: Any, request: Request, *, decimal: str | None = None) -> Table:
    """Split a file or a DataFrame into cells. A file's content, not its name, tells its format."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    # Outside a text file, numbers that are stored as text may have either decimal mark.
    delimiter: str | None = ";"
    path = source
    if frames.is_frame(source):
        path, (header, body) = frames.IN_MEMORY, frames.read_frame(source, request)
    elif workbooks.is_workbook(path, start := first_bytes(path)):
        header, body = workbooks.read_workbook(path, request)
    elif request.sheet is not None:
        raise fault(path, None, "This is not an Excel workbook, so it has no `sheet`.")
    elif matlab.is_matlab(start):
        header, body = matlab.read_matlab(path, request)
    elif reader := frames.reader_of(start):
        header, body = reader(path, request)
    else:
        header, body, delimiter = read_delimited(path, request)
    notation = _notation(header, body, request, delimiter)
    if decimal:
        notation = replace(notation, decimal=decimal, groups=True)
    return Table(path, header, body, notation)


def _notation(header: Row, body: list[Row], request: Request, delimiter: str | None) -> Notation:
    """The other columns may settle how the used ones are written, but never contradict them."""

    def typed(used: bool) -> list[str]:
        chosen = [i for i, name in enumerate(header.cells) if request.uses(name) == used]
        cells = (row.cells[i] for row in body for i in chosen if i < len(row.cells))
        return [cell for cell in cells if not isinstance(cell, Stored)]

    used = typed(True)
    own = Notation.of(used, delimiter)
    if not request.only_names or own.reads(used):
        return own
    whole = Notation.of([*used, *typed(False)], delimiter)
    return whole if whole.reads(used) else own


def _loosely(name: str) -> str:
    return fold(name).casefold()
