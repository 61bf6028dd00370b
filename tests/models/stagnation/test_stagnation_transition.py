import numpy as np
import pytest
from numpy.testing import assert_allclose

from sweep import InvalidPoint
from sweep_models.stagnation import inputs
from sweep_models.stagnation.parameters import DRIVERS

# The year; r in percent on the full tables, in A and in B; K and L in A.
CHECKS = np.array(
    [
        (1971, 2.5084, 2.5066, 2.5472, 50.347, 37.107),
        (1972, 1.9959, 2.0044, 2.1291, 53.122, 37.668),
        (1975, 1.1072, 1.1104, 1.2317, 60.405, 39.604),
        (1980, 0.1351, 0.1098, 0.2217, 72.349, 43.739),
        (1990, 0.9502, 0.9400, 1.0721, 92.508, 53.604),
        (2000, 0.6164, 0.6617, 0.7298, 124.036, 58.950),
        (2010, -0.7925, -0.7635, -0.6990, 167.521, 63.362),
        (2015, -1.3799, -1.3365, -1.2461, 183.616, 64.926),
        (2024, -2.1882, -2.1753, -2.0507, 198.484, 62.581),
        (2040, -1.2010, -1.1716, -1.0588, 200.368, 60.962),
        (2070, -1.3667, -1.3697, -1.2596, 227.603, 56.354),
        (2120, -1.4814, -1.4814, -1.3614, 278.063, 49.530),
    ]
).T
DATES = CHECKS[0].astype(int) - 1970
STILL = {f"path_{name}": 0.0 for name in (*DRIVERS, "mortality")}


def test_check_values(transition):
    A, B = transition(), transition(variant="B")
    found = [100 * A["r"], 100 * B["r"], A["K"], A["L"]]
    assert_allclose(np.array(found)[:, DATES], CHECKS[2:], atol=0.001)
    assert_allclose(100 * A["r"][DATES], CHECKS[1], atol=0.12)
    assert (100 * A["r_min"], A["r_min_year"]) == pytest.approx((-2.176, 2025), abs=0.001)


def test_the_full_tables(transition, shared):
    data = shared / "models/stagnation/data"
    files = {"earnings": "hc.csv", "life_table": "survival.csv", "drivers": "paths.csv"}
    files = {name: str(data / file) for name, file in files.items()}
    found = transition(**files)
    basis_points = 1e4 * (transition(**files, variant="B")["r"] - found["r"])
    assert (round(basis_points.min()), round(basis_points.max())) == (-1, 23)
    assert_allclose(100 * found["r"][DATES], CHECKS[1], atol=0.001)
    compact = transition()
    cost = 1e4 * np.abs(compact["r"] - found["r"])
    summary = [np.sqrt(np.mean(cost**2)), cost[45], cost.max()]
    assert_allclose(summary, [2.5, 4.3, 11.1], atol=0.05)
    assert_allclose(compact["K"], found["K"], rtol=0.009)
    assert (100 * found["r_min"], found["r_min_year"]) == pytest.approx((-2.188, 2024), abs=0.001)


def test_doubling_the_horizon_changes_nothing(transition):
    assert_allclose(transition(horizon=301)["r"][:151], transition()["r"], atol=1e-6)


@pytest.mark.parametrize("variant", "AB")
def test_without_drivers_the_economy_stays_in_1970(steady, transition, variant):
    given = {"variant": variant, "mort_scale": 1.2, "gamma": 0.9}
    path = transition(**given, **STILL, b_1970=0.7)
    start = steady(**given, base_year=1970, b=0.7)
    for name in ("r", "tau", "IY", "LS", "debt_Y", "beq_Y"):
        assert_allclose(path[name], start[name], atol=1e-10, err_msg=name)


