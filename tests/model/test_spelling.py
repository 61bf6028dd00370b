"""A misspelt attribute or method is named, and a helper is left alone."""

import pytest

import sweep
from sweep import EquationModel, InputError, Model, Output, Parameter, Solution
from sweep.model.spelling import misspelt


class Decay(EquationModel):
    variables = "x"
    shocks = {"e": 0.0}
    equations = "x = 0.5 * x(-1) + e"


@pytest.mark.parametrize(
    ("typed", "value", "meant"),
    [
        ("shock_path", lambda self, p: {}, "shock_paths"),
        ("steadystate", lambda self, p: {}, "steady_state"),
        ("intial", lambda self, p, steady: {}, "initial"),
        ("initial_values", lambda self, p, steady: {}, "initial"),
        ("result", lambda self, p, path: {}, "results"),
        ("bound", {"x": (0, 1)}, "bounds"),
        ("Horizon", 50, "horizon"),
        ("horizno", 50, "horizon"),
        ("return_within", None, "returns_within"),
    ],
)
def test_a_slip_is_refused(typed, value, meant):
    with pytest.raises(InputError, match=f"`{typed}` of Own. Did you mean '{meant}'"):
        sweep.solve(type("Own", (Decay,), {typed: value}))


def test_any_model_is_checked():
    class Own(Model):
        outputs = [Output("y")]
        tolerence = 1e-3

        def solve(self, p, start):
            return Solution({"y": 1.0})

    with pytest.raises(InputError, match="Did you mean 'tolerance'"):
        sweep.solve(Own)


class Helped(Decay):
    horizons = (10, 20)
    parameters = [Parameter("years", horizons[0])]
    bound = 2.0
    horizon2 = 5

    def shock_paths(self, p):
        return self.shock_path(p)

    def shock_path(self, p):
        return {"e": [self.bound]}

    def result(self):
        """For a script to call."""

    def steady_state_y(self, p):
        """Likewise."""


def test_helpers_are_left_alone():
    assert misspelt(Helped()) == []
