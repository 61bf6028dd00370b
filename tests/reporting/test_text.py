import math

import pytest

from sweep.reporting import latex, symbols, text, web
from sweep.reporting.document import Panel, Table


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


def test_a_long_table_is_split_with_every_row_once_and_its_panel_repeated():
    rows = [[str(i), "word " * 40] for i in range(50)]
    table = Table(key="t", caption="", header=["a", "b"], align="rl", rows=[Panel("P"), *rows])
    pages = latex.lay_out(table).pages
    assert len(pages) > 2
    assert all(page[0] == Panel("P") for page in pages)
    assert [row for page in pages for row in page[1:]] == rows
