"""Excel workbooks: find the sheet with the table, and read the values that its cells show."""

from __future__ import annotations

import os
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import chain, islice
from typing import Any, NamedTuple

from sweep.inputs.frames import Parts, cell
from sweep.inputs.rows import (
    ROWS_EXAMINED,
    Request,
    Row,
    check_cells,
    check_unnamed,
    has_number,
    header_and_body,
)
from sweep.inputs.text import FilePath, fault, first_bytes, reading
from sweep.names import did_you_mean

MOST_UNPACKED_BYTES = 1_000_000_000
_OLD_FORMAT = b"\xd0\xcf\x11\xe0"


class _Sheet(NamedTuple):
    name: str
    visible: bool
    values: Iterable[Iterable[Any]]


def is_workbook(path: FilePath, start: bytes) -> bool:
    if not start.startswith(b"PK\x03\x04"):
        return start.startswith(_OLD_FORMAT)
    with reading(path, "an Excel workbook or a zip archive"), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read_workbook(path: FilePath, request: Request) -> Parts:
    opened = _xls if first_bytes(path).startswith(_OLD_FORMAT) else _xlsx
    with reading(path, "an Excel workbook"), opened(path) as sheets:
        rows = list(islice(_chosen(path, sheets, request), request.rows_to_read))
    # A table may begin in any column.
    margin = min((next(i for i, c in enumerate(row.cells) if c) for row in rows), default=0)
    if margin:
        rows = [row._replace(cells=row.cells[margin:], width=row.width - margin) for row in rows]
    header, body = header_and_body(path, rows, request)
    check_unnamed(path, header, body, request)
    return header, body


def _chosen(path: FilePath, sheets: list[_Sheet], request: Request) -> Iterator[Row]:
    """The rows of the sheet that was named, or else of the one with the most known columns."""
    if request.sheet is not None:
        for sheet in sheets:
            if sheet.name.casefold() == request.sheet.casefold():
                return _rows(path, sheet)
        hint = did_you_mean(request.sheet, [sheet.name for sheet in sheets])
        raise fault(path, None, f"There is no sheet {request.sheet!r}.{hint}")
    found, scores = {}, {}
    for sheet in sheets:
        rest = _rows(path, sheet)
        if top := list(islice(rest, ROWS_EXAMINED)):
            known = max(sum(map(request.is_name, set(row.cells))) for row in top)
            scores[sheet.name] = (sheet.visible, known, any(map(has_number, top)))
            found[sheet.name] = chain(top, rest)
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise fault(
            path,
            None,
            f"The sheets {' and '.join(map(repr, best))} could each be the table. Keep one or "
            "hide the others. A sample can also name its `sheet`.",
        )
    return found[best[0]] if best else iter(())


def _rows(path: FilePath, sheet: _Sheet) -> Iterator[Row]:
    after_gap, count = False, 0
    for line, values in enumerate(sheet.values, 1):
        cells = list(map(cell, values))
        check_cells(path, count := count + len(cells))
        while cells and not cells[-1]:
            cells.pop()
        is_comment = bool(cells) and cells[0].startswith("# ")
        if cells and not is_comment:
            yield Row(line, cells, len(cells), after_gap)
        after_gap = not cells


@contextmanager
def _xlsx(path: FilePath) -> Iterator[list[_Sheet]]:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
            limit = f"{MOST_UNPACKED_BYTES / 1e6:g} MB"
            raise fault(path, None, f"The workbook unpacks to more than the limit of {limit}.")
    # openpyxl warns of styles and extensions that it drops, and judges a path by its suffix.
    with warnings.catch_warnings(action="ignore"), open(path, "rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs record a wrong size.
            yield [
                _Sheet(s.title, s.sheet_state == "visible", s.iter_rows(values_only=True))
                for s in book.worksheets
            ]


@contextmanager
def _xls(path: FilePath) -> Iterator[list[_Sheet]]:
    import xlrd

    def value(entry: Any) -> Any:
        if entry.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(entry.value, "#ERROR")
        if entry.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(entry.value, book.datemode)
        return bool(entry.value) if entry.ctype == xlrd.XL_CELL_BOOLEAN else entry.value

    with (
        open(os.devnull, "w", encoding="utf-8") as quiet,
        xlrd.open_workbook(os.fspath(path), logfile=quiet, ragged_rows=True) as book,
    ):
        yield [
            _Sheet(s.name, not s.visibility, (map(value, row) for row in s.get_rows()))
            for s in book.sheets()
        ]
