"""Mistakes in equations are found, and named, before anything is compiled."""

import re

import pytest

from sweep import EquationModel, ModelError, Output, Parameter
from sweep.solvers.equations.system import Name


def build(equations, **declared):
    usual = {"parameters": [Parameter("rho", 0.5)], "variables": "x y", "shocks": {"e": 0.0}}
    return type("Own", (EquationModel,), {**usual, "equations": equations, **declared})()


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        ("y = rh * x", "equation 2 (y = rh * x): 'rh' is not declared. Did you mean 'rho'?"),
        ("[demand] y = rho(-1)", "equation demand (y = rho(-1)): rho is a parameter"),
        ("y = rho(1 - x)", "Is a `*` missing?"),
        ("y = (1 - x)(1 + x)", "a `*` is missing before a bracket"),
        ("y = x[-1]", "round brackets"),
        ("y = lg(x)", "no function 'lg'. Did you mean 'log'?"),
        ("y >= x", "write an inequality with min or max"),
        ("y = max(x)", "max takes two arguments or more"),
        ("y = (x + 1", "equation 2 (y = (x + 1): cannot read"),
        ("y == x", "exactly one `=`"),
        ("y = steady(rho)", "steady() takes a variable"),
        ("y = x.real", "is not arithmetic"),
        ("", "1 equations for 2 variables"),
        ("y(+1) = x(-1)", "no variable is dated in the current period"),
        ("x = 2 * y(-1)", "nothing is left for it to determine"),
        ("a := b \n b := a \n y = a", "a is defined by itself (a -> b -> a)"),
        ("rho := 1 \n y = x", "'rho' is declared as a parameter and as a definition"),
    ],
)
def test_a_faulty_equation(second, reason):
    with pytest.raises(ModelError, match=re.escape(reason)):
        build(f"x = rho * x(-1) + e \n {second}")


@pytest.mark.parametrize(
    ("declared", "reason"),
    [
        ({"bounds": {"yy": (0, 1)}}, "Did you mean 'y'?"),
        ({"outputs": [Output("x")]}, "declare Output('x', 'period')"),
        ({"outputs": [Output("gdp")]}, "'gdp' is not in the equations"),
        ({"shocks": ["e"]}, "each shock's value at rest"),
        ({"parameters": [Parameter("rho", "a", choices=("a", "b"))]}, "not a number"),
        ({"parameters": [Parameter("rho", 0.5), Parameter("horizon", 50)]}, "kind='int'"),
    ],
)
def test_a_faulty_declaration(declared, reason):
    with pytest.raises(ModelError, match=re.escape(reason)):
        build("x = rho * x(-1) + e \n y = x", **declared)


def test_all_faults_are_shown_together():
    with pytest.raises(ModelError, match=r"(?s)2 problems.*equation 1.*'a'.*equation 2.*'b'"):
        build("x = a \n y = b")


def test_statements_run_on_and_long_lags_get_unknowns_of_their_own():
    text = """
        old := x(-1)   # a comment with = in it
        x = rho * (old(-2)
            + e(+2));
        y = x(+2)
            - 1
    """
    system = build(text).system
    assert system.unknowns == (Name("x"), Name("y"), Name("x", -2), Name("x", -1), Name("x", 1))
    assert system.reach == 2
