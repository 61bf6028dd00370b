import re

import pytest
import xarray as xr

import sweep
from sweep.reporting.sections import findings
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
    assert re.search(r"The solver fails \w+ when a > 0\.9", page)
    assert "no longer describe the stated distribution" in page
    assert "0 solved points and 3 failed" in page and "no equilibrium" in page


def test_a_constant_an_infinite_axis_and_one_point(awkward):
    page = words(awkward.html)
    assert "The indices of flat are undefined: the output does not vary." in page
    assert "It fails exactly when Ψ = ∞." in page
    assert "The study has one point." in page


def test_the_text_cites_every_exhibit_by_the_number_of_its_caption(awkward):
    page = awkward.html.read_text("utf-8")
    cited = re.findall(r'(Table|Figure)\u00a0<a href="#([^"]+)">([^<]+)</a>', page)
    shown = re.findall(r'<figure id="([^"]+)">.*?<b>(\w+) ([\w.]+)\.</b>', page, re.DOTALL)
    assert set(cited) == {(kind, key, number) for key, kind, number in shown} != set()


def test_it_has_each_part_and_the_computed_numbers(toy, page):
    cube = toy("sobol")
    printed, total = page(cube), sweep.indices(cube, "total").ST.values
    assert re.search(f"is a, with a total index of [^;]*{total[0]:.2f}", printed)
    assert "never reads" in printed and "below 0.02" not in printed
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
        ("lhs", "Emulated Sobol indices"),
        ("morris", "Morris, M. D. (1991)"),
        ("oat", "a 0.857 0.667"),
        ("grid", "(b = 1, regime = calm), there is a steady rise in total, from 1 to 5"),
    ],
)
def test_each_design_gets_its_own_account(toy, page, name, said):
    assert said in page(toy(name), outputs="total")


def test_an_unfinished_run_says_so_and_gives_no_biased_indices(toy, page):
    cube = toy("sobol")
    printed = page(unfinished(cube, cube.a > 0.5), outputs="total")
    assert "The run is unfinished" in printed and "No sensitivity indices are given" in printed
    assert "0 solved points and 1,024 not yet run" in page(unfinished(cube, cube.a >= 0))


def test_no_parameter_is_said_to_lead_if_the_largest_interval_includes_zero(toy):
    result = xr.Dataset(
        {"ST": ("parameter", [0.4, 0.3]), "ST_negligible": ("parameter", [True, False])},
        {"parameter": ["a", "b"]},
        {"measures": ["ST"]},
    )
    (said,) = findings.leading(View(toy("sobol")), [("total", {}, result)])
    assert said == "For total output, even the largest index cannot be told from zero."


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
