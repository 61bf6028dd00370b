"""How figures look. Nothing here touches pyplot, or leaves a trace in matplotlib's settings."""

from __future__ import annotations

import io
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from sweep.reporting import symbols, text
from sweep.reporting.text import Span

WIDTH = 6.3
"""Inches: the text block of an article."""

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
# Each series also has its own dashes or marker, for print in grey.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY, PALE = "#666666", "#D9D9D9"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, "black", GREY)
DASHES = ("-", "--", "-.", ":", (0, (6, 1.5)), (0, (4, 1, 1, 1, 1, 1)), (0, (1, 2)), (0, (3, 3)))
MARKERS = "osD^vP*X"
COLOUR_MAP = "viridis"
OUTER_BAND, INNER_BAND, NAVY = "#CFE4F2", "#7FB8DC", "#003F63"
BASELINE_LINE: dict[str, Any] = {"color": RED, "ls": (0, (4, 1.5)), "lw": 1.1, "gid": "baseline"}
BASELINE_POINT: dict[str, Any] = {
    "marker": "*",
    "ms": 11,
    "mfc": "#F0E442",
    "mec": "black",
    "mew": 0.7,
    "ls": "",
    "zorder": 5,
    "gid": "baseline",
}

LEADING = 1.1
"""The font's own line spacing leaves room for tall mathematics, and is far too wide for words."""

_FONT = "STIXGeneral"
_SETTINGS: dict[Any, Any] = {
    "font.family": _FONT,
    "font.size": 9.5,
    "mathtext.fontset": "stix",
    "text.usetex": False,
    # Unhinted text has the same width in every format, so one layout serves them all.
    "text.hinting": "no_hinting",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "text.parse_math": True,
    "axes.titlesize": 9.5,
    "axes.labelsize": 9.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-4, 6),
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handlelength": 2.4,
    "legend.columnspacing": 1.4,
    "savefig.dpi": 200,
    # Journals refuse the Type 3 fonts that matplotlib writes by default.
    "pdf.fonttype": 42,
    "svg.hashsalt": "macrosweep",
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_SETTINGS):
        yield


class Ticks(ScalarFormatter):
    """Mathematics for the power of ten only: setting every tick that way takes half the time."""

    def get_offset(self) -> str:
        power = self.orderOfMagnitude if super().get_offset() else 0
        return f"$\\times10^{{{power}}}$" if power else ""


class StyledFigure(Figure):
    """Ticks and fonts are chosen when a figure is drawn, so the style has to hold then too."""

    def draw(self, renderer: RendererBase) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with styled():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        """Notebooks show this even if pyplot was never imported."""
        return as_bytes(self, "png")


def settle(figure: Figure) -> None:
    """Lay a figure out for good. With a layout engine, each saving draws it twice."""
    with styled():
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)


def as_bytes(figure: Figure, form: str) -> bytes:
    """The same figure gives the same bytes."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=form, metadata=_UNDATED.get(form))
    return buffer.getvalue()


@cache
def _glyphs() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont(_FONT)).get_charmap())


def _letters(words: str) -> str:
    chars = (" " if char.isspace() else char for char in unicodedata.normalize("NFC", words))
    shown = "".join(char if ord(char) in _glyphs() else f"[U+{ord(char):04X}]" for char in chars)
    return shown.replace("$", r"\$")


def drawn_width(content: str) -> int:
    """`text.width`, counting in full the codes that stand for characters that the font lacks."""
    lacking = sum(ord(char) not in _glyphs() for char in text.plain(content))
    return text.width(content) + 7 * lacking


def _line(content: str) -> str:
    line = ""
    for span, piece in text.spans(content):
        if span is Span.SYMBOL and (source := symbols.to_tex(piece)):
            # A backslash just before the dollar would escape it.
            line += (" " if line.endswith("\\") else "") + f"${source}$"
        else:
            line += _letters(piece)
    return line


def typeset(content: str, limit: int = 200, lines: int = 3) -> str:
    """Running text as matplotlib reads it, in lines of about `limit` characters."""
    wrapped = text.wrap(content, limit)
    if len(wrapped) > lines:
        wrapped = [*wrapped[: lines - 1], wrapped[lines - 1] + "…"]
    return "\n".join(map(_line, wrapped))


def series(position: int, total: int) -> dict[str, Any]:
    """The colour and dashes of one line among `total`."""
    if total > len(COLOURS):
        colour = mpl.colormaps[COLOUR_MAP](0.92 * position / (total - 1))
        return {"color": colour, "ls": DASHES[position % 4]}
    return {"color": COLOURS[position], "ls": DASHES[position]}


def marker(position: int) -> str:
    return MARKERS[position % len(MARKERS)]
