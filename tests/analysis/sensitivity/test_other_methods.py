import math

import numpy as np
import pytest
from SALib.analyze import delta, morris, pawn, rbd_fast

import sweep
from sweep import analysis

NAMES = ["x1", "x2", "x3"]
PROBLEM = {"num_vars": 3, "names": NAMES, "bounds": [[-math.pi, math.pi]] * 3}


def arrays(cube):
    output = sweep.cube.describe(cube).outputs[0]
    return np.column_stack([cube[name] for name in NAMES]), cube[output].values


def first(cube, **options):
    return sweep.indices(cube, **options).isel(output=0)


@pytest.fixture(scope="module")
def hypercube(run_ishigami):
    return run_ishigami(4000, "lhs").compute()


def test_a_hypercube_gets_a_given_data_method_named_as_such(hypercube):
    result = first(hypercube)
    assert result.method == "given-data" and "given-data estimates" in result.notes[0]
    assert result.ST.isnull().all()
    np.testing.assert_allclose(result.S1, [0.3139, 0.4424, 0], atol=0.03)
    np.testing.assert_allclose(
        result.S1, rbd_fast.analyze(PROBLEM, *arrays(hypercube), seed=1)["S1"], atol=0.015
    )
    assert list(result.S1_negligible.values) == [False, False, True]
    with pytest.raises(sweep.InputError, match="It suits: given-data, pawn, delta"):
        sweep.indices(hypercube, method="sobol")


def test_pawn_matches_salib(hypercube):
    theirs = pawn.analyze(PROBLEM, *arrays(hypercube))["median"]
    np.testing.assert_allclose(first(hypercube, method="pawn").pawn, theirs, atol=0.01)


def test_delta_is_close_to_salibs(hypercube):
    x, y = arrays(hypercube)
    grid, edges = np.linspace(y.min(), y.max(), 100), np.linspace(0, len(y), 17)
    theirs = [delta.calc_delta(y, grid, column, edges) for column in x.T]
    np.testing.assert_allclose(first(hypercube, method="delta").delta, theirs, atol=0.05)


@pytest.mark.parametrize("method", ["given-data", "pawn", "delta"])
def test_labels_are_factors_and_an_idle_parameter_is_marked(run, method):
    def model(x=0.0, kind="a", idle=0.0):
        return {"y": x + (kind == "b")}

    ranges = {"x": {"uniform": [0, 1]}, "kind": {"choice": ["a", "b"]}, "idle": {"uniform": [0, 1]}}
    cube = run(model, sample={"method": "random", "n": 1000, "parameters": ranges})
    result = sweep.indices(cube, "y", method=method)
    assert list(result[result.measures[0] + "_negligible"].values) == [False, False, True]
    exact = {"given-data": 0.75, "pawn": 0.5, "delta": 0.5}[method]
    assert result[result.measures[0]].sel(parameter="kind") == pytest.approx(exact, abs=0.04)


def test_morris_matches_salib(run_ishigami):
    cube = run_ishigami(60, "morris", levels=6)
    x, y = arrays(cube)
    theirs = morris.analyze(PROBLEM, x, y, num_levels=6, seed=1)
    result = first(cube)
    for name in ("mu_star", "mu", "sigma"):
        np.testing.assert_allclose(result[name] * result.sd, theirs[name], atol=1e-9)
    assert (result.mu_star_high > result.mu_star).any()
    with pytest.raises(sweep.InputError, match="It suits: morris"):
        sweep.indices(cube, method="given-data")


def test_morris_with_groups_labels_and_failures(run, spoil):
    def model(a=0.0, b=0.0, mu=0.0, on=False, sigma=1.0):
        return {"y": a + b - 3 * mu + 5 * on}

    unit = {"uniform": [0, 1]}
    ranges = {"a": unit, "b": unit, "mu": unit, "on": {"choice": [False, True]}}
    sample = {"method": "morris", "n": 20, "parameters": ranges, "groups": {"ab": ["a", "b"]}}
    cube = run(model, grid={"sigma": [1.0, 2.0]}, sample=sample).drop_vars([])
    result = sweep.indices(spoil(cube, cube.sample == 5), "y").sel(sigma_=1.0)
    assert result.used == 19
    np.testing.assert_allclose((result["mu"] * result.sd).sel(parameter=["mu", "on"]), [-3, 10])
    assert result["mu"].sel(parameter="ab").isnull() and result.mu_star.sel(parameter="ab") > 0


@pytest.fixture(scope="module")
def one_at_a_time(run):
    def model(k=2.0, l=3.0, shock=0.0):
        return {"y": k**2 / l + shock, "gap": k - 2}

    ranges = {"k": {"uniform": [1, 4]}, "l": {"relative": 0.01}, "shock": {"uniform": [-1, 1]}}
    return run(model, sample={"method": "oat", "n": 3, "parameters": ranges})


def test_elasticities_and_swings(one_at_a_time):
    result = sweep.indices(one_at_a_time, "y")
    np.testing.assert_allclose(result.elasticity, [2, -1, np.nan], rtol=1e-3)
    assert result.elasticity_reason.values[2] == "the parameter is 0 at the baseline"
    assert result.baseline == pytest.approx(4 / 3)
    k = result.sel(parameter="k")
    np.testing.assert_allclose(
        [k.value_low, k.value_high, k.at_low, k.at_high], [1, 4, 1 / 3, 16 / 3]
    )
    assert k.swing / result.swing.sel(parameter="shock") == pytest.approx(2.5)


def test_an_output_of_zero_has_no_elasticity(one_at_a_time):
    result = sweep.indices(one_at_a_time, "gap")
    assert result.elasticity.isnull().all()
    assert result.elasticity_reason.values[0] == "the output is 0 at the baseline"
    with pytest.raises(sweep.InputError, match="no convergence trace"):
        analysis.convergence(one_at_a_time, "y")


def test_quantiles_leave_out_failed_points(policy_cube, spoil):
    cube = spoil(policy_cube, policy_cube.a > 0.9)
    bands = analysis.quantiles(cube, "path", [0.1, 0.5])
    np.testing.assert_allclose(bands, cube.path.quantile([0.1, 0.5], "sample"))


def test_a_summary_of_a_number_keeps_the_ends_and_the_reasons(one_at_a_time):
    name = next(iter(sweep.indices(one_at_a_time).attrs["output"]))
    summary, whole = (sweep.indices(one_at_a_time, name, summary=s) for s in (True, False))
    assert summary.identical(whole) and "elasticity_reason" in summary
