"""A user's equation model, against its closed form."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import sweep
from sweep import InvalidPoint, ModelError, NotConverged, Permanent
from sweep.solvers.equations.recursive import Recursive


def capital(z, alpha=0.3, beta=0.95, k_0=1.0, periods=60):
    """From the period before the first."""
    path = [k_0 * (alpha * beta) ** (1 / (1 - alpha))]
    for shock in [*z, *[0.0] * (periods - len(z))]:
        path.append(alpha * beta * np.exp(shock) * path[-1] ** alpha)
    return np.array(path)


@pytest.fixture(params=[False, True], ids=["tape", "generated"])
def model(Growth, request):
    model = Growth()
    model.compiled = request.param
    model.setup()
    assert bool(model.solver.paths.kernels(1)) == request.param
    return model


def solve(model, start=None, **given):
    return model.solve(model.point(given), start)


def test_every_part_of_the_language(Growth):
    z = [0.1, -0.3, 0.5, -0.2]
    point = sweep.solve(Growth, z=z, k_0=0.5, α=0.4)
    k = capital(z, alpha=0.4, k_0=0.5, periods=62)
    c = k[1:] * (1 / 0.38 - 1)
    assert point.k.values == approx(k[1:61], abs=1e-10)
    assert float(point.k_ss) == approx(k[-1], abs=1e-12)
    assert point.y.values == approx(k[1:61] / 0.38, abs=1e-10)
    assert point["lambda"].values == approx((c / c[-1])[:60] ** (1 + k[1:61]), abs=1e-10)
    rate = np.clip(np.log(c[1:61] / (0.95 * c[:60])), 0, 0.2)
    assert point.rate.values == approx(rate, abs=1e-10)
    assert rate.min() == 0 and rate.max() == 0.2
    flow = np.sqrt([k[0], k[0], *k[:58]]) + np.abs([*z[2:], *[0] * 58])
    ahead = np.append(point.ahead.values, [float(point.ahead_ss)] * 2)
    assert ahead[:-2] == approx(flow + 0.5 * ahead[2:], abs=1e-10)
    assert point.period.values.tolist() == list(range(1, 61))


@pytest.mark.parametrize("engine", ["inline", "auto"])
def test_a_study_in_this_process_and_in_a_child(growth_file, engine):
    study = {
        "model": f"{growth_file}:Growth",
        "fixed": {"z": [0.2], "k_0": 0.7},
        "grid": {"beta": [0.9, 0.97], "alpha": {"from": 0.2, "to": 0.5, "points": 12}},
    }
    cube = sweep.run(study, engine=engine, workers=1)
    expected = [[capital([0.2], a, b, 0.7)[1:] for a in cube.alpha.values] for b in (0.9, 0.97)]
    np.testing.assert_allclose(cube.k, expected, rtol=0, atol=1e-9)


def test_derivatives_are_exact(model):
    problem, newton = (
        solve(model, z=(0.1, -0.3, 0.5), k_0=0.5).state.problem,
        model.solver.paths.newton,
    )
    kernels = newton.generated or newton.tape
    jacobian = newton.tape.jacobian(problem)
    for period in range(4):
        blocks = newton.tape.layout.blocks(jacobian[period])
        for shift, column in np.ndindex(3, problem.x.shape[1]):
            nudge = np.zeros_like(problem.x)
            nudge[period + shift, column] = 1e-6
            above, below = (
                kernels.residuals(problem._replace(x=problem.x + move))[period].copy()
                for move in (nudge, -nudge)
            )
            assert blocks[shift, :, column] == approx((above - below) / 2e-6, abs=1e-6)


def test_a_failed_elimination_falls_back_to_one_with_pivoting(model, monkeypatch):
    newton, first = model.solver.paths.newton, model.solver.paths.kernels(1) or Recursive
    monkeypatch.setattr(first, "solve", lambda *given: given[-1][1:-1].fill(np.nan))
    assert solve(model, k_0=0.5).outputs["k"] == approx(capital([], k_0=0.5)[1:], abs=1e-10)
    assert newton.fallbacks


def test_a_smooth_sweep_extrapolates_and_reuses_its_factorisation(model):
    solution = cold = solve(model, k_0=0.8)
    kept, before = cold.outputs["k"].copy(), model.solver.paths.newton.factorisations
    for k in range(1, 21):
        solution = solve(model, solution.state, k_0=0.8, alpha=0.3 + 0.0005 * k)
    assert model.solver.paths.newton.factorisations - before <= 3
    assert solution.steps <= 2 < cold.steps
    assert (cold.outputs["k"] == kept).all()


def test_shocks_of_one_point_do_not_reach_the_next(model):
    solution = None
    for z in [(0.1, 0.2, 0.3), (0.1,), None, (0.1,) * 61, (0.0, 0.2), (0.0, 0.2)]:
        if z and len(z) > 60:
            with pytest.raises(InvalidPoint, match="goes on for 61 periods"):
                solve(model, z=z)
            continue
        solution = solve(model, solution and solution.state, z=z)
        assert solution.outputs["k"] == approx(capital(z or [])[1:], abs=1e-10)


@pytest.mark.parametrize(("path", "first"), [(0.2, 0.2), (Permanent([0.0, 0.2]), 0.0)])
def test_a_permanent_shock_ends_at_a_new_steady_state(model, path, first):
    model.shock_paths = lambda p: {"z": path}
    outputs, k = solve(model).outputs, capital([first, *[0.2] * 59])
    assert outputs["k"] == approx(k[1:], abs=1e-10)
    assert outputs["k_ss"] == approx(k[-1], abs=1e-10) and k[-1] > 1.3 * k[0]


def test_a_short_horizon_and_a_broken_bound_fail_the_point(model):
    with pytest.raises(InvalidPoint, match="has not returned to the steady state"):
        solve(model, k_0=0.5, horizon=3)
    with pytest.raises(InvalidPoint, match=r"y is 0.07\d+ in period 2, outside \[0.1, 10\]"):
        solve(model, z=(0.0, -2.1))


def test_a_failure_names_its_equation(model):
    with pytest.raises(NotConverged, match=r"period 1 of equation (budget|4) \("):
        solve(model, k_0=-1.0)
    model.steady_state = lambda p: dict.fromkeys(model.variables, 0.5)
    with pytest.raises(InvalidPoint, match="The steady state misses equation"):
        solve(model)


@pytest.mark.parametrize(
    ("method", "returned", "reason"),
    [
        ("shock_paths", {"zz": [1]}, "'zz', which is not a shock. Did you mean 'z'"),
        ("shock_paths", {"z": [[1]]}, "must be a list of numbers"),
        ("shock_paths", {"z": ["high"]}, "must be a list of numbers"),
        ("initial", {"y": 1}, "'y', which is not a variable"),
        ("steady_state", {"k": 1}, "no value for c, rate"),
    ],
)
def test_a_method_that_returns_nonsense_is_named(model, method, returned, reason):
    setattr(model, method, lambda *_: returned)
    with pytest.raises(ModelError, match=reason):
        solve(model)


def test_own_outputs(Growth):
    class Summed(Growth):
        outputs = [sweep.Output("k", "period"), sweep.Output("y_ss"), sweep.Output("lost")]

        def results(self, p, path):
            return {"lost": lambda: (path.steady.y - path.y).sum()}

    point, y = sweep.solve(Summed, k_0=0.5), capital([], k_0=0.5)[1:] / 0.285
    assert float(point.y_ss) == approx(y[-1], abs=1e-10)
    assert float(point.lost) == approx((y[-1] - y).sum(), abs=1e-9)


def test_the_manuals_example(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "equations.md").read_text(encoding="utf-8")
    for name, language in (("liquidity.py", "python"), ("trap.yaml", "yaml")):
        block = manual.partition(f"```{language}\n")[2].partition("```")[0]
        (tmp_path / name).write_text(block, encoding="utf-8")
    cube = sweep.run(tmp_path / "trap.yaml", engine="inline")
    assert (cube.solve_status == 1).all()
    gap = pi = 0.0
    for _ in range(6):  # backward from the shock's end; the higher rate gives the lower gap
        at_zero = gap + pi + 1 / 0.99 - 1 - 0.03
        by_the_rule = (gap + pi - 0.03 - 1.5 * 0.99 * pi) / (1 + 1.5 * 0.02 + 0.125)
        gap = min(at_zero, by_the_rule)
        pi = 0.99 * pi + 0.02 * gap
    deepest = cube.isel(fall=-1, quarters=-1)
    assert float(deepest.trough) == approx(100 * gap, abs=1e-7)
    assert abs(deepest.i[0]) < 1e-10 < deepest.i[5]
