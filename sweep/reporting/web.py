"""Text and figures for the HTML page."""

from __future__ import annotations

import base64
from collections import Counter

from markupsafe import Markup, escape

from sweep.reporting import symbols, text
from sweep.reporting.document import Document
from sweep.reporting.text import Span


def numbering(document: Document) -> dict[str, int]:
    """Tables and figures are each counted from 1, as LaTeX counts them."""
    seen: Counter[str] = Counter()
    numbers = {}
    for exhibit in document.exhibits():
        seen[exhibit.kind] += 1
        numbers[exhibit.key] = seen[exhibit.kind]
    return numbers


def render(content: str, numbers: dict[str, int]) -> Markup:
    parts = []
    for span, piece in text.spans(content):
        if span is Span.SYMBOL:
            parts.append(Markup(symbols.to_html(piece)))
        elif span is Span.CODE:
            parts.append(Markup("<code>{}</code>").format(piece))
        elif span is Span.EMPHASIS:
            parts.append(Markup("<em>{}</em>").format(piece))
        elif span is Span.REFERENCE and piece in numbers:
            parts.append(Markup('<a href="#{}">A.{}</a>').format(piece, numbers[piece]))
        else:
            parts.append(escape(piece))
    return Markup().join(parts)


def embedded(svg: bytes) -> str:
    """An image's address. As images, figures cannot run scripts or clash in their ids."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode("ascii")
