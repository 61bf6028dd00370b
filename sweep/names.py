"""Matching the names that people type."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable


def fold(name: str) -> str:
    """The form in which Python compares identifiers, so that `ϕ` and `φ` are one name."""
    return unicodedata.normalize("NFKC", name)


def did_you_mean(name: object, known: Iterable[object]) -> str:
    """A sentence to append to an error: the closest known names, or else what there is."""
    names = [str(k) for k in known]
    typed = str(name).casefold()
    lowered = [k.casefold() for k in names]
    hits = [typed] if typed in lowered else difflib.get_close_matches(typed, lowered, n=2)
    close = list(dict.fromkeys(k for hit in hits for k in names if k.casefold() == hit))
    if close:
        return f" Did you mean {' or '.join(map(repr, close))}?"
    if not names:
        return ""
    return f" Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."
