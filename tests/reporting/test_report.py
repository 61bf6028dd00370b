import json
import re
import shlex
from pathlib import Path

import pytest
import xarray as xr
from typer.testing import CliRunner

import sweep
from sweep.cli.main import app
from sweep.reporting.sections import influence
from sweep.reporting.view import View
from tests.reporting.readers import browse, typeset, words
from tests.reporting.toys import ODD

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def unfinished(cube, waiting):
    cube = cube.compute().copy(deep=True)
    for name, variable in cube.data_vars.items():
        if name == "solve_status" or variable.attrs["role"] != "diagnostic":
            kept = variable.where(~waiting, *[0] * (name == "solve_status"))
            cube[name] = kept.assign_attrs(variable.attrs)
    return cube


@pytest.fixture(scope="module")
def awkward(toy, tmp_path_factory):
    """One appendix of odd labels, failures, a constant, an infinite axis and a single point."""
    cubes = [toy(name) for name in ("odd", "fragile", "hopeless", "infinite", "point")]
    return sweep.report(cubes, tmp_path_factory.mktemp("awkward"), title=ODD)


@pytest.fixture
def page(tmp_path, monkeypatch):
    """The words of an appendix. Its figures are drawn, but not rendered, which takes longer."""
    for step in ("settle", "as_bytes"):
        monkeypatch.setattr(f"sweep.reporting.figures.style.{step}", lambda *_: b"")
    return lambda cube, **options: words(sweep.report(cube, tmp_path / "r", **options).html)


def test_labels_stay_text_in_latex(awkward):
    printed = typeset(awkward.standalone)
    assert "50% & $x_1$ #2 {a} ~b^ \\input{c}" in printed
    assert "[U+4E2D][U+6587]" in printed


def test_labels_stay_text_in_a_browser(awkward, tmp_path):
    seen = browse(awkward.html, tmp_path)
    assert seen["title"] == ODD
    assert f"ValueError: {ODD}" in seen["text"] and "中文" in seen["text"]


def test_names_that_differ_in_case_or_have_a_slash_keep_their_own_values(awkward):
    assert "($) k σ = 1" in words(awkward.html)
    assert "_hidden 13 2 −2" in words(awkward.html)


def test_failures_are_counted_located_and_explained(awkward, toy):
    page, failed = words(awkward.html), int((toy("fragile").a > 0.9).sum())
    assert f"{failed} of 256 points failed. Each block with a failed point was left out" in page
    assert "Failures cluster when a > 0.9: this region has 100% of the failures" in page
    assert "no longer describe the stated distribution" in page
    assert "0 solved and 3 failed" in page and "no equilibrium" in page


def test_a_constant_an_infinite_axis_and_one_point(awkward):
    page = words(awkward.html)
    assert "The indices of flat are undefined: the output does not vary." in page
    assert "it fails exactly when Ψ = ∞." in page
    assert "The study has one point." in page


def test_the_text_cites_every_exhibit_by_the_number_of_its_caption(awkward):
    page = awkward.html.read_text("utf-8")
    cited = re.findall(r'(Table|Figure)\u00a0<a href="#([^"]+)">([^<]+)</a>', page)
    shown = re.findall(r'<figure id="([^"]+)">.*?<b>(\w+) ([\w.]+)\.</b>', page, re.DOTALL)
    assert set(cited) == {(kind, key, number) for key, kind, number in shown} != set()


def test_it_has_each_part_and_the_computed_numbers(toy, page):
    cube = toy("sobol")
    printed, total = page(cube), sweep.indices(cube, "total").ST.values
    assert f"largest total index is that of a ({total[0]:.3f}), then b ({total[1]:.3f})" in printed
    assert f"{int((cube.a < 0.75).sum())} of 1,024" in printed
    assert f"The efficient set has {len(sweep.frontier(cube))} of 1,024 points" in printed
    for part in (
        "What varies",
        "largest interactions",
        "Solver diagnostics",
        "Saltelli, A. (2002)",
    ):
        assert part in printed


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("lhs", "Given-data first-order indices"),
        ("morris", "Morris, M. D. (1991)"),
        ("oat", "a 0.857 0.667"),
        ("grid", "from 0 (a = 0, b = 0, regime = calm) to 9 (a = 2, b = 4, regime = wild)"),
    ],
)
def test_each_design_gets_its_own_account(toy, page, name, said):
    assert said in page(toy(name), outputs="total")


def test_an_unfinished_run_says_so_and_gives_no_biased_indices(toy, page):
    cube = toy("sobol")
    printed = page(unfinished(cube, cube.a > 0.5), outputs="total")
    assert "The run is unfinished" in printed and "No sensitivity indices are given" in printed
    assert "0 solved and 1,024 not yet run" in page(unfinished(cube, cube.a >= 0))


def test_the_largest_index_is_named_even_if_its_interval_includes_zero(toy):
    result = xr.Dataset(
        {"ST": ("parameter", [0.4, 0.3]), "ST_negligible": ("parameter", [True, False])},
        {"parameter": ["a", "b"]},
        {"measures": ["ST"]},
    )
    said = influence._finding(View(toy("sobol")), "total", {}, result)
    assert "(0.400), which cannot be told from zero" in said and "0.300" not in said


def test_its_commands_reproduce_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.py").write_text("def f(a=1.0):\n    return {'y': 3 * a, 'z': a}\n")
    Path("s.yaml").write_text("model: m.py:f\ngrid: {a: [1, 2]}\n")
    sweep.run("s.yaml", "a cube.zarr", engine="inline")
    title = "A title that is long enough to take the command over two lines"
    first = sweep.report("a cube.zarr", "first", title=title, outputs="y")
    printed = re.search("<pre>(.*)</pre>", first.html.read_text("utf-8"), re.DOTALL)[1]
    run, report = printed.replace("&#39;", "'").replace("\\\n", "").splitlines()
    assert shlex.split(run) == ["sweep", "run", "s.yaml", "-o", "a cube.zarr"]
    done = CliRunner().invoke(app, [*shlex.split(report)[1:], "--json"])
    assert Path(json.loads(done.stdout)["html"]).read_bytes() == first.html.read_bytes()


def test_only_its_own_files_are_replaced(toy, tmp_path):
    (old,) = sweep.report(toy("point"), tmp_path).figures
    mine = old.with_name("mine.pdf")
    mine.write_text("mine")
    assert sweep.report(toy("hopeless"), tmp_path).figures == ()
    assert mine.exists() and not old.exists()
    (tmp_path / "appendix.tex").write_text("My own appendix")
    with pytest.raises(sweep.InputError, match="not written by macrosweep"):
        sweep.report(toy("hopeless"), tmp_path)


def test_a_wrong_request_says_why(toy, tmp_path):
    with pytest.raises(sweep.InputError, match="Did you mean 'total'"):
        sweep.report(toy("point"), tmp_path, outputs="totl")
    with pytest.raises(sweep.InputError, match="is a cube"):
        sweep.report(toy("point"), toy("point").encoding["source"])
