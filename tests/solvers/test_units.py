"""No result depends on the units of a variable or an equation."""

import numpy as np
import pytest
from pytest import approx

import sweep
from sweep import InvalidPoint, NotConverged
from tests.solvers.textbook import Keynesian, Mixed, Ramsey, define, rescaled, solve


class GivenRamsey(Ramsey):
    def steady_state(self, p):
        k = p.s * (0.3 / (1 / 0.96 - 0.9)) ** (1 / 0.7)
        return {"k": k, "c": p.s**0.7 * k**0.3 - 0.1 * k}


@pytest.mark.parametrize("model", [Ramsey, GivenRamsey])
def test_a_neighbours_path_is_not_accepted_for_its_small_residuals(model):
    grid = {"s": [1e-6, 1, 1e3, 1e6], "sigma": [2, 3, 4, 5]}
    cube = sweep.run({"model": model, "grid": grid}, engine="inline")
    first = cube.c.sel(period=1)
    assert first.sel(s=1e3).values == approx([995.70, 1008.18, 1015.76, 1020.98], abs=0.005)
    assert abs(first / cube.s - first.sel(s=1)).max() < 1e-9


@pytest.mark.parametrize(
    ("kind", "points"),
    [
        (Ramsey, [{"sigma": 2.0}, {"sigma": 5.0}, {"sigma": 5.00001}]),
        (Keynesian, [{"phi": 1.5}, {"phi": 3.0, "rho": 0.5}]),
        (Mixed, [{"size": -0.1}, {"size": -0.2, "sigma": 3.0}, {"size": 1e-4}]),
    ],
)
def test_rescaling_every_variable_and_equation_changes_nothing(kind, points):
    expected = [solve(kind, **given) for given in points]
    for seed in range(12):
        other, units = rescaled(kind, np.random.default_rng(seed))
        model, path = other(), None
        for given, right in zip(points, expected, strict=True):
            path = solve(model, path, **given)
            for name, unit in units.items():
                error = 1e-9 * np.abs(right[name]).max() + 1e-13
                assert path[name] / unit == approx(right[name], rel=0, abs=error), (seed, name)


def test_the_mixed_model_reaches_its_kink():
    path = solve(Mixed)
    assert path.mu[0] > 1e-3 and path.inv[0] == approx(0.26) and abs(path.mu[-1]) < 1e-14
    assert not path.idle.any()


@pytest.mark.parametrize("size", [1e-30, 1e-9, 1e9])
def test_a_linear_model_scales_with_its_shock(size):
    other = type("Other", (Keynesian,), {"shock_paths": lambda self, p: {"e": [0.0025 * size]}})
    assert solve(other).pi[0] / size == approx(-0.00352609, abs=5e-9)


@pytest.mark.parametrize("s", [1e-6, 1.0, 1e6])
def test_a_wrong_steady_state_is_refused_in_any_units(s):
    class Wrong(GivenRamsey):
        def steady_state(self, p):
            k = 1.001 * super().steady_state(p)["k"]
            return {"k": k, "c": p.s**0.7 * k**0.3 - 0.1 * k}

    with pytest.raises(InvalidPoint, match="The steady state misses equation 2"):
        solve(Wrong, s=s, sigma=5.0)


def test_a_given_steady_state_may_hold_rounding_for_zero():
    given = {"a": 3e-17, "b": -1e-18, "y": 1.0}
    text = "a = 0.9 * a(-1) \n b = 0.5 * b(-1) + a \n y = exp(b)"
    assert (solve(define(text, "a b y", steady_state=lambda self, p: given)).y == 1).all()


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_bounds_and_the_return_are_judged_in_any_units(unit):
    start = {"initial": lambda self, p, steady: {"x": -unit}}
    with pytest.raises(InvalidPoint, match="outside"):
        solve(define("x = 0.5 * x(-1)", {"x": 0.0}, bounds={"x": (0, np.inf)}, **start))
    with pytest.raises(InvalidPoint, match="has not returned"):
        solve(define("x = 0.999 * x(-1)", {"x": 0.0}, **start))


def test_a_small_residual_without_a_root_is_not_accepted():
    declared = {"shocks": {"e": 1.0}, "shock_paths": lambda self, p: {"e": [-1e-13]}}
    with pytest.raises(NotConverged):
        solve(define("x^2 = e", {"x": 1.0}, **declared))
