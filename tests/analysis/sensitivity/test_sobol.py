import math

import numpy as np
import pytest
import xarray as xr
from SALib.analyze import sobol as salib

import sweep
from sweep import analysis

S1 = [0.3139, 0.4424, 0.0]
ST = [0.5576, 0.4424, 0.2437]


@pytest.fixture(scope="module")
def large(run_ishigami):
    return run_ishigami(8192, second_order=True)


@pytest.fixture(scope="module")
def medium(run_ishigami):
    return run_ishigami(1024).compute()


def only(cube):
    return next(name for name in cube.data_vars if cube[name].attrs["role"] == "output")


def test_ishigami(large):
    result = sweep.indices(large, only(large))
    assert list(result.parameter.values) == ["x1", "x2", "x3"]
    assert result.S1.dims == ("parameter",)
    np.testing.assert_allclose(result.S1, S1, atol=0.01)
    np.testing.assert_allclose(result.ST, ST, atol=0.01)
    assert result.S2.sel(parameter="x1", other="x3") == pytest.approx(0.2437, abs=0.01)
    assert result.S2_negligible.sel(parameter="x1", other="x2")
    assert result.enough and result.representative
    assert result.treatment == "No point failed."


def test_estimates_match_salib_with_narrower_intervals(large):
    problem = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[-math.pi, math.pi]] * 3}
    theirs = salib.analyze(problem, large[only(large)].values, num_resamples=300, seed=1)
    ours = sweep.indices(large, only(large), resamples=300)
    for name in ("S1", "ST", "S2"):
        known = np.isfinite(theirs[name])
        np.testing.assert_allclose(ours[name].values[known], theirs[name][known], atol=1e-12)
        half = (ours[f"{name}_high"] - ours[name]).values
        assert (half[known] < theirs[f"{name}_conf"][known] / 2).all()
    for name, exact in (("S1", S1), ("ST", ST)):
        assert ((ours[f"{name}_low"] <= exact) & (ours[f"{name}_high"] >= exact)).all()


def test_sobol_g(run):
    def g(x0=0.5, x1=0.5, x2=0.5, x3=0.5, x4=0.5, x5=0.5, x6=0.5, x7=0.5):
        pairs = zip((x0, x1, x2, x3, x4, x5, x6, x7), (0, 1, 4.5, 9, 99, 99, 99, 99), strict=True)
        return {"y": math.prod((abs(4 * x - 2) + a) / (1 + a) for x, a in pairs)}

    ranges = {f"x{i}": {"uniform": [0, 1]} for i in range(8)}
    result = sweep.indices(run(g, sample={"method": "sobol", "n": 4096, "parameters": ranges}), "y")
    np.testing.assert_allclose(result.S1[:4], [0.7162, 0.1790, 0.0237, 0.0072], atol=0.006)
    np.testing.assert_allclose(result.ST[:4], [0.7871, 0.2422, 0.0343, 0.0105], atol=0.006)


def test_one_failed_point_is_counted_and_harmless(medium, spoil):
    result = sweep.indices(spoil(medium, medium.sample == 17), only(medium))
    np.testing.assert_allclose(result.ST, ST, atol=0.03)
    np.testing.assert_allclose(result.S1, S1, atol=0.03)
    assert result.attrs["failed"] == 1 and result.used == 1023 and result.representative
    assert "1 of 5,120 points failed" in result.treatment
    assert "left out" in result.treatment and "1,023 of 1,024 blocks" in result.treatment


def test_a_failed_region_is_said_to_change_the_distribution(policy_cube, spoil):
    result = sweep.indices(spoil(policy_cube, policy_cube.a > 0.5), "level")
    assert not result.representative
    assert "no longer describe the stated distribution" in result.notes[0]
    # What is left is a on [0, 0.5], with a quarter of its variance.
    assert result.ST.sel(rule="tight", parameter="a") == pytest.approx(0.2, abs=0.05)


def test_a_small_sample_gets_bounds_marks_and_advice(run_ishigami):
    cube = run_ishigami(64)
    result = sweep.indices(cube, only(cube))
    assert ((result.S1_low < result.S1) & (result.S1 < result.S1_high)).all()
    assert ((result.ST_low < result.ST) & (result.ST < result.ST_high)).all()
    assert result.S1_negligible.sel(parameter="x3")
    assert not result.ST_negligible.sel(parameter="x2")
    assert not result.enough and "Raise N" in result.advice


def test_the_seed_fixes_the_intervals(medium):
    name = only(medium)
    xr.testing.assert_identical(sweep.indices(medium, name), sweep.indices(medium, name))
    assert (sweep.indices(medium, name, seed=1).S1_low != sweep.indices(medium, name).S1_low).all()


@pytest.mark.parametrize("method", ["sobol", "given-data", "pawn", "delta"])
@pytest.mark.parametrize(("scale", "offset"), [(1e-170, 0), (1e170, 0), (1, 1e8), (0.01, -273)])
def test_units_and_offset_do_not_matter(medium, method, scale, offset):
    name = only(medium)
    moved = medium.assign({name: medium[name].copy(data=medium[name].values * scale + offset)})
    before, after = (sweep.indices(c, name, method=method, resamples=20) for c in (medium, moved))
    for measure in before.measures:
        for ending in ("", "_low", "_high"):
            np.testing.assert_allclose(after[measure + ending], before[measure + ending], atol=1e-6)


