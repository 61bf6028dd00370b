"""Tables in text: find the separator, and split the lines into cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice

from sweep.inputs.numerals import looks_numeric
from sweep.inputs.rows import (
    ROWS_EXAMINED,
    Request,
    Row,
    check_unnamed,
    has_number,
    header_and_body,
    header_position,
)
from sweep.inputs.text import FilePath, fault, read_leniently

# The comma comes last: it also occurs inside the numbers of files that use the others.
_DELIMITERS = ("\t", ";", "|", ",")
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_COMMENT = re.compile(r"^#+( .*)?$", re.MULTILINE)
_QUOTED_WORDS = re.compile(r'\s*("[^"\n]*"( "[^"\n]*")+\n|"[^"\n]*"\n"[^"\n]*" \S)')
"""How R's write.table begins: several quoted names, or one name above a quoted row label."""


def read_delimited(path: FilePath, request: Request) -> tuple[Row, list[Row], str | None]:
    """The header, the body and the separator."""
    content = _without_comments(read_leniently(path, encoding=request.encoding, unpack=True))
    if declared := re.match(r'"?sep=(.)"?[,;]*(?=\n)', content):
        content = content[declared.end() :]
    delimiter = declared[1] if declared else _delimiter(path, content, request.is_name)
    rows = list(islice(_rows(path, content, delimiter), request.rows_to_read))
    if delimiter and _has_row_names(content, rows, delimiter):
        rows[0] = rows[0]._replace(cells=["", *rows[0].cells], width=rows[0].width + 1)
    header, body = header_and_body(path, rows, request)
    _check_widths(path, header, body, request)
    check_unnamed(path, header, body, request)
    return header, body, delimiter


def _rows(path: FilePath, content: str, delimiter: str | None) -> Iterator[Row]:
    """The rows that hold something."""
    lines = (line[0] for line in _LINE.finditer(content))
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter or "\0", skipinitialspace=True)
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
    if top := re.match(r"(?:(?:#+(?: .*)?)?\n)*(#+ +)(?=\S.*\n(.+))", content):
        first = re.split(r"[,;|\s]+", top[2].strip())
        if all(map(looks_numeric, first)):
            content = content[: top.start(1)] + content[top.end(1) :]
    return _COMMENT.sub("", content)


def _delimiter(path: FilePath, content: str, is_name: Callable[[str], bool]) -> str | None:
    """The separator that shows most known names and explains most rows. None: one column."""
    scores = {}
    for delimiter in filter(content.__contains__, _DELIMITERS):
        rows = list(islice(_rows(path, content, delimiter), ROWS_EXAMINED))
        if not rows:
            return delimiter
        start = header_position(rows, is_name)
        header = rows[start]
        if delimiter == "," and all(map(looks_numeric, header.cells)):
            # Either one column with decimal commas, or rows that are wider than their header.
            header = rows[max(start - 1, 0)]
        fitting = sum(row.width > 1 and len(row.cells) <= header.width for row in rows[start:])
        if header.width > 1:
            scores[delimiter] = (sum(map(is_name, header.cells)), fitting)
    best = max(scores, key=scores.__getitem__, default=None)
    if _is_spaced(path, content, is_name, scores[best][0] if best else 0):
        return " "
    return best if best == "," or (best and scores[best] > (0, 1)) else None


def _is_spaced(path: FilePath, content: str, is_name: Callable[[str], bool], known: int) -> bool:
    """Spaces also occur in names and numbers, so they separate only where the header shows it."""
    if _QUOTED_WORDS.match(content):
        return True
    lines = [line[0].strip() for line in islice(_LINE.finditer(content), ROWS_EXAMINED)]
    if '"' in "".join(lines) or any(map(is_name, lines)) or not any(lines):
        return False
    rows = list(islice(_rows(path, "\n".join(lines), " "), ROWS_EXAMINED))
    header, *body = rows[header_position(rows, is_name) :]
    widths = {row.width - header.width for row in body if has_number(row)}
    is_numbered = all(row.cells[0] == str(i) for i, row in enumerate(body, 1))
    fits = (widths == {0} and header.width > 1) or (widths == {1} and is_numbered)
    return fits and sum(map(is_name, header.cells)) > known


def _has_row_names(content: str, rows: list[Row], delimiter: str) -> bool:
    """R's write.table starts each row with a label, which has no cell in the header.

    A decimal comma also makes a row too long, so the labels must be quoted or count the rows.
    """
    body = rows[1:]
    if not body or any(row.width != rows[0].width + 1 for row in body):
        return False
    labels = [row.cells[0] for row in body]
    first = next(islice(_LINE.finditer(content), body[0].line - 1, None))[0]
    if first.startswith('"'):
        return len(set(labels)) == len(labels)
    has_points = any("." in cell for row in body for cell in row.cells)
    counts = all(label == str(i) for i, label in enumerate(labels, 1))
    return (
        counts
        and all(len(row.cells) == row.width for row in body[:1])
        and (delimiter != "," or has_points)
    )


def _check_widths(path: FilePath, header: Row, body: list[Row], request: Request) -> None:
    width = len(header.cells)
    # A short row has lost a cell somewhere, unless the last column is only for remarks.
    ends_in_numbers = any(looks_numeric(row.cells[-1]) for row in body if len(row.cells) == width)
    for row in body:
        is_remark = request.only_names and row.width <= header.width
        is_long = len(row.cells) > width and not is_remark
        if is_long or (row.width < width and ends_in_numbers):
            count = len(row.cells) if is_long else row.width
            advice = " Decimal commas need semicolons between the columns." if is_long else ""
            message = f"The header on line {header.line} has {width} cells, and this row {count}."
            raise fault(path, row.line, message + advice)
