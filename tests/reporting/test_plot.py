import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import sweep
from sweep.cli.main import app
from sweep.reporting import KINDS
from sweep.reporting.view import View
from tests.reporting.readers import collisions

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

EXAMPLES = {
    "indices": ("lhs", {"by": "regime"}),
    "indices-over-time": ("sobol", {}),
    "convergence": ("sobol", {}),
    "tornado": ("sobol", {}),
    "response": ("oat", {}),
    "distribution": ("lhs", {}),
    "heatmap": ("sobol", {"claim": "small"}),
    "claim": ("grid", {"claim": "low_a"}),
    "failures": ("fragile", {}),
    "paths": ("table", {}),
    "fan": ("grid", {"by": "regime"}),
    "frontier": ("grid", {}),
    "drivers": ("sobol", {}),
    "determinacy": ("keynes", {}),
    "impulses": ("keynes", {}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_data_and_no_overlapping_labels(toy, kind):
    name, options = EXAMPLES[kind]
    figure = sweep.plot(toy(name), kind, **options)
    assert isinstance(figure, Figure)
    assert all(ax.has_data() for ax in figure.axes)
    assert collisions(figure) == []


@pytest.mark.parametrize("kind", ["indices", "tornado"])
def test_names_that_take_two_lines_do_not_overlap(toy, kind):
    cube = toy("lhs").copy()
    long = {"long_name": "Interest rate response to next week's share sick"}
    cube = cube.assign_coords({p: cube[p].assign_attrs(long) for p in ("a", "b", "sigma")})
    figure = sweep.plot(cube, kind, "total")
    assert all("\n" in tick.get_text() for tick in figure.axes[0].get_yticklabels())
    assert collisions(figure) == []


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("sobol", "indices"),
        ("morris", "indices"),
        ("oat", "tornado"),
        ("grid", "heatmap"),
        ("point", "paths"),
        ("hopeless", "failures"),
        ("keynes", "impulses"),
    ],
)
def test_the_default_suits_the_cube(toy, name, kind):
    assert sweep.plot(toy(name)).get_label() == kind


def test_bars_and_whiskers_are_the_indices_in_order(toy):
    (ax,) = sweep.plot(toy("sobol"), "total").axes
    total = sweep.indices(toy("sobol"), "total")
    assert [bar.get_width() for bar in ax.containers[0]] == pytest.approx(total["ST"].values)
    whiskers = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert whiskers == pytest.approx(np.c_[total["ST_low"], total["ST_high"]])
    assert (whiskers[:, 0] <= [0.8, 0.2, 0]).all() and (whiskers[:, 1] >= [0.8, 0.2, 0]).all()
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["$a$", "$b$", r"$\sigma $"]
    assert ax.get_title() == "Total output"


def test_the_index_of_a_falls_along_the_path(toy):
    first, second = sweep.plot(toy("sobol"), "indices-over-time").axes[0].lines[:2]
    ends = sorted(tuple(np.round(line.get_ydata()[[0, -1]], 1)) for line in (first, second))
    assert ends == [(0, 1), (1, 0)]


def test_a_tornado_runs_from_the_baseline_to_each_end(toy):
    low, high = sweep.plot(toy("oat"), "tornado", "total").axes[0].containers
    assert [bar.get_x() for bar in low] == [3, 3]
    assert [bar.get_width() for bar in low] == pytest.approx([-2, -0.5])
    assert [bar.get_width() for bar in high] == pytest.approx([4, 0.5])


def test_a_hidden_dimension_is_held_at_the_baseline_and_named(toy):
    figure = sweep.plot(toy("grid"), "response", "total", x="a", by="regime")
    wild, calm = figure.axes[0].lines[:2]
    assert calm.get_ydata() == pytest.approx(2 * calm.get_xdata() + 1)
    assert wild.get_ydata() == pytest.approx(2 * wild.get_xdata() + 2)
    assert figure.get_suptitle() == "$b$ = 1"
    moved = sweep.plot(toy("grid"), "response", "total", x="a", by="regime", select={"b": 3})
    assert moved.axes[0].lines[1].get_ydata()[0] == 3
    assert moved.get_suptitle() == "$b$ = 3"


def test_an_infinite_baseline_is_nearest_to_the_largest_value(toy):
    cube = toy("infinite").isel(Psi=slice(3))
    assert View(cube).hold(["Psi"]) == {"Psi": 2}
    assert sweep.claims(cube, {"c": "flow < 0"})["c"].nearest["Psi"] == 1


def test_a_heat_map_has_the_values_and_the_claims_boundary(toy):
    ax = sweep.plot(toy("grid"), "heatmap", "total", x="a", y="b", claim="low_a").axes[0]
    expected = toy("grid")["total"].sel(regime="calm").transpose("b", "a").values
    assert np.asarray(ax.collections[0].get_array()) == pytest.approx(expected)
    (boundary,) = (c for c in ax.collections if c.get_gid() == "boundary")
    ends = np.array(boundary.get_segments())
    assert ends[:, :, 0] == pytest.approx(np.full((9, 2), 1.1))


def test_a_falling_axis_keeps_each_value_in_its_place(toy):
    flipped = toy("grid").isel(a=slice(None, None, -1))
    maps = [
        sweep.plot(cube, "heatmap", "total").axes[0].collections[0]
        for cube in (toy("grid"), flipped)
    ]
    assert (maps[0].get_array() == maps[1].get_array()).all()