def test_undefined_indices_are_nan_with_the_reason(policy_cube, spoil):
    cube = spoil(policy_cube, policy_cube.rule == "loose")
    cube["cost"] = cube.cost.copy(data=cube.cost.values * 0 + 0.1)
    result = sweep.indices(cube, "cost")
    assert result.S1.isnull().all() and result.ST_high.isnull().all()
    assert result.reason.sel(rule="tight") == "the output does not vary"
    assert "0 complete blocks" in result.reason.sel(rule="loose").item()
    assert list(result["failed"].values) == [0, 2048]


def test_every_cell_and_element_has_its_own_index(policy_cube):
    result = sweep.indices(policy_cube, ["level", "cost"])
    assert result.ST.dims == ("output", "parameter", "rule")
    np.testing.assert_allclose(result.ST.sel(output="level", parameter="a"), [0.5, 0.2], atol=0.01)
    path = sweep.indices(policy_cube.sel(rule="loose"), "path")
    t = np.arange(6)
    np.testing.assert_allclose(path.S1.sel(parameter="a"), t**2 / (t**2 + 1), atol=0.01)
    assert path.ST.values[0, 0] == 0 and path.ST_negligible.values[0, 0]


def test_a_paths_summary_is_weighted_by_variance(policy_cube):
    result = sweep.indices(policy_cube, "path", summary=True)
    assert result.ST.dims == ("parameter", "rule")
    np.testing.assert_allclose(result.ST.sel(parameter="a"), 55 / 61, atol=0.005)
    assert (result.ST_low < result.ST).all()


def test_the_trace_narrows_and_ends_at_the_indices(medium):
    name = only(medium)
    trace = analysis.convergence(medium, name)
    assert list(trace["n"].values) == [8, 16, 32, 64, 128, 256, 512, 1024]
    np.testing.assert_allclose(trace.ST_low.sel(n=1024), sweep.indices(medium, name).ST_low)
    start = sweep.indices(medium.isel(sample=slice(5 * 64)), name)
    np.testing.assert_allclose(trace.ST_low.sel(n=64), start.ST_low)
    width = trace.ST_high - trace.ST_low
    assert (width.sel(n=1024) < width.sel(n=64) / 2).all()


def test_correlated_inputs_get_one_index_as_a_group(run):
    def total(x1=0.0, x2=0.0, x3=0.0):
        return {"y": x1 + x2 + x3}

    sample = {
        "n": 2048,
        "parameters": {name: {"normal": {"mean": 0, "sd": 1}} for name in ("x1", "x2", "x3")},
        "correlations": [["x1", "x2", 0.5]],
    }
    grouped = run(total, sample={**sample, "method": "sobol", "groups": {"pair": ["x1", "x2"]}})
    for cube in (grouped, run(total, sample={**sample, "method": "lhs"})):
        result = sweep.indices(cube, "y")
        assert not {"x1", "x2"} & set(result.parameter.values)
        np.testing.assert_allclose(result.S1, [0.75, 0.25], atol=0.035)


def test_an_unfinished_cube_uses_only_the_start_of_its_design(medium, spoil):
    name = only(medium)
    late = spoil(medium, (medium.sample >= 5 * 256) & (medium.x1 > -2), status=0)
    result = sweep.indices(late, name)
    np.testing.assert_allclose(result.ST, sweep.indices(medium.isel(sample=slice(1280)), name).ST)
    assert "remain to be solved" in result.treatment
    with pytest.raises(sweep.InputError, match="not solved yet"):
        sweep.indices(spoil(medium, medium.x1 > 0, status=0), name)


@pytest.mark.parametrize(
    "cut",
    [
        lambda cube: cube.isel(sample=slice(1, 501)),
        lambda cube: cube.isel(sample=slice(499)),
        lambda cube: cube.sortby("x1"),
        lambda cube: cube.sortby("x1").drop_vars("sample"),
        lambda cube: cube.drop_vars("solve_message").where(cube.x1 > 0),
        lambda cube: cube.isel(sample=3),
    ],
)
def test_a_selection_that_breaks_the_design_is_refused(medium, cut):
    with pytest.raises(sweep.InputError):
        sweep.indices(cut(medium), only(medium))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"output": "levle"}, "Did you mean 'level'"),
        ({"output": ["level", "path"]}, "different dimensions"),
        ({"method": "morris"}, "It suits: sobol, given-data"),
        ({"method": "sobel"}, "Did you mean 'sobol'"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"resamples": 1}, "10 or more"),
    ],
)
def test_bad_requests(policy_cube, options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.indices(policy_cube, **options)


def test_a_grid_has_no_indices(policy_grid):
    assert analysis.methods_for(policy_grid) == ()
    with pytest.raises(sweep.InputError, match="need a sample"):
        sweep.indices(policy_grid, "level")


def test_a_calibration_target_has_no_indices_and_the_adjusted_parameter_has(run):
    def model(a=0.5, b=0.5, c=1.0):
        return {"y": np.exp(c) * (1 + a) + 0.1 * b}

    unit = {"uniform": [0, 1]}
    cube = run(
        model,
        sample={"method": "sobol", "n": 16, "parameters": {"a": unit, "b": unit}},
        calibrate={"adjust": ["c"], "targets": {"y": 5}},
    )
    pinned = sweep.indices(cube, "y")
    assert pinned.ST.isnull().all() and "target" in pinned.reason.item()
    default = sweep.indices(cube)
    assert default.attrs["output"] == ["c"] and default.ST[0, 0] > 0.5
