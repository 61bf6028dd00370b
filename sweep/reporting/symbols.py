"""Symbols written in Unicode (`σ_χ`, `r^*`, `K/Y`), as TeX mathematics and as HTML."""

from __future__ import annotations

import html
import re
import unicodedata

_GREEK_NAMES = (
    "alpha α beta β gamma γ delta δ epsilon ϵ varepsilon ε zeta ζ eta η theta θ vartheta ϑ "
    "iota ι kappa κ lambda λ mu μ nu ν xi ξ pi π varpi ϖ rho ρ varrho ϱ sigma σ varsigma ς tau τ "
    "upsilon υ phi ϕ varphi φ chi χ psi ψ omega ω Gamma Γ Delta Δ Theta Θ Lambda Λ Xi Ξ Pi Π "
    "Sigma Σ Upsilon Υ Phi Φ Psi Ψ Omega Ω"
)
_SIGN_NAMES = (
    "leq ≤ geq ≥ neq ≠ approx ≈ sim ∼ equiv ≡ times × cdot ⋅ pm ± infty ∞ in ∈ partial ∂ ell ℓ "
    "rightarrow → leftarrow ← uparrow ↑ downarrow ↓ Rightarrow ⇒ nabla ∇ propto ∝ ast ∗ "
    "Delta ∆ mu µ prime ′ star ⋆"
)
GREEK: dict[str, str] = dict(re.findall(r"(\w+) (\S)", _GREEK_NAMES))
TEX = {
    **{char: f"\\{name} " for name, char in re.findall(r"(\w+) (\S)", _SIGN_NAMES)},
    **{char: f"\\{name} " for name, char in GREEK.items()},
    **{g: f"\\mathrm{{{a}}}" for g, a in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)},
    "−": "-",
}
_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0305": "bar", "\u0307": "dot"}
_SCRIPT = re.compile(r"([_^])(?:\{([^{}]+)\}|((?:[^\W_]|[\u0300-\u036f])+|[^\s_^{}]))")
_ATOM = re.compile(r"[A-Za-z]{3,}(?![\u0300-\u036f])|.[\u0300-\u036f]?", re.DOTALL)
_UNICODE_SCRIPTS = {"_": "₀₁₂₃₄₅₆₇₈₉ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼ", "^": "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ"}


def from_name(name: str) -> str | None:
    """The symbol that a name spells, if it spells one: `sigma_chi`, `x1`, `K/Y`, `lambda_`."""
    letter = "|".join([*sorted(GREEK, key=len, reverse=True), "[A-Za-zΑ-ϵ]"])
    if re.fullmatch(r"[A-Za-z]/[A-Za-z]", name):
        return name
    match = re.fullmatch(rf"({letter})(?:_?(\d+)|_({letter}|[A-Za-z]{{2}})|_)?", name)
    if match is None:
        return None
    script = match[2] or match[3]
    base = GREEK.get(match[1], match[1])
    return f"{base}_{GREEK.get(script, script)}" if script else base


def _pieces(symbol: str) -> list[tuple[str, str]]:
    """(level, characters), where the level is "", "_" or "^"."""
    for level, chars in _UNICODE_SCRIPTS.items():
        for run in sorted(re.findall(f"[{chars}]+", symbol), key=len, reverse=True):
            symbol = symbol.replace(run, f"{level}{{{unicodedata.normalize('NFKC', run)}}}")
    symbol = unicodedata.normalize("NFD", symbol).replace("=\u0338", "≠")
    pieces, position = [], 0
    for match in _SCRIPT.finditer(symbol):
        pieces += [("", symbol[position : match.start()]), (match[1], match[2] or match[3])]
        position = match.end()
    return [piece for piece in [*pieces, ("", symbol[position:])] if piece[1]]


def _tex_atom(atom: str) -> str | None:
    if atom[-1] in _ACCENTS and len(atom) == 2:
        base = _tex_atom(atom[0])
        return base and f"\\{_ACCENTS[atom[-1]]}{{{base}}}"
    if re.fullmatch("[A-Za-z]{3,}", atom):
        return f"\\mathrm{{{atom}}}"
    if re.fullmatch(r"[A-Za-z0-9+\-*/=<>()\[\]|.,:;!]", atom):
        return atom
    return {" ": r"\,", "'": r"{}^{\prime}"}.get(atom) or TEX.get(atom)


def to_tex(symbol: str) -> str | None:
    """Mathematics that both LaTeX and matplotlib read. None if the symbol has to stay text."""
    source, used = "", ""
    for level, chars in _pieces(symbol):
        nested = level and _SCRIPT.search(chars)
        atoms = [to_tex(chars)] if nested else [_tex_atom(atom) for atom in _ATOM.findall(chars)]
        if None in atoms or (level and (not source or level in used or "'" in symbol)):
            return None
        body = "".join(filter(None, atoms))
        source += f"{level}{{{body}}}" if level else body
        used = used + level if level else ""
    return source or None


def _html_atom(atom: str) -> str:
    upright = len(atom) > 2 or not atom[0].isalpha() or (atom[0].isupper() and atom[0] in TEX)
    return html.escape(atom) if upright else f"<i>{html.escape(atom)}</i>"


def to_html(symbol: str) -> str:
    if to_tex(symbol) is None:
        return html.escape(symbol)
    tags = {"": "{}", "_": "<sub>{}</sub>", "^": "<sup>{}</sup>"}
    parts = (
        tags[level].format(
            to_html(chars)
            if level and _SCRIPT.search(chars)
            else "".join(map(_html_atom, _ATOM.findall(chars)))
        )
        for level, chars in _pieces(symbol)
    )
    return f'<span class="math">{"".join(parts).replace("</i><i>", "")}</span>'
