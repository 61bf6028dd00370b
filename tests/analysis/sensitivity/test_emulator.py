import numpy as np
import pytest

import sweep
from benchmarks.index_problems import NORMAL, PROBLEMS, UNIT, Problem, table_cube
from sweep import analysis


def emulated(cube, **options):
    return sweep.indices(cube, "y", method="emulator", **options)


def covers(result, name, exact):
    return bool(((result[f"{name}_low"] <= exact) & (result[f"{name}_high"] >= exact)).all())


@pytest.mark.parametrize(
    ("name", "design"), [("borehole", "lhs"), ("labels", "qmc"), ("unbounded", "random")]
)
def test_128_solves_give_the_indices(name, design):
    problem = PROBLEMS[name]
    result = emulated(problem.cube(design, 128, 0))
    for measure, exact in problem.truth.items():
        np.testing.assert_allclose(result[measure], exact, atol=0.02)
    assert result.q2 > 0.95 and result.emulated


def test_a_stored_cube_gives_pairs_and_is_left_as_it_was(run_ishigami):
    cube = run_ishigami(256, "qmc")
    before = cube.compute().copy(deep=True)
    result = sweep.indices(cube, method="emulator").isel(output=0)
    assert result.S2.sel(parameter="x1", other="x3") == pytest.approx(0.2437, abs=0.01)
    assert result.S2_negligible.sel(parameter="x1", other="x2")
    assert result.enough and cube.identical(before)
    assert "no solved point, which can be up to 1.2%" in result.advice


def test_a_jump_is_distrusted_and_its_intervals_hold():
    problem = PROBLEMS["jump"]
    result = emulated(problem.cube("qmc", 128, 0))
    assert not result.enough and "method: sobol" in result.advice
    assert all(covers(result, name, exact) for name, exact in problem.truth.items() if name != "S2")


def test_few_points_are_distrusted_however_well_they_fit():
    result = emulated(Problem(lambda a, b: a + b, [UNIT] * 2).cube("qmc", 32, 0))
    assert result.q2 > 0.999 and not result.enough and "32 solved points" in result.advice


def test_a_path_with_a_group_and_a_constant_element():
    time = np.arange(4.0)
    factors = {"ab": ("x1", "x2"), "x3": ("x3",)}
    problem = Problem(
        lambda a, b, c: np.outer(a * b, time) + np.outer(c, time**2),
        [NORMAL] * 3,
        {"factors": factors},
    )
    cube = problem.cube("qmc", 128, 0)
    result = emulated(cube)
    np.testing.assert_allclose(result.S1.sel(parameter="ab")[1:], [1 / 2, 1 / 5, 1 / 10], atol=0.02)
    assert result.reason[0] == "the output does not vary" and result.q2[0].isnull()
    whole = emulated(cube, summary=True)
    assert whole.ST.sel(parameter="ab") == pytest.approx(14 / (14 + 98), abs=0.01)


def test_nothing_is_emulated_where_the_model_fails():
    cube = Problem(lambda a, b: np.where(a < 0.5, a + b, np.nan), [UNIT] * 2).cube("qmc", 128, 0)
    result = emulated(cube)
    np.testing.assert_allclose(result.S1, [0.2, 0.8], atol=0.02)
    assert covers(result, "ST", [0.2, 0.8])
    assert not result.representative and result.failed == 64
    assert "64 of 128 points failed" in result.treatment


def test_a_large_cube_is_read_only_in_part():
    result = emulated(Problem(lambda a, b: a + 2 * b, [UNIT] * 2).cube("qmc", 2**16, 0))
    np.testing.assert_allclose(result.ST, [0.2, 0.8], atol=1e-3)
    assert "reads 4,096 of the sample's 65,536 rows" in result.treatment


def test_a_tables_intervals_allow_for_the_mean_of_a_column_that_interacts():
    """S1 of x1 is 1/2 at the true mean of x2, and moves with the mean of the table's draws."""
    problem = Problem(lambda a, b: a * (1 + b), [NORMAL] * 2)
    results = [emulated(problem.cube("table", 64, seed)) for seed in range(20)]
    assert sum(covers(result, "S1", [0.5, 0]) for result in results) >= 17


SHAPLEY = [0.125, 0.296875, 0.578125]


def test_shapley_effects_of_correlated_normals():
    options = {
        "correlations": (("x2", "x3", 0.5),),
        "factors": {"x1": ("x1",), "x2+x3": ("x2", "x3")},
    }
    cube = Problem(lambda a, b, c: a + b + 2 * c, [NORMAL] * 3, options).cube("qmc", 128, 0)
    result = sweep.indices(cube, "y", method="shapley")
    assert list(result.parameter.values) == ["x1", "x2", "x3"]
    np.testing.assert_allclose(result.shapley, SHAPLEY, atol=0.01)
    assert result.shapley.sum() == pytest.approx(1)


def test_shapley_effects_of_a_table_of_draws():
    covariance = [[1, 0, 0], [0, 1, 1], [0, 1, 4]]
    x = np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, 2000)
    cube = table_cube(dict(zip("abc", x.T, strict=True)), x.sum(axis=1))
    result = sweep.indices(cube, "y", method="shapley")
    np.testing.assert_allclose(result.shapley, SHAPLEY, atol=0.03)
    assert covers(result, "shapley", SHAPLEY)


def test_main_effects_are_emulated_only_where_the_fit_is_good():
    cube = Problem(lambda a, b: a**2 + a * b, [UNIT] * 2).cube("qmc", 64, 0)
    curve = analysis.main_effects(cube, "y").sel(parameter="x1")
    np.testing.assert_allclose(curve.effect, curve.value**2 + curve.value / 2, atol=0.005)
    assert curve.emulated
    assert analysis.main_effects(PROBLEMS["jump"].cube("qmc", 64, 0), "y") is None


def test_a_claims_share_is_emulated_for_a_smooth_margin_and_counted_across_a_jump():
    cube = Problem(lambda a, b, c: a + b + c, [UNIT] * 3).cube("qmc", 128, 0)
    verdict = sweep.claims(cube, {"c": "y < 1"})["c"]
    assert verdict.emulated and "emulated" in verdict.sentences[0]
    assert verdict.low <= 1 / 6 <= verdict.high < verdict.low + 0.02
    verdict = sweep.claims(PROBLEMS["jump"].cube("qmc", 128, 0), {"c": "y < 1.5"})["c"]
    assert not verdict.emulated and verdict.share == verdict.holds / 128
