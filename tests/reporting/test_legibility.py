"""Figures that show their result: the baseline, the start of a path, every policy."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import sweep
from sweep.reporting import labels
from tests.reporting.readers import collisions

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def marked(ax, gid):
    return [line for line in ax.lines if line.get_gid() == gid]


def legend(figure):
    return [entry.get_text() for entry in figure.legends[0].get_texts()]


def test_a_sample_shows_its_baseline(toy):
    def baseline(*what, **options):
        (line,) = marked(sweep.plot(toy("bowl"), *what, **options).axes[0], "baseline")
        return line

    assert baseline("distribution", "total").get_xdata()[0] == 1.25
    assert baseline("response", "total").get_xydata().tolist() == [[0.5, 1.25]]
    assert baseline("claim", claim="low").get_xydata().tolist() == [[0.5, 0.25]]
    assert baseline("frontier").get_xydata().tolist() == [[0.3125, 0.3125]]


def test_responses_are_a_row_a_shock_with_the_baseline(toy):
    axes = sweep.plot(toy("keynes"), "impulses").axes
    impacts = [marked(ax, "baseline")[0].get_ydata()[0] for ax in axes]
    assert impacts == pytest.approx([1, 0, 2 / 1.5, -2])
    assert [ax.get_title() for ax in axes[:2]] == ["$y$", "$p$"]
    assert [ax.get_ylabel() for ax in axes[::2]] == ["$u$", "$v$"]


def test_the_determinacy_map_tells_many_solutions_from_none(toy):
    cube = toy("keynes")
    ax = sweep.plot(cube, "determinacy", x="phi", y="rho").axes[0]
    unique, many, none = (dots.get_offsets() for dots in ax.collections)
    assert len(none) == (cube.rho >= 1).sum() and none[:, 1].min() >= 1
    assert many[:, 0].max() < 1 <= unique[:, 0].min()


def test_a_short_recession_is_no_sliver_and_no_lines_overprint(toy):
    figure = sweep.plot(toy("recession"), "paths")
    ax = figure.axes[0]
    start, recovered = (ax.transScale + ax.transLimits).transform([(0, 0), (8, 0)])[:, 0]
    assert recovered - start > 0.3 and ax.get_xlim()[1] > 180
    assert legend(figure) == ["Depth = 1 (baseline)", "Depth = 2", "Depth = 3"]
    assert collisions(figure) == []


def test_a_window_replaces_the_stretch_and_rescales_the_height(toy):
    ax = sweep.plot(toy("recession"), "debt", windows={"quarter": (100, 200)}).axes[0]
    assert (ax.get_xscale(), ax.get_xlim()) == ("linear", (100, 200))
    assert ax.get_ylim()[1] == pytest.approx(3 * np.exp(-100 / 60), rel=0.1)


def test_a_laffer_curve_has_ticks_its_peak_and_the_baseline(toy):
    revenue, loss = sweep.plot(toy("laffer")).axes
    assert marked(revenue, "peak")[0].get_xydata().tolist() == [[0.5, 0.25]]
    assert marked(revenue, "baseline")[0].get_xdata()[0] == 0.3
    assert not marked(loss, "peak") and marked(loss, "zero")
    assert sum(0 <= tick <= 0.75 for tick in revenue.get_xticks()) >= 4


def test_policies_are_named_on_a_frontier_and_not_joined(toy):
    ax = sweep.plot(toy("reforms"), "frontier").axes[0]
    assert {label.get_text() for label in ax.texts} == {
        "Nothing",
        *(f"Plan {i}" for i in range(1, 11)),
    }
    assert ax.lines[0].get_linestyle() == "None"


def test_a_profile_shows_every_policy(toy):
    ax = sweep.plot(toy("reforms"), "by_age").axes[0]
    assert np.asarray(ax.collections[0].get_array()) == pytest.approx(toy("reforms").by_age.values)
    assert marked(sweep.plot(toy("reforms"), "growth").axes[0], "zero")


def test_a_parameter_without_effect_is_not_among_those_that_matter(toy):
    figure = sweep.plot(toy("sobol"), "response", "total")
    assert [ax.get_xlabel() for ax in figure.axes] == ["$a$", "$b$"]
    assert legend(sweep.plot(toy("sobol"), "indices-over-time")) == ["$a$", "$b$"]


def test_it_draws_in_the_users_axes_and_leaves_the_rest_alone(toy):
    figure = Figure(figsize=(9, 3))
    left, middle, right = figure.subplots(1, 3)
    assert sweep.plot(toy("laffer"), ax=left) is figure
    assert left.lines[0].get_ydata() == pytest.approx(toy("laffer").revenue.values)
    assert not middle.has_data() and figure.axes == [left, middle, right]
    assert figure.get_size_inches().tolist() == [9, 3] and not figure.legends
    sweep.plot(toy("recession"), ax=[middle, right])
    assert [middle.get_title().split("\n")[0], right.get_title()] == ["Output", "Debt"]
    with pytest.raises(sweep.InputError, match="has 2 panels, and `ax` gives 1"):
        sweep.plot(toy("laffer"), "response", ["revenue", "loss"], ax=left)


@pytest.mark.parametrize(
    ("typed", "shown"), [("table1", "table 1"), ("fast_repay", "fast repay"), ("PL2", "PL2")]
)
def test_a_label_written_as_code_is_shown_as_words(typed, shown):
    assert labels.value(typed) == shown


def test_advice_on_setting_a_parameter_stays_out_of_its_name(toy):
    cube = toy("laffer").copy()
    cube["rate"].attrs["long_name"] = "New tax rate, if stated"
    assert sweep.plot(cube, "revenue").axes[0].get_xlabel() == "New tax rate"
