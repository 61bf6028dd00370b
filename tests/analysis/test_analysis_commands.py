import io
import json
from contextlib import redirect_stdout

import pandas as pd
import pytest
import typer

import sweep
from sweep.cli.claims import claims
from sweep.cli.frontier import frontier
from sweep.cli.indices import indices
from sweep.cli.query import query

app = typer.Typer()
for function in (indices, claims, frontier, query):
    app.command()(function)


def call(command, cube, *arguments):
    words = [command, cube.encoding["source"], *map(str, arguments)]
    # With click 8.1, typer's own runner would mix in standard error.
    with redirect_stdout(io.StringIO()) as printed:
        app(words, standalone_mode=False)
    return printed.getvalue()


def test_indices(policy_cube, tmp_path):
    text = call("indices", policy_cube, "-o", tmp_path / "all.csv")
    assert "Sobol indices of level, with 95% intervals" in text and "variance-weighted" in text
    assert len(pd.read_csv(tmp_path / "all.csv")) == 3 * 2 * 2
    found = json.loads(call("indices", policy_cube, "level", "-s", "rule=loose", "--json"))
    rows = found["outputs"]["level"]["indices"]
    assert [(row["parameter"], round(row["ST"], 1)) for row in rows] == [("b", 0.8), ("a", 0.2)]
    assert found["failures"]["failed"] == 0
    assert "~ not distinguishable from 0" in call("indices", policy_cube, "path", "--each")
    trace = json.loads(call("indices", policy_cube, "cost", "--trace", "--json"))
    assert {row["n"] for row in trace["outputs"]["cost"]["indices"]} == {2**k for k in range(3, 10)}


@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        ({"method": "sobol", "n": 128, "second_order": True}, "S2"),
        ({"method": "lhs", "n": 400}, "Given-data first-order indices"),
    ],
)
def test_indices_name_where_failures_cluster(run, sample, expected):
    def model(a=0.5, b=0.5):
        if a > 0.75:
            raise ValueError("[bold]too high")
        return a * b

    unit = {"uniform": [0, 1]}
    text = call("indices", run(model, sample={**sample, "parameters": {"a": unit, "b": unit}}))
    assert expected in text and "[bold]too high" in text
    assert "Failures cluster where a > 0.75 " in text
    assert "no longer describe the stated distribution" in text


def test_claims(policy_cube):
    assert "It fails when a > 0.7 and b < 0.4 (coverage 100%" in call("claims", policy_cube)
    found = json.loads(call("claims", policy_cube, "level > -1", "--json"))["level > -1"]
    assert found["share"] == 1 and found["rule"] is None and found["distance"] is None


def test_frontier(policy_cube, tmp_path):
    assert "trade (minimize level, cost)" in call("frontier", policy_cube)
    asked = ["--minimize", "level,cost", "--plot", tmp_path / "f.svg", "--json"]
    found = json.loads(call("frontier", policy_cube, *asked))
    assert len(found["frontier"]) == len(sweep.frontier(policy_cube, minimize=["level", "cost"]))
    assert "<svg" in (tmp_path / "f.svg").read_text("utf-8")


def test_query(policy_grid):
    rows = json.loads(call("query", policy_grid, "-s", "a=0.3", "-s", "b=:0.1", "--json"))
    assert [row["level"] for row in rows] == pytest.approx([0.3, 0.6, 0.4, 0.8])
    text = call("query", policy_grid, "level", "--by", "size", "--stat", "count,max", "--csv")
    assert text.split() == ["size,output,count,max", "usual,level,121,2.0", "double,level,121,4.0"]
    assert call("query", policy_grid, "level", "--sort", "-level", "--limit", 1).split()[-1] == "4"
    assert json.loads(call("query", policy_grid, "--where", "a > 1", "--json")) == []
    with pytest.raises(sweep.InputError, match="DIM=LABEL"):
        call("query", policy_grid, "-s", "a")
