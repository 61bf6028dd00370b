"""What a referee asks first: the verdicts, their margins, and what could be wrong."""

import json
import re

import pytest

import sweep
from sweep.cube.info import RECORDS
from tests.reporting.readers import typeset

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def summary(printed):
    return printed.partition(" A.2 ")[0]


def test_the_first_page_stands_alone(toy, tmp_path):
    written = sweep.report(toy("bowl"), tmp_path, outputs="total")
    first = typeset(written.standalone, pages=1)
    # total = 2a + b is 1.25 at a = 0.5 and b = 0.25.
    assert re.search(r"Holds at the baseline 1\.25 \(< 1\.5\) 0\.25 \S+ a \(0\.625\)", first)
    assert re.search(r"Fails at the baseline 1\.25 \(> 2\) −0\.75 \S+ a \(0\.875\)", first)
    assert re.search(r"Holds 1\.25 \(> −1\) 2\.2 100%", first)
    assert "An audit solved" in first and "Figure A.1." in first and "Design" not in first


def test_breakdown_values_and_the_nearest_reversal(toy, page):
    printed = page(toy("bowl"), outputs="total")
    # The nearest point of 2a + b = 1.5 lies along (2, 1) from the baseline.
    assert re.search(
        r"holds at the baseline a 0\.5 – 0\.625 0\.(6|59|60)\d? b 0\.25 – 0\.5 ", printed
    )
    assert "Moving only a from 0.5 to 0.875 makes it hold" in printed
    assert "No parameter alone overturns it" in printed
    assert "traced by optimisation" in printed and "The baseline is not efficient" in printed


def test_a_cube_without_records_has_no_baseline_and_says_that_it_has_no_audit(toy, page):
    cube = toy("bowl").copy()
    cube.attrs = {key: value for key, value in cube.attrs.items() if key not in RECORDS}
    printed = page(cube, outputs="total")
    assert "No audit of the solutions is recorded" in printed and "Mixed" in summary(printed)
    assert "Breakdown" not in printed and "at the baseline" not in summary(printed)


def test_a_grid_verdict_gives_values(toy, page):
    printed = page(toy("reforms"))
    assert "> 0.62. Fails −0.9 (> 0.62) −1.5 0 of 1" in printed and "1.24" not in printed
    assert "Nothing (baseline)" in printed


def test_it_repeats_the_audit_and_the_models_notes(toy, page):
    cube = toy("point").copy()
    audit = {"checked": 3, "differ": 1, "random": False, "unread": ["sigma"]}
    model = json.loads(cube.attrs["model"]) | {"notes": ["The moments are first-order."]}
    cube.attrs["audit"] = json.dumps(audit | {"warnings": ["A cold start gave another result."]})
    cube.attrs["model"] = json.dumps(model)
    first = summary(page(cube))
    for said in (
        "At 1 the results differed",
        "gave another result",
        "never reads σ",
        "first-order",
    ):
        assert said in first


def test_indeterminacy_is_a_finding_and_no_failure(toy, page):
    cube = toy("keynes")
    printed, share = page(cube), float((cube.solve_status == 1).mean())
    assert f"unique stable solution at {share:.1%} of the 200 points" in summary(printed)
    assert re.search(r"indeterminate \w+ when ϕ [<≤] (1\b|1\.0|0\.99)", printed)
    assert re.search(r"has no stable solution \w+ when ρ [>≥] (1\b|1\.0|0\.99)", printed)
    assert not re.search("[Ff]ailed", printed) and "Blanchard, O. J." in printed
    # At the baseline, p has the standard deviation 2 / sqrt(0.75), and u has 36% of y's variance.
    assert "p 2.31 [" in printed and "y 36 64" in printed


def test_a_report_shows_as_links_in_a_notebook(toy, tmp_path, monkeypatch, unrendered):
    monkeypatch.chdir(tmp_path)
    shown = sweep.report(toy("point"), "my report")._repr_html_()
    assert 'href="my%20report/appendix.html"' in shown and "my%20report/figures/" in shown


def test_failures_show_as_tables_in_a_notebook(toy):
    found = sweep.failures(toy("fragile"))
    cells = re.findall("<td>(.*)</td>", found._repr_html_())
    assert cells[:2] == ["solved", str(found.points - found.failed)]
    assert cells[2:4] == [str(item) for item in next(iter(found.statuses.items()))]
