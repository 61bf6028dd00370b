"""Running text that LaTeX, HTML and matplotlib can each set, and the numbers in it.

Text is a plain `str`. The few spans that are not words (a symbol, a cross-reference) sit
between Unicode noncharacters, so no character that a user can type has a meaning of its own.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum

_END = "\ufdef"
MINUS = "−"
MISSING = "–"


class Span(Enum):
    WORDS = ""
    SYMBOL = "\ufdd0"
    CODE = "\ufdd1"
    EMPHASIS = "\ufdd2"
    REFERENCE = "\ufdd3"


_MARKS = re.compile("[\ufdd0-\ufdef]")
_SPAN = re.compile(f"([\ufdd0-\ufdd3])([^\ufdd0-\ufdef]*){_END}")
_BREAKABLE = re.compile(f"(?:{_SPAN.pattern}|[^ ])+")


def _mark(span: Span, content: str) -> str:
    return f"{span.value}{plain(content)}{_END}"


def symbol(content: str) -> str:
    """Mathematics, written in Unicode with `_` and `^` for scripts."""
    return _mark(Span.SYMBOL, content)


def code(content: str) -> str:
    return _mark(Span.CODE, content)


def emphasis(content: str) -> str:
    return _mark(Span.EMPHASIS, content)


def reference(key: str) -> str:
    """The number of the table or figure with this key."""
    return _mark(Span.REFERENCE, key)


def plain(text: str) -> str:
    return _MARKS.sub("", text)


def spans(text: str) -> Iterator[tuple[Span, str]]:
    position = 0
    for match in _SPAN.finditer(text):
        yield Span.WORDS, plain(text[position : match.start()])
        yield Span(match[1]), match[2]
        position = match.end()
    yield Span.WORDS, plain(text[position:])


def width(text: str) -> int:
    """About how many characters wide the text is when set."""
    return sum(
        len(re.sub("[_^{}]", "", content) if span is Span.SYMBOL else content)
        for span, content in spans(text)
    )


def words(text: str) -> list[str]:
    """The pieces between which a line may break."""
    return [match[0] for match in _BREAKABLE.finditer(re.sub(r"[\t\r\n]", " ", text))]


def wrap(text: str, limit: int) -> list[str]:
    lines: list[str] = []
    for word in words(text):
        if lines and width(lines[-1]) + 1 + width(word) <= limit:
            lines[-1] += " " + word
        else:
            lines.append(word)
    return lines


def shorten(text: str, limit: int) -> str:
    """Unmarked text on one line of at most `limit` characters."""
    text = " ".join(text.split())
    return text if len(text) <= limit else text[: limit - 1].rstrip() + "…"


def upper_first(text: str) -> str:
    """For the start of a sentence. A name such as `r` or `gA` keeps its case."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]{2,}\b|[a-z]{4,}\d", text) else text


def lower_first(text: str) -> str:
    """For the middle of a sentence. `GDP` keeps its case, and so do the eponyms of economics."""
    eponym = re.match(r"(Gini|Taylor|Frisch|Calvo|Pareto|Euler|Phillips|Tobin|Sharpe)", text)
    return text[0].lower() + text[1:] if re.match(r"[A-Z][a-z]", text) and not eponym else text


def sentence(text: str) -> str:
    text = upper_first(text.strip())
    return text if not text or text[-1] in ".?!" else text + "."


def prose(text: str) -> str:
    """An author's own sentences, with typographic quotation marks and minus signs."""
    quoted = re.sub(r'(?<![^\s(])"([^"\n]+)"', r"“\1”", plain(text).strip())
    return re.sub(r"(?<![^\s(])-(?=\d)", MINUS, quoted)


def listing(items: Iterable[str], last: str = "and") -> str:
    *most, final = list(items) or [""]
    return f"{', '.join(most)} {last} {final}" if most else final


def count(n: int, noun: str, plural: str = "") -> str:
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def number(value: float, digits: int = 4) -> str:
    """At most `digits` significant digits, but every digit of a moderate whole part."""
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else MINUS + "∞"
    if value != 0 and not 1e-4 <= abs(value) < 1e7:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        factor = "" if float(mantissa) == 1 else f"{float(mantissa):g}×"
        return symbol(f"{factor}10^{{{int(exponent)}}}".replace("-", MINUS))
    if abs(value) >= 10 ** (digits - 1):
        return fixed(value, 0)
    return f"{value + 0.0:.{digits}g}".replace("-", MINUS)


def fixed(value: float, decimals: int = 2) -> str:
    if not math.isfinite(value) or abs(value) >= 1e7:
        return number(value)
    grouping = "," if abs(value) >= 1e4 else ""
    return f"{value:z{grouping}.{decimals}f}".replace("-", MINUS)


def aligned(values: Sequence[float], digits: int = 4) -> list[str]:
    """Numbers that are read together, with the same decimals where their sizes allow it."""
    sizes = sorted(abs(v) for v in values if math.isfinite(v) and v != 0)
    if not sizes or all(float(size).is_integer() for size in sizes):
        return [fixed(v, 0) for v in values]
    largest, typical = sizes[-1], sizes[len(sizes) // 2]
    if not 1e-3 <= largest < 1e7 or (largest > 100 * typical and typical > 1e-9 * largest):
        return [number(v, digits - 1) for v in values]
    decimals = min(digits - 1 - math.floor(math.log10(largest)), 5)
    # 0.98 beside 1.24 should not gain a decimal when the 1.24 is absent.
    decimals = digits - 1 if 0.1 <= largest < 1 else max(decimals, 0)
    return [fixed(v, decimals) for v in values]


def percent(share: float) -> str:
    """A share, which never rounds to 0% or 100% unless it is exactly that."""
    if math.isnan(share):
        return MISSING
    if share in (0, 1):
        return f"{share:.0%}"
    decimals = 1
    while decimals < 8 and round(100 * share, decimals) in (0, 100):
        decimals += 1
    return f"{share:.{decimals}%}"


def interval(low: str, high: str) -> str:
    return "" if MISSING in (low, high) else f"[{low},\u00a0{high}]"


def typeset_numbers(words: str) -> str:
    """Words from elsewhere, with true minus signs and no `1e-05`."""
    pattern = r"(?<![\w.])-?\d+(\.\d+)?(e[-+]\d+)?(?![\w-])"
    return re.sub(
        pattern,
        lambda m: number(float(m[0]), 6) if m[2] else m[0].replace("-", MINUS),
        plain(words),
    )
