"""Text and tables for pdflatex, with no package but booktabs and graphicx."""

from __future__ import annotations

import math
import operator
import re
from dataclasses import dataclass

from sweep.analysis import latex_escape
from sweep.reporting import symbols, text
from sweep.reporting.document import Panel, Row, Table
from sweep.reporting.text import Span

_BEYOND_LABELS = {"\u00a0": "~", "†": r"\dag{}"}

LINE = 99
"""Digits of table type across the text, and a few more: a wide table is scaled to fit."""
_LETTER = 0.88
"""The mean width of a character of running text, in digits."""
_EM = 0.5 * _LETTER
_RUN = 4
"""The fewest rows of a table on one page."""
_UNBROKEN = 10
"""A table of no more rows stays on one page."""
_GAP = 2.5
_DENSE_LINE, _DENSE_GAP = 107, 1.8


def escape(words: str) -> str:
    """LaTeX that prints exactly these characters."""
    pieces = re.split(f"([{''.join(_BEYOND_LABELS)}])", words)
    return "".join(_BEYOND_LABELS.get(piece) or latex_escape(piece) for piece in pieces)


def verbatim(words: str) -> str:
    """Typewriter text that can be copied from the page, and may break at a separator."""
    pieces = re.split(r"(?<=[/_,])|(?<=\w{16})(?=\w{8})", words)
    body = r"\allowbreak{}".join(escape(piece) for piece in pieces if piece)
    return "\\texttt{" + re.sub(r"(?<!\\)'", r"\\textquotesingle{}", body) + "}"


def _breakable(words: str) -> str:
    """A very long word may break after a sign, or it would run into the margin."""
    return "".join(
        r"\allowbreak{}".join(map(escape, re.split(r"(?<=[/_.,=>\\])|(?<=[^\x00-\u03ff])", word)))
        if len(latex_escape(word)) > 40
        else escape(word)
        for word in re.split(r"( )", words)
    )


def render(content: str) -> str:
    parts = []
    for span, piece in text.spans(content):
        if span is Span.SYMBOL and (source := symbols.to_tex(piece)):
            whole = f"{{{source}}}" if "×" in piece else source.strip()  # A number never breaks.
            parts.append(f"\\({whole}\\)")
        elif span is Span.CODE:
            parts.append(verbatim(piece))
        elif span is Span.EMPHASIS:
            parts.append(f"\\emph{{{escape(piece)}}}")
        elif span is Span.REFERENCE:
            parts.append(f"\\ref{{sweep:{piece}}}")
        else:
            parts.append(_breakable(piece))
    return "".join(parts)


@dataclass(frozen=True)
class TableFit:
    """How a table goes on the page."""

    table: Table
    widths: list[float]
    """Of each column, in characters."""
    wraps: list[bool]

    @property
    def columns(self) -> str:
        return "".join(
            f"p{{{width * _EM:.1f}em}}" if wraps else align
            for align, width, wraps in zip(self.table.align, self.widths, self.wraps, strict=True)
        )

    @property
    def groups(self) -> str:
        cells, rules, first = [], [], 1
        for title, size in self.table.groups:
            room = sum(self.widths[first - 1 : first - 1 + size]) + _GAP * (size - 1)
            cells.append(f"\\multicolumn{{{size}}}{{c}}{{{_stacked(title, room, 'c')}}}")
            if title:
                rules.append(f"\\cmidrule(lr){{{first}-{first + size - 1}}}")
            first += size
        return " & ".join(cells) + " \\\\ " + "".join(rules)

    @property
    def header(self) -> str:
        columns = zip(self.table.header, self.widths, self.table.align, strict=True)
        return " & ".join(_stacked(*column) for column in columns) + " \\\\"

    def row(self, row: Row) -> str:
        if isinstance(row, Panel):
            title = _stacked(row.title, max(sum(self.widths), 80), "l")
            return f"\\multicolumn{{{len(self.widths)}}}{{@{{}}l}}{{\\itshape {title}}} \\\\"
        cells = (
            f"\\sweepcell{{{render(cell)}}}" if wraps else render(cell)
            for cell, wraps in zip(row, self.wraps, strict=True)
        )
        return " & ".join(cells) + " \\\\"

    @property
    def runs(self) -> list[tuple[Panel | None, list[Row]]]:
        """The rows in runs between which a page may end, each with the heading that it continues.

        A run has a few rows, and leaves no panel with only one on either side.
        """
        rows = self.table.rows
        runs: list[tuple[Panel | None, list[Row]]] = [(None, [])]
        panel = None
        for at, row in enumerate(rows):
            starts = isinstance(row, Panel)
            near = [*rows[max(at - 2, 0) : at], *rows[at + 1 : at + 2]]
            clear = isinstance(row, Panel) or not any(isinstance(one, Panel) for one in near)
            if (
                clear
                and len(rows) > _UNBROKEN
                and len(runs[-1][1]) >= (_RUN if len(runs) == 1 else 2)
                and len(rows) - at >= _RUN
            ):
                runs.append((None if starts else panel, []))
            panel = row if isinstance(row, Panel) else panel
            runs[-1][1].append(row)
        return runs


def _stacked(heading: str, room: float, align: str) -> str:
    lines = [render(line) for line in text.wrap(heading, math.ceil(room))]
    if len(lines) < 2:
        return "".join(lines)
    body = r"\\".join(lines)
    return f"\\begin{{tabular}}[b]{{@{{}}{align}@{{}}}}{body}\\end{{tabular}}"


def lay_out(table: Table) -> TableFit:
    """Narrow the headings, then the widest columns of words, until the table fits the line."""
    body = [row for row in table.rows if not isinstance(row, Panel)]
    cells = [[row[i] for row in body] for i in range(len(table.header))]
    natural = [max(map(text.width, column), default=0) for column in cells]
    widths, least = [], []
    for heading, column, size, align in zip(table.header, cells, natural, table.align, strict=True):
        unbroken = [*text.words(heading), *(w for cell in column for w in text.words(cell))]
        longest = max(map(text.width, unbroken), default=0)
        least.append(max(longest, min(size, 12) if align == "l" else size))
        widths.append(float(max(least[-1], size, min(text.width(heading), 20))))
    scale = [_LETTER if align == "l" else 1 for align in table.align]
    in_three_lines = [
        max(size, text.width(h) / 2.6, min(text.width(h), 10))
        for size, h in zip(natural, table.header, strict=True)
    ]
    line, gap = (_DENSE_LINE, _DENSE_GAP) if table.dense else (LINE, _GAP)
    for floors in (list(map(max, least, in_three_lines)), least):
        while sum(map(operator.mul, widths, scale)) + gap * (len(widths) - 1) > line:
            loose = [i for i, width in enumerate(widths) if width > floors[i]]
            if not loose:
                break
            widths[max(loose, key=lambda i: widths[i] / math.sqrt(natural[i] + 1))] -= 1
    return TableFit(table, widths, [w < n for w, n in zip(widths, natural, strict=True)])
