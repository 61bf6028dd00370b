"""Steady states: in any units, from poor guesses, with unit roots, and where there is none."""

import re

import numpy as np
import pytest

from sweep.solvers.equations.taped import TapedSystem
from sweep.solvers.equations.text import read_system
from sweep.solvers.steady import SteadyStates

RAMSEY = """
    c + k = s^0.7 * k(-1)^0.3 + 0.9 * k(-1)
    c^(-sigma) = 0.96 * c(+1)^(-sigma) * (0.3 * s^0.7 * k^(-0.7) + 0.9)
"""
RBC = [
    "lam = c^(-2)",
    "lam = 0.99 * lam(+1) * (0.33 * y(+1) / k + 0.975)",
    "y = exp(z) * k(-1)^0.33 * n^0.67",
    "1.8 / (1 - n) = lam * 0.67 * y / n",
    "k = 0.975 * k(-1) + i",
    "y = c + i + nx",
    "nx = 0.5 * nx(-1) + 0.1 * (y - y(-1))",
    "z = 0.95 * z(-1) + 0.01 * nx",
]
RBC_GUESS = {"lam": 1, "c": 1, "y": 1, "k": 5, "n": 0.5, "i": 0.1, "nx": 0.1, "z": 0.1}


def solver(text, variables, parameters="", baseline=None):
    system = read_system(text, variables=variables, parameters=parameters.split(), current=False)
    return SteadyStates(TapedSystem(system), baseline)


def find(text, guess, baseline=None, **parameters):
    columns = np.column_stack(np.broadcast_arrays(*parameters.values(), [0.0]))[:, :-1]
    guesses = np.tile(list(guess.values()), (len(columns), 1))
    steady = solver(text, guess, " ".join(parameters), baseline)
    return steady.find(columns, columns[:, :0], guesses)


@pytest.mark.parametrize("warm", [False, True])
def test_a_guess_that_is_wrong_by_a_factor_of_a_million(warm):
    s = np.repeat(10.0 ** np.arange(-6, 7, 2), 2)
    baseline = (lambda: ([1, 2], [], [1, 1])) if warm else None
    found = find(RAMSEY, {"c": 1, "k": 1}, baseline, s=s, sigma=[2, 5] * 7)
    k = (0.3 / (1 / 0.96 - 0.9)) ** (1 / 0.7)
    assert not found.failures
    np.testing.assert_allclose(found.values, np.outer(s, [k**0.3 - 0.1 * k, k]), rtol=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_units_change_nothing(seed):
    units, weights = 10 ** np.random.default_rng(seed).uniform(-6, 6, (2, len(RBC)))
    unit = dict(zip(RBC_GUESS, units.tolist(), strict=True))
    dated = rf"\b({'|'.join(unit)})\b(\([+-]1\))?"
    lines = [re.sub(dated, lambda m: f"({m[0]} / {unit[m[1]]})", line) for line in RBC]
    lines = [
        " = ".join(f"{weight} * ({side})" for side in line.split("="))
        for line, weight in zip(lines, weights, strict=True)
    ]
    plain = find("\n".join(RBC), RBC_GUESS)
    scaled = find("\n".join(lines), {name: RBC_GUESS[name] * unit[name] for name in unit})
    _, _, y, k, _, _, nx, z = plain.values[0]
    assert (0.33 * y / k, nx, z) == pytest.approx((1 / 0.99 - 0.975, 0, 0), abs=1e-14)
    np.testing.assert_allclose(scaled.values / units, plain.values, rtol=1e-11, atol=1e-14)


@pytest.mark.parametrize("guess", [0, 1, 100])
def test_guesses_at_which_the_equations_are_not_defined(guess):
    found = find("\n".join(RBC), dict.fromkeys(RBC_GUESS, guess))
    np.testing.assert_allclose(found.values, find("\n".join(RBC), RBC_GUESS).values, atol=1e-10)


@pytest.mark.parametrize("baseline", [None, lambda: ([0.05], [], [0.1])])
def test_the_only_root_may_lie_beyond_a_local_minimum(baseline):
    text = "k = 0.5 * k(-1) + 0.5 * (a + 3 * k(-1)^2 / (1 + k(-1)^2))"
    (k,) = find(text, {"k": 0.1}, baseline, a=0.15).values[0]
    assert k == pytest.approx(np.roots([1, -3.15, 1, -0.15])[0].real)


def test_a_unit_root_stays_at_its_guess():
    text = "1.5 * pi = pi(+1) + u \n price = price(-1) + pi \n real = 2 + pi"
    found = find(text, {"pi": 0.3, "price": 7, "real": 1}, u=0)
    assert found.values[0] == pytest.approx([0, 7, 2], abs=1e-14)
    assert found.free == {0: "price"}


def test_a_linear_model_moves_only_what_its_constants_reach():
    text = """
        x = x(+1) - (i - pi(+1))
        pi = 0.99 * pi(+1) + 0.1 * x
        i = 1.5 * pi + push
        walk = walk(-1)
        seen = 4 * pi + target
        rate = 0.5 * rate(-1) + seen + walk
    """
    guess = {"x": 0, "pi": 0, "i": 0, "walk": 3, "seen": 0, "rate": 0}
    found = find(text, guess, push=0, target=[2, 0])
    assert found.values.tolist() == [[0, 0, 0, 3, 2, 10], [0, 0, 0, 3, 0, 6]]
    together = find(text, guess, push=[0, 0.5], target=2).values
    np.testing.assert_allclose(together, [found.values[0], [-0.1, -1, -1, 3, -2, 2]], atol=1e-13)


def test_a_point_has_the_same_steady_state_alone_as_among_others():
    a = np.linspace(-1, 1, 21)
    text, baseline = "x^3 - x(-1) = a", lambda: ([0.0], [], [0.55])
    together = find(text, {"x": 0.55}, baseline, a=a).values
    alone = [find(text, {"x": 0.55}, baseline, a=value).values[0] for value in a]
    np.testing.assert_allclose(together[:, 0] ** 3 - together[:, 0], a, atol=1e-13)
    np.testing.assert_allclose(together, alone, rtol=1e-12)


@pytest.mark.parametrize(
    "text", ["x = x(-1) + 0.01", "x^2 = -1", "1 + 1/x = 1", "1 + exp(-x) = 1", "1/(x - 2) = 0"]
)
@pytest.mark.parametrize("guess", [1.0, 15.0])
def test_there_is_none(text, guess):
    found = find(text, {"x": guess})
    assert np.isnan(found.values).all()
    assert "No steady state was found" in str(found.failures[0])


def test_a_given_steady_state_is_judged_by_the_size_of_the_terms():
    steady = solver("[level] 1e-12 * y = 2e-12 \n z = 0.9 * z(-1)", ["y", "z"])
    none = np.empty((4, 0))
    found = steady.check(none, none, np.array([[2, 0], [2, 1e-17], [2.001, 0], [2, np.nan]]))
    assert found.values[:2].tolist() == [[2, 0], [2, 0]]
    assert "misses equation level" in str(found.failures[2])
    assert "undefined" in str(found.failures[3])


def test_a_random_walk_stays_at_its_guess_and_the_rest_adapts():
    text = "a = a(-1)\nk = 0.9 * k(-1) + s * a * k(-1)^0.5"
    found = find(text, {"a": 1.0, "k": 3.0}, s=[0.2, 0.3])
    np.testing.assert_allclose(found.values, [[1, 4], [1, 9]])
