"""Labels from a file's `long_name` and TeX names."""

from __future__ import annotations

import re
import unicodedata

from sweep.dynare.modfile import ModFile

_ACCENTS = {"hat": "\u0302", "tilde": "\u0303", "bar": "\u0304", "overline": "\u0304"}
_ACCENTS |= {"dot": "\u0307", "widehat": "\u0302", "widetilde": "\u0303"}
_SIGNS = {"epsilon": "ϵ", "phi": "ϕ", "vartheta": "ϑ", "varrho": "ϱ", "varpi": "ϖ", "ell": "ℓ"}
_SIGNS |= {"varsigma": "ς", "ast": "*", "star": "*", "prime": "′", "infty": "∞"}
_FONT = re.compile(r"\\(?:math[a-z]+|text[a-z]*|operatorname|rm|bf|it|cal|left|right)\b|\\[,;! ]")
_GROUP = re.compile(r"([_^]?)\{([^{}]*)\}")
_FAMILIAR = (
    r"(log_?)?(y|gdp|output)(_?(gap|hat|obs))?|x|dy",
    r"(pi|pie|pii|pinf|infl|inflation|dp)(_?(ann|hat|obs))?",
    r"(i|r|rn|nom|interest)(_?(ann|hat|obs|nom))?",
    r"(log_?)?(c|cons|consumption)(_?hat)?",
    r"(log_?)?(iv|inv|inve|invest|investment)(_?hat)?",
    r"(log_?)?(n|l|h|lab|hours|u)(_?hat)?",
)
"""Usual names of output, inflation, the interest rate, consumption, investment and labour."""


def _letter(found: re.Match[str]) -> str:
    name = found[1]
    if name in _SIGNS:
        return _SIGNS[name]
    spelt = name.removeprefix("var").upper().replace("LAMBDA", "LAMDA")
    try:
        return unicodedata.lookup(
            f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {spelt}"
        )
    except KeyError:
        return found[0]


def symbol(tex: str) -> str:
    """TeX as Unicode with `_` and `^`, such as `σ_χ`. Nothing, if it cannot be written so."""
    text = re.sub(r"\\([A-Za-z]+)", _letter, _FONT.sub("", tex[:200]))
    accent = rf"\\({'|'.join(_ACCENTS)})(?![a-z])\s*(?:\{{\s*(\w)\s*([^{{}}]*)\}}|(\w))"
    text = re.sub(accent, lambda m: (m[2] or m[4]) + _ACCENTS[m[1]] + (m[3] or ""), text)
    text = "".join(text.split())

    def ungroup(found: re.Match[str]) -> str:
        plain = not found[1] or found[2].isalnum() or len(found[2]) == 1
        return found[1] + found[2] if plain else f"{found[1]}\0{found[2]}\1"

    while (simpler := _GROUP.sub(ungroup, text)) != text:
        text = simpler
    text = text.replace("\0", "{").replace("\1", "}")
    return text if text.isprintable() and "\\" not in text and "$" not in text else ""


def long_names(file: ModFile) -> dict[str, str]:
    found = {name: " ".join(s.long_name.split()) for name, s in file.symbols.items()}
    return {name: "".join(filter(str.isprintable, text)) for name, text in found.items() if text}


def featured(
    file: ModFile, listed: tuple[str, ...], chosen: bool, most: int = 6
) -> tuple[str, ...]:
    """The variables that a reader would look at first. `chosen`: the file has listed them."""
    if chosen or len(listed) <= most:
        return listed[:most]
    familiar = [
        next((name for name in listed if re.fullmatch(pattern, name.lower())), "")
        for pattern in _FAMILIAR
    ]
    ranked = [*file.observed, *familiar, *listed]
    return tuple(name for name in dict.fromkeys(ranked) if name in listed)[:most]
