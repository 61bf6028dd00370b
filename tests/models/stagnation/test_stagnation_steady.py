import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sweep import InvalidPoint
from sweep_models.stagnation import inputs

# A 1970, A 2015, B 1970, B 2015, and the end of A's transition.
EXPECTED = {
    "r": (0.025464, -0.014699, 0.027789, -0.013475, -0.014806),
    "K": (48.69022, 95.76479, 48.24255, 95.12930, 279.1234),
    "L": (36.58413, 50.97989, 36.58413, 50.97989, 49.40226),
    "N": (34.03259, 53.22222, 34.03259, 53.22222, 51.57520),
    "Y": (52.71965, 77.25423, 52.78670, 77.31295, 227.6151),
    "C": (31.48536, 48.54641, 32.00438, 48.59041, 143.0860),
    "Pi": (6.649517, 15.76882, 6.657974, 15.78081, 46.45989),
    "I": (10.02837, 12.28333, 9.936170, 12.20181, 36.13733),
    "rk": (0.194824, 0.109701, 0.197846, 0.110925, 0.110620),
    "tau": (0.301435, 0.289479, 0.303237, 0.291876, 0.289141),
    "q": (1.788801, 2.319110, 1.922706, 2.379866, 7.037792),
    "n": (0.013550, -0.002578, 0.013550, -0.002578, -0.002578),
    "gov_debt": (0.457838, 0.946172, 0.462674, 0.953217, 0.956442),
    "IY": (0.190221, 0.158999, 0.188232, 0.157824, 0.158765),
    "LS": (0.724000, 0.659898, 0.723234, 0.659396, 0.661063),
    "debt_Y": (0.042100, 0.063298, 0.054646, 0.063397, 0.063389),
    "beq_Y": (0.019454, 0.030001, 0.020884, 0.030763, 0.029944),
    "Aadj": (0.739417, 0.750199, 0.737071, 0.748775, 0.739417),
}


def assert_column(found, column, last_at_limit):
    for name, values in EXPECTED.items():
        assert found[name] == pytest.approx(values[column], rel=2e-5, abs=1e-6), name
    assert list(np.flatnonzero(found["at_limit"]) + 1) == list(range(4, last_at_limit + 1))


@pytest.mark.parametrize(
    ("column", "variant", "year", "last_at_limit"),
    [(0, "A", 1970, 14), (1, "A", 2015, 17), (2, "B", 1970, 15), (3, "B", 2015, 17)],
)
def test_check_values(steady, column, variant, year, last_at_limit):
    assert_column(steady(variant=variant, base_year=year), column, last_at_limit)


def test_terminal_steady_state(transition):
    longer = transition(horizon=152)
    AL, entrants = longer["AL"][151], longer["population"][151, 0]
    assert (AL, entrants) == pytest.approx((2.994438, 0.969054), abs=1e-6)
    found = dict(transition().last)
    for name in ("K", "Y", "C", "Pi", "I", "q", "w"):
        found[name] *= AL
    for name in ("K", "Y", "C", "Pi", "I", "L", "N"):
        found[name] *= entrants
    assert_column(found, 4, 17)
    assert found["w"] == pytest.approx(3.041937, rel=2e-5)


def test_the_price_of_capital_in_2015(steady):
    assert steady(e=1.009368)["r"] == pytest.approx(-0.014542, abs=1e-6)


@pytest.mark.parametrize("variant", "AB")
def test_equilibrium_conditions_at_random_points(steady, draws, variant):
    hc, bound_ages = inputs.US_EARNINGS, set()
    for i, draw in enumerate(draws):
        p = steady.model.point(draw | {"variant": variant, "mort_scale": 0.5 + i / 256})
        o = steady(**p)
        r, c, n, G = o["r"], o["consumption"], o["population"], 1 + p.gA
        sv = np.append(1, 1 - p.mort_scale * inputs.US_MORTALITY.at(2015)[:-1])
        a = np.append(o["assets"], 0)

        transfers = np.zeros(56)
        transfers[30] = G * o["q"] * (p.e * (1 + r) if variant == "B" else 1)
        transfers[55] = -p.Gamma * o["x"]
        assert_allclose(G * a[1:], (1 + r) * a[:-1] / sv + o["income"] - c + transfers, atol=1e-9)
        assert a[0] == 0

        room = a[1:-1] + p.D * hc[1:] * (p.e / (1 + r) if variant == "B" else 1)
        euler = G * c[1:] - (p.beta * (1 + r)) ** p.gamma * c[:-1]
        assert_allclose(np.minimum(room, euler), 0, atol=1e-10)
        bound_ages.add(int((euler > 1e-9).sum()))

        assert o["x"] == pytest.approx((p.mu / p.Gamma) ** p.gamma * c[55], rel=1e-12)
        left = o["x"] * p.Gamma * n[55]
        assert o["q"] * n[31] * G * (1 + o["n"]) == pytest.approx(left, rel=1e-10)
        saving = (n * a[:-1] / (sv if variant == "A" else 1)).sum()
        assert saving == pytest.approx(p.e * o["K"] + p.b * o["Y"], rel=1e-10)
        assert o["w"] * o["L"] + o["rk"] * o["K"] + o["Pi"] == pytest.approx(o["Y"], rel=1e-12)
        if variant == "A":
            assert o["goods_gap"] == pytest.approx(-left * (1 / sv[31] - 1), abs=1e-9)
    assert len(bound_ages) > 10


def test_warm_starts_from_afar_find_the_same_rate(steady, draws):
    model, rate = steady.model, None
    for draw in draws:
        rate = model.solve(model.point(draw), rate).state
        assert rate == pytest.approx(steady(**draw)["r"], abs=1e-12)


def test_of_several_rates_the_lowest_is_taken_from_any_start(steady):
    """The market also clears near 3% and 15%."""
    p = steady.model.point(
        {"gamma": 0.15, "D": 1.0, "mu": 20.0, "Gamma": 1.6, "gA": 0.01, "b": 0.3}
    )
    rates = [steady.model.solve(p, start).state for start in (None, 0.05, 0.2, 0.3)]
    assert len(set(rates)) == 1
    assert rates[0] < 0


def test_low_rates_at_which_the_young_starve_are_passed_over(steady):
    """Excess saving also crosses zero near -13%, where their consumption is negative."""
    firms = {"sigma": 2.4, "alpha": 0.3, "theta": 9.0, "delta": 0.14, "gA": 0.025}
    p = steady.model.point(firms | {"gamma": 2.5, "mu": 60.0, "b": -1.0})
    assert steady.model.solve(p, None).state == pytest.approx(steady.model.solve(p, 0.0).state)


@pytest.mark.parametrize(
    ("name", "edge"), [("sigma", 1.0), ("mu", 0.0), ("D", 0.0), ("mort_scale", 0.0), ("g", 0.0)]
)
def test_special_values_are_the_limit_of_their_neighbours(steady, transition, name, edge):
    for solve in (steady, transition):
        assert_allclose(solve(**{name: edge})["r"], solve(**{name: edge + 1e-12})["r"], atol=1e-8)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"mort_scale": 25.0}, "lifts a death rate to 1"),
        ({"g": 0.99}, "at which the young can consume"),
        ({"beta": 0.1}, "save too little"),
    ],
)
def test_impossible_economies_say_why(steady, given, message):
    with pytest.raises(InvalidPoint, match=message):
        steady(**given)


def test_building_the_models_imports_no_compiler():
    code = (
        "import sys, sweep_models.stagnation as m; m.Stagnation(), m.StagnationTransition();"
        "assert not {'numba', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