@pytest.mark.parametrize("name", DRIVERS)
def test_a_driver_runs_between_its_parameters_and_scales(transition, name):
    defaults = transition.model.defaults
    first, last = 1.1 * defaults[f"{name}_1970"], 0.9 * defaults[name]
    given = {f"{name}_1970": first, name: last}
    full = transition(**given)[f"{name}_t"]
    half = transition(**given, **{f"path_{name}": 0.5})[f"{name}_t"]
    assert_allclose(full[[0, -1]], [first, last])
    assert_allclose(half[:59], (first + full[:59]) / 2)


@pytest.mark.parametrize("variant", "AB")
def test_equilibrium_conditions_at_random_points(transition, draws, variant):
    hc, B = inputs.US_EARNINGS, variant == "B"
    for draw in draws[:12]:
        p = transition.model.point(draw | {"variant": variant})
        o = transition(**p)
        c, a, n, e = o["consumption"], o["assets"], o["population"], o["e_t"]
        now, before, after = slice(1, -1), slice(None, -2), slice(2, None)
        R, sv = 1 + o["r"][:, None], np.ones_like(n)
        sv[1:, 1:] = n[1:, 1:] / n[:-1, :-1]
        entry = np.maximum(np.arange(151)[:, None] - np.arange(56), 0)
        Gamma = o["Gamma_t"][entry[:, 55]]

        pay = (1 - o["tau"]) * o["w"] + o["Y"] / (o["theta_t"] * o["L"])
        carried = (R * a / sv + pay[:, None] * hc - c)[now]
        carried[:, 30] += o["q"][after] * (e[before] * R[now, 0] if B else 1)
        assert_allclose(carried[:, :-1], a[after, 1:], atol=1e-8)
        assert_allclose(carried[:, -1], (Gamma * o["x"])[now], atol=1e-8)

        limit = o["D_t"][entry] * o["w"][:, None] * hc
        room = a[after] + limit[after] * (e[now, None] / R[after] if B else 1)
        euler = c[after, 1:] - (p.beta * R[after]) ** p.gamma * c[now, :-1]
        assert_allclose(np.minimum(room[:, 1:], euler), 0, atol=1e-9)

        left = o["x"] * Gamma * n[:, 55]
        assert_allclose((o["q"] * n[:, 31])[1:], left[:-1], rtol=1e-8)
        saving = (n * a / (1 if B else sv)).sum(axis=1)[now]
        debt = o["B"][now] * (e[before] / e[now] if B else 1)
        assert_allclose(e[before] * o["K"][now] + debt, saving, rtol=1e-9)
        if not B:
            premium = left[now] * (1 / sv[after, 31] - 1)
            assert_allclose((o["goods_gap"][now] + premium) / o["Y"][now], 0, atol=1e-9)


def test_warm_starts_take_few_passes_and_change_nothing(transition):
    model, state = transition.model, None
    for gamma in (0.75, 0.755, 0.76):
        p = model.point({"gamma": gamma})
        warm, cold = model.solve(p, state), model.solve(p, None)
        state = warm.state
    assert warm.steps < cold.steps / 2
    assert_allclose(warm.outputs["r"], cold.outputs["r"], atol=1e-10)


@pytest.mark.parametrize("smoothing", [0.0, 6.25, 1600.0])
def test_the_trend_solves_the_hp_problem(transition, smoothing):
    found = transition(hp_lambda=smoothing)
    second_differences = np.diff(np.eye(151), 2, axis=0)
    penalty = smoothing * second_differences.T @ second_differences
    assert_allclose(
        found["r_trend"], np.linalg.solve(np.eye(151) + penalty, found["r"]), atol=1e-12
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"max_terminal_gap": 1e-6}, "In 2120 the interest rate is still"),
        ({"path_theta": 3.0}, r"The path of theta reaches .* outside \(1, inf\)"),
        ({"path_mortality": 4.0}, r"death rates from -"),
        ({"beta": 0.1}, "In 1970: No interest rate"),
    ],
)
def test_impossible_paths_say_why(transition, given, message):
    with pytest.raises(InvalidPoint, match=message):
        transition(**given)
