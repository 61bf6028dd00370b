"""The model away from the paper's calibration."""

import numpy as np
import pytest
from pytest import approx

import sweep
from sweep_models.lifecycle import Lifecycle

LOCKDOWN = [0.0012, 0.00624, 0.0023, 0.001]


def run(**study):
    return sweep.run({"model": "lifecycle", **study}, engine="inline")


@pytest.fixture(scope="module")
def drawn(ranges):
    sample = {"method": "random", "n": 24, "seed": 3, "parameters": ranges}
    cube = run(grid={"scenario": ["PP", "PL", "PLG"]}, fixed={"horizon": 600}, sample=sample)
    assert (cube.solve_status == 1).all()
    return cube


def lag(cube, name):
    return cube[name].shift(quarter=1).fillna(cube[f"{name}_ss"])


def budget_gap(m):
    """The young's budget is not among the equations: it follows from them by Walras' law."""
    G = (1 + m["n"]) * (1 + m["x"])
    wealth = lag(m, "R") * (1 - lag(m, "lam")) * lag(m, "a")
    return G * (1 - m.lam) * m.a - m.omega * (wealth + m.w * m.ly - m.theta - m.cy)


def test_the_youngs_budget_holds_from_the_second_quarter(drawn):
    assert abs(budget_gap(drawn).sel(quarter=slice(2, None))).max() < 1e-8


def test_the_youngs_budget_misses_on_impact():
    point = sweep.solve("lifecycle").assign(n=0.0025, x=0.005, omega=0.99444)
    assert float(budget_gap(point)[0]) == approx(-0.0041, abs=5e-5)


def test_goods_and_factor_incomes_add_up(drawn):
    m = drawn
    G = (1 + m["n"]) * (1 + m["x"])
    assert abs(m.y - m.cy - m.co - m.g - G * m.k + (1 - m.delta) * lag(m, "k")).max() < 1e-9
    incomes = m.w * (m.ly + m.eta * m.lo) + (lag(m, "R") - 1 + m.delta) * lag(m, "k")
    assert abs(m.y - incomes).sel(quarter=slice(2, None)).max() < 1e-8


def test_the_tax_share_is_that_of_each_points_own_steady_state(drawn):
    assert abs(drawn.r_theta - drawn.theta_ss / drawn.y_ss).max() < 1e-14
    assert abs(drawn.debt_gdp_ss - drawn.r_b).max() < 1e-12
    assert drawn.r_theta.std() > 0.01


def test_warm_starts_give_what_cold_starts_give(drawn, ranges):
    assert (drawn.solve_start == drawn.solve_start.flag_meanings.split().index("warm")).mean() > 0.9
    model = Lifecycle()
    model.setup()
    for k in range(drawn.sizes["sample"]):
        warm = drawn.isel(sample=k, scenario=k % 3)
        given = {name: warm[name].item() for name in [*ranges, "scenario"]}
        cold = model.solve(model.point({**given, "horizon": 600}), None).outputs
        for name in model.system.variables:
            np.testing.assert_allclose(warm[name], cold[name], rtol=1e-7, atol=1e-9, err_msg=name)


def test_a_sobol_sample_over_the_whole_box_is_solved(ranges):
    sample = {"method": "qmc", "n": 1024, "seed": 1, "parameters": ranges}
    cube = run(fixed={"scenario": "PLG"}, sample=sample, outputs=["terminal_gap"])
    failed = (cube.solve_status != 1).values
    assert failed.mean() <= 0.01
    assert all("horizon" in message for message in cube.solve_message.values[failed])
    assert cube.terminal_gap.max() <= 1e-3


@pytest.mark.parametrize("rule", [{"delta_B": 0.005}, {"delta_B": 0.06, "rho_theta": 0.99}])
def test_a_path_that_has_not_returned_is_a_failed_point(rule):
    point = sweep.solve("lifecycle", scenario="PLG", **rule)
    assert "has not returned to the steady state" in point.solve_message.item()
    assert point.y.isnull().all() and point.y_ss.isnull()


def test_a_longer_horizon_mends_it_and_barely_moves_the_start():
    cube = run(fixed={"scenario": "PLG"}, grid={"horizon": [60, 400, 1500]}, outputs=["y"])
    assert (cube.solve_status == 1).values.tolist() == [False, True, True]
    early = cube.y.sel(quarter=slice(1, 100))
    assert 0 < abs(early.sel(horizon=400) / early.sel(horizon=1500) - 1).max() < 1e-7


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"phi": 0}, "Cobb-Douglas"),
        ({"sigma": 1}, "log utility"),
        ({"r_g": 0.95}, "no steady state"),
        ({"u_gam": [-0.05]}, "gam is 1.032 in quarter 1"),
        ({"u_lock": [0.001] * 401}, "Lengthen the horizon"),
    ],
)
def test_a_point_that_makes_no_sense_says_why(given, reason):
    point = sweep.solve("lifecycle", **given)
    assert reason in point.solve_message.item() and point.y.isnull().all()


def test_without_shocks_nothing_moves():
    point = sweep.solve("lifecycle", mort_scale=0, lock_scale=0)
    assert abs(point.y_change).max() < 1e-10


def test_own_paths_replace_the_scenarios_one_by_one():
    cases = {
        "scaled": {"lock_scale": 2},
        "own": {"u_lock": [2 * u for u in LOCKDOWN]},
        "own and scaled": {"u_lock": [4 * u for u in LOCKDOWN], "lock_scale": 0.5},
        "usual": {},
        "as PP": {"u_lock": [], "u_gam": [0.0007, 0.0136, 0.0136, 0.0007]},
        "PP": {"scenario": "PP"},
    }
    y = run(grid={"case": {"cases": cases}}, outputs=["y"]).y
    for one, other in (("own", "scaled"), ("own and scaled", "scaled"), ("as PP", "PP")):
        assert abs(y.sel(case=one) - y.sel(case=other)).max() < 1e-9
    assert float(y.sel(case="usual", quarter=2)) == approx(1.05743375, abs=1e-8)
    assert y.sel(case="own", quarter=2) < 1


def test_paths_from_a_file_beside_the_study(tmp_path):
    (tmp_path / "waves.csv").write_text("Quarter;U_LOCK\n1;0,002\n2;0\n3;0,004\n")
    study = tmp_path / "study.yaml"
    study.write_text("model: lifecycle\nfixed: {shock_file: waves.csv}\n")
    listed = sweep.solve("lifecycle", u_lock=[0.002, 0, 0.004])
    assert abs(sweep.run(study, engine="inline").y - listed.y).max() < 1e-12


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("u_lok\n0.1\n", "Did you mean 'u_lock'"),
        ("quarter,u_g\n1,0.1\n3,0.1\n", "without a gap"),
        ("quarter\n1\n", "no column is a shock"),
        ("u_tax\n0.1\n", "both as a list and in shock_file"),
    ],
)
def test_a_bad_file_says_why(tmp_path, text, reason):
    (tmp_path / "shocks.csv").write_text(text)
    point = sweep.solve("lifecycle", shock_file=tmp_path / "shocks.csv", u_tax=[0.1])
    assert reason in point.solve_message.item()
