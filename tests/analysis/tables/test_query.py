import csv
import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep import analysis


def test_select_filter_sort_and_limit(policy_grid):
    table = sweep.query(
        policy_grid,
        select={"size": "double", "a": slice(0.1, 0.3)},
        where="b == 0.7 or level < 0.3",
        sort="-level",
        limit=3,
    )
    assert list(table.columns) == ["size", "a", "b", "level", "cost"]
    np.testing.assert_allclose(table.level, [2.0, 1.8, 1.6])
    assert sweep.query(policy_grid, where="level < 0").empty


def test_paths_are_long_and_failures_are_named(policy_grid, spoil):
    cube = spoil(policy_grid, policy_grid.a == 1)
    table = sweep.query(cube, ["path", "level"], select={"a": [0.5, 1], "b": 0, "size": "usual"})
    np.testing.assert_allclose(table.path, [*np.arange(6) / 2, *[np.nan] * 6])
    assert list(table.solve_status.unique()) == ["ok", "not converged"]
    assert len(sweep.query(cube, where="solve_status == 'not converged'")) == 22


def test_statistics_agree_with_pandas(policy_cube, spoil, small_pieces):
    cube = spoil(policy_cube, policy_cube.a > 0.75)
    groups = cube.level.to_dataframe().query("b < 0.5").groupby("rule", sort=False)["level"]
    small_pieces()
    statistics = ["count", "mean", "sd", "min", "max", "sum", "median", "p90", "missing"]
    table = sweep.query(cube, "level", where="b < 0.5", by="rule", statistics=statistics)
    expected = groups.agg(["count", "mean", "std", "min", "max", "sum", "median"])
    np.testing.assert_allclose(table[statistics[:7]], expected)
    np.testing.assert_allclose(table.p90, groups.quantile(0.9))
    np.testing.assert_array_equal(table.missing, groups.size() - groups.count())


@pytest.mark.parametrize(
    "options",
    [
        {"outputs": "path", "where": "a > 0.9"},
        {"sort": ["rule", "-cost"], "limit": 7},
        {"where": "level > 1", "limit": 700},
        {"outputs": ["level.sel(rule='loose') - level.sel(rule='tight')", "b"]},
    ],
)
def test_small_pieces_give_the_same_rows(policy_cube, small_pieces, options):
    whole = sweep.query(policy_cube, **options)
    small_pieces(20_000)
    pd.testing.assert_frame_equal(sweep.query(policy_cube, **options), whole)
    assert len(whole)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": {"rule": "lose"}}, "Did you mean 'loose'"),
        ({"select": {"a": 0.5}}, "is sampled"),
        ({"select": {"sample": slice(-9, -1)}}, "no value from"),
        ({"where": "path > 1"}, "the other columns do not"),
        ({"statistics": "meen"}, "Did you mean 'mean'"),
        ({"outputs": "rule", "statistics": "mean"}, "not a number"),
        ({"limit": 0}, "1 or more"),
    ],
)
def test_bad_requests(policy_cube, options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.query(policy_cube, **options)


LABELS = ["=1+1", "@x", " -2", r"\input{x} 5% & $a_b$ #~^", "[1] σ_χ ≤ é 日", "*"]


@pytest.fixture
def awkward():
    values = [-1.5, np.nan, 1e-7, 0.1 + 0.2, 3, 4]
    return pd.DataFrame({"=label": LABELS, "K/Y": values, "K Y": range(6), "if": [True, False] * 3})


def test_csv_keeps_labels_as_text_and_numbers_as_numbers(awkward, tmp_path):
    analysis.export([awkward[:2], awkward[2:]], tmp_path / "t.csv")
    rows = list(csv.reader((tmp_path / "t.csv").read_text("utf-8").splitlines()))
    assert [row[0] for row in rows] == ["'=label", "'=1+1", "'@x", "' -2", *LABELS[3:]]
    assert [row[1] for row in rows[1:5]] == ["-1.5", "", "1e-07", "0.30000000000000004"]


def test_json_parquet_and_stata_keep_every_digit(awkward, tmp_path):
    for suffix in ("json", "parquet", "dta"):
        analysis.export([awkward[:2], awkward[2:]], tmp_path / f"t.{suffix}")
    rows = json.loads((tmp_path / "t.json").read_text())
    assert rows[1]["K/Y"] is None
    pd.testing.assert_frame_equal(pd.DataFrame(rows), awkward, check_exact=True)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "t.parquet"), awkward)
    with pd.read_stata(tmp_path / "t.dta", iterator=True) as reader:
        assert list(reader.variable_labels().values()) == list(awkward.columns)
        stata = reader.read()
    np.testing.assert_array_equal(stata.K_Y, awkward["K/Y"])
    assert list(stata.label) == LABELS
    with pytest.raises(sweep.InputError, match=r"\.csv"):
        analysis.export(awkward, tmp_path / "t.xlsx")


def test_latex_escapes_labels():
    assert (
        analysis.latex_escape(r"\x{a_b} 5% σ")
        == r"\textbackslash{}x\{a\_b\} 5\% \ensuremath{\sigma}"
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_a_latex_table_compiles_whatever_its_labels(awkward, tmp_path):
    everything = "".join(map(chr, [*range(1, 0x180), *range(0x391, 0x3F6), *range(0x2010, 0x2030)]))
    awkward.loc[0, "=label"] = everything
    analysis.export(awkward, tmp_path / "t.tex")
    page = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{t}\end{document}"
    (tmp_path / "page.tex").write_text(page)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-800:]