def test_a_failure_map_marks_exactly_the_failed_points(toy):
    cube = toy("fragile")
    solved, failed = sweep.plot(cube, "failures").axes[0].collections
    assert len(failed.get_offsets()) == (cube["a"] > 0.9).sum() > 0
    assert solved.get_offsets()[:, 0].max() <= 0.9 < failed.get_offsets()[:, 0].min()


def test_a_fan_has_the_median(toy):
    median = sweep.plot(toy("sobol"), "fan").axes[0].lines[0].get_ydata()
    assert median == pytest.approx(toy("sobol")["path"].median("sample").values)


def test_a_flat_tail_is_out_of_sight_unless_the_axis_is_named(toy):
    (ax,) = sweep.plot(toy("fading")).axes
    assert 33 < ax.get_xlim()[1] < 60 and len(ax.lines[0].get_xdata()) == 400
    assert sweep.plot(toy("fading"), x="quarter").axes[0].get_xlim()[1] >= 399


def test_a_frontier_of_expressions(toy):
    goals = {"minimize": ["2 * total"], "maximize": ["-net_cost"]}
    ax = sweep.plot(toy("grid"), frontier=goals).axes[0]
    assert ax.lines[0].get_xdata() == pytest.approx(4 * np.linspace(0, 1, 6))
    assert ax.get_ylabel() == "−net cost"


@pytest.mark.parametrize(
    ("ending", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml"), ("png", b"\x89PNG")]
)
def test_odd_labels_are_saved_in_each_format(toy, tmp_path, ending, start):
    sweep.plot(toy("odd"), "K", out=tmp_path / "new" / f"odd.{ending}")
    content = (tmp_path / "new" / f"odd.{ending}").read_bytes()
    assert content.startswith(start)
    assert b"<script" not in content and b"/Type3" not in content


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("sobol", {"kind": "tornados"}, "Did you mean 'tornado'"),
        ("sobol", {"output": "totl"}, "Did you mean 'total'"),
        ("sobol", {"kind": "fan", "output": "total"}, "is one number"),
        ("sobol", {"kind": "tornado", "output": "path"}, "runs over week"),
        ("sobol", {"kind": "tornado", "x": "a"}, "no use for x"),
        ("sobol", {"out": "figure.jpg"}, ".pdf, .svg or .png"),
        ("sobol", {"frontier": {"minimise": ["total"]}}, "Did you mean 'minimize'"),
        ("grid", {"kind": "indices"}, "need a sample"),
        ("grid", {"kind": "claim"}, "one of low_a, wild_is_higher"),
        ("grid", {"kind": "heatmap", "x": "sigma"}, "not an axis"),
        ("grid", {"windows": {"totl": (0, 1)}}, "Did you mean 'total'"),
        ("grid", {"windows": {"a": (1, 0)}}, "low below high"),
        ("grid", {"ax": "left"}, "matplotlib Axes"),
        ("grid", {"kind": "impulses"}, "stochastic model"),
        ("point", {"kind": "response"}, "one point"),
        ("hopeless", {"kind": "heatmap"}, "3 of 3 points failed"),
        ("fragile", {"kind": "indices", "output": "flat"}, "undefined"),
    ],
)
def test_a_wrong_request_says_why(toy, name, options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.plot(toy(name), **options)


def test_matplotlibs_settings_are_left_alone(toy, tmp_path):
    with mpl.rc_context({"font.size": 30, "text.usetex": True}):
        before = dict(mpl.rcParams)
        sweep.plot(toy("point")).savefig(tmp_path / "paths.png")
        assert dict(mpl.rcParams) == before


def test_a_figure_needs_neither_pyplot_nor_a_solver(toy):
    script = (
        "import sys, sweep; sweep.plot(sys.argv[1]);"
        "print({'matplotlib.pyplot', 'ray', 'numba', 'tests'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, toy("oat").encoding["source"]]
    assert subprocess.check_output(command, text=True).strip() == "set()"


def test_the_command_names_the_file_after_the_cube_and_the_kind(toy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = ["plot", toy("grid").encoding["source"], "total", "--select", "b=2"]
    assert CliRunner().invoke(app, arguments).stdout == "grid-response.pdf\n"
    assert (tmp_path / "grid-response.pdf").read_bytes().startswith(b"%PDF")


def test_a_baseline_far_outside_the_sample_does_not_choose_a_claims_axes(tmp_path):
    def model(openness=np.inf, a=0.5, b=0.5):
        return {"y": a + b + 0 / openness}

    ranges = {name: {"uniform": [0.01, 1]} for name in ("openness", "a", "b")}
    sample = {"method": "qmc", "n": 128, "parameters": ranges}
    study = {"model": model, "sample": sample, "claims": {"low": "y < 1.8"}, "search": False}
    cube = sweep.run(study, engine="inline")
    assert next(iter(sweep.claims(cube)["low"].moves)) == "openness"
    ax = sweep.plot(cube, "claim").axes[0]
    assert {ax.get_xlabel(), ax.get_ylabel()} == {"$a$", "$b$"}
    sweep.report(cube, tmp_path / "appendix")  # with no warning of a division by zero
