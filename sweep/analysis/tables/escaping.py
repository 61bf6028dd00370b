"""Keeping a user's labels as text in formats that would otherwise run them."""

from __future__ import annotations

import unicodedata

FORMULA_STARTS = ("=", "+", "-", "@")

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_CAPITALS = (
    "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma Sigma T Upsilon Phi X Psi Omega"
)
_MATH = {
    **{chr(ord("α") + i): name for i, name in enumerate(_GREEK.split())},
    **{chr(ord("Α") + i): name for i, name in enumerate(_CAPITALS.split())},
    **{"ϕ": "phi", "ϖ": "varpi", "ϵ": "epsilon", "ϑ": "vartheta", "ϱ": "varrho", "ℓ": "ell"},
    **{"≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "±": "pm", "×": "times", "·": "cdot"},
    **{"∞": "infty", "→": "rightarrow", "∂": "partial", "−": "-", "<": "<", ">": ">", "|": "|"},
}
_LATEX = {
    **{c: rf"\ensuremath{{{chr(92) * (len(name) > 1)}{name}}}" for c, name in _MATH.items()},
    **{c: "\\" + c for c in "&%$#_{}"},
    # After the \\ that ends a row, a bracket or a star would be read as its argument.
    **{c: f"{{{c}}}" for c in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}"},
    **{"²": r"\textsuperscript{2}", "³": r"\textsuperscript{3}"},
    **{c: c for c in "ßæÆœŒøØłŁ£€¥°§©¡¿"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def latex_escape(text: object) -> str:
    """Text that pdflatex prints as it stands, with no package. It shows what it lacks as U+XXXX."""
    escaped = []
    characters = unicodedata.normalize("NFC", str(text))
    for character, following in zip(characters, characters[1:] + " ", strict=False):
        ligature = character == following == "-"
        escaped.append("-{}" if ligature else _latex_character(character))
    return "".join(escaped)


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if character.isspace() or unicodedata.category(character) == "Cc":
        return " "
    if character.isascii():
        return character
    base, *rest = list(unicodedata.normalize("NFKD", character))
    if len(rest) == 1 and rest[0] in _ACCENTS and base.isascii() and base.isalpha():
        return f"\\{_ACCENTS[rest[0]]}{{{base}}}"
    if base != character:
        return "".join(map(_latex_character, (base, *rest)))
    return f"{{[}}U+{ord(character):04X}{{]}}"


def csv_text(cell: object) -> object:
    """A cell that no spreadsheet takes for a formula. Numbers are left alone."""
    if isinstance(cell, str) and (
        cell.lstrip().startswith(FORMULA_STARTS) or cell[:1] in ("\t", "\r")
    ):
        return "'" + cell
    return cell
