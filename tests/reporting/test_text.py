import math
import re
from dataclasses import replace

import pytest

from sweep.reporting import appendix, latex, symbols, text, web
from sweep.reporting.document import Document, Panel, Paragraph, Section, Table
from tests.reporting.readers import typeset


@pytest.mark.parametrize(
    ("symbol", "tex"),
    [
        ("σ_χ", r"\sigma_{\chi}"),
        ("r^*", "r^{*}"),
        ("K/Y", "K/Y"),
        ("x₁", "x_{1}"),
        ("c̄_{t+1}", r"\bar{c}_{t+1}"),
        ("s_mort", r"s_{\mathrm{mort}}"),
        ("σ^2_ε", r"\sigma^{2}_{\varepsilon}"),
        ("ρ_{r^n}", r"\rho_{r^{n}}"),
    ],
)
def test_symbols_become_mathematics(symbol, tex):
    assert symbols.to_tex(symbol).replace(" ", "") == tex


@pytest.mark.parametrize("symbol", [r"\input{x}", "$x$", "a_b_c", "_x", "x%", "x_", "{x", "中"])
def test_a_symbol_that_is_not_mathematics_stays_text(symbol):
    assert symbols.to_tex(symbol) is None
    assert latex.render(text.symbol(symbol)) == latex.escape(symbol)


@pytest.mark.parametrize(
    ("name", "symbol"),
    [("sigma_chi", "σ_χ"), ("x1", "x_1"), ("lambda_", "λ"), ("Phi_I", "Φ_I"), ("tax_rate", None)],
)
def test_a_name_may_spell_a_symbol(name, symbol):
    assert symbols.from_name(name) == symbol


def test_markup_in_words_and_symbols_is_escaped_in_html():
    rendered = web.render(f"<b>{text.symbol('<i>_<')}{text.code('<u>')}", {})
    assert "<b>" not in rendered and "<u>" not in rendered
    assert rendered.count("&lt;") == 4


def test_a_share_never_rounds_to_all_or_none():
    shares = [0, 1e-5, 0.5, 0.9999, 1]
    assert list(map(text.percent, shares)) == ["0%", "0.001%", "50.0%", "99.99%", "100%"]


def test_numbers_keep_their_size_and_sign():
    assert text.number(-3863.2) == "−3863"
    assert text.plain(text.number(2.5e-9)) == "2.5×10^{−9}"
    assert text.fixed(-0.0001, 2) == "0.00"
    assert text.aligned([1.23977, 0.33268, math.nan]) == ["1.240", "0.333", "–"]
    assert text.aligned([5000.5, 0.0123, 0.0456]) == ["5000", "0.0123", "0.0456"]


def test_a_long_table_starts_under_its_text_and_has_every_row_once(tmp_path):
    rows = [[f"R{i}.", "word " * 40] for i in range(50)]
    table = Table(key="t", caption="C", header=["a", "b"], align="rl", rows=[Panel("Pan"), *rows])
    blocks = [Paragraph("Text. " * 300), table, replace(table, key="u", rows=[["1", "2"]])]
    written = appendix._write(Document("T", [Section("S", blocks)]), tmp_path)
    printed = typeset(written.standalone)
    assert re.findall(r"R\d+\.", printed) == [row[0] for row in rows]
    assert printed.count("Pan") == printed.count("Table A.1 (continued)") + 1 > 2
    assert "Table A.2. C" in printed
    assert re.search(r"R5\..* 1 Table A.1 \(continued\)", printed)
