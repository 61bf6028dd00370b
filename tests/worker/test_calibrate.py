import math

import numpy as np
import pytest

import sweep
from sweep import InputError, InvalidPoint, Model, NotConverged, Parameter, Solution
from sweep.flags import Start, Status
from sweep.study.spec import Calibrate
from sweep.worker.calibrate import Calibrated


class Toy(Model):
    parameters = (
        Parameter("a", 1.0),
        Parameter("x", 1.0, valid=(0, math.inf), ends="()"),
        Parameter("y", 0.0),
        Parameter("unset"),
    )

    def __init__(self, **formulas):
        self.formulas = formulas
        self.seen = []

    def solve(self, p, start):
        self.seen.append(p.x)
        return Solution({name: formula(p) for name, formula in self.formulas.items()})


def calibrate(formula, target, adjust="x", **options):
    model = Calibrated(
        Toy(f=formula), Calibrate(adjust=(adjust,), targets={"f": target}, **options)
    )
    return model.solve(model.point({}), None).outputs, model.inner.seen


def test_a_neighbours_jacobian_saves_solves():
    inner = Toy(f=lambda p: p.a * p.x**2 + p.y, g=lambda p: math.exp(p.y) - p.x)
    model = Calibrated(inner, Calibrate(adjust=("x", "y"), targets={"f": 5.0, "g": 0.0}))
    first = model.solve(model.point({}), None)
    jacobian = first.state.jacobian.copy()
    point = model.point({"a": 1.01})
    cold, warm = model.solve(point, None), model.solve(point, first.state)
    x, y = warm.outputs["x"], warm.outputs["y"]
    assert (1.01 * x**2 + y, math.exp(y)) == pytest.approx((5, x), rel=1e-8)
    assert warm.outputs["miss_f"] == pytest.approx(warm.outputs["f"] - 5, abs=1e-15)
    assert x == pytest.approx(cold.outputs["x"], rel=1e-8)
    assert warm.steps <= 6 < cold.steps
    assert (first.state.jacobian == jacobian).all()


@pytest.mark.parametrize(
    ("formula", "target", "expected"),
    [
        (lambda p: math.log(p.x), -12, math.exp(-12)),
        (lambda p: math.sqrt(p.x), 1e3, 1e6),
        (lambda p: 1e-12 * p.x**3, 8e-12, 2),
        (lambda p: math.atan(10 * (p.x - 3)), 0, 3),
        (lambda p: max(p.x, 1.5), 2, 2),
        (lambda p: math.sqrt(p.x - 1.5), 0.1, 1.51),
    ],
)
def test_hard_targets_within_the_valid_range(formula, target, expected):
    outputs, seen = calibrate(formula, target)
    assert outputs["x"] == pytest.approx(expected, rel=1e-7)
    assert min(seen) > 0


def test_bounds_choose_the_root_and_supply_a_missing_guess():
    outputs, _ = calibrate(lambda p: p.unset**2, 4, "unset", bounds={"unset": (-5, 0)})
    assert outputs["unset"] == pytest.approx(-2)


def test_a_target_beyond_a_bound():
    message = r"f = 4 against a target of 9, at x = 2\. x is at its upper bound"
    with pytest.raises(NotConverged, match=message):
        calibrate(lambda p: p.x**2, 9, bounds={"x": (0.5, 2)})


@pytest.mark.parametrize("formula", [lambda p: (p.x - 2) ** 2 + 1, lambda p: 1.0])
def test_a_target_that_no_value_reaches(formula):
    with pytest.raises(NotConverged, match=r"f = 1\S* against a target of 0\.5"):
        calibrate(formula, 0.5)


def test_a_jump_over_the_target_needs_a_looser_tolerance():
    def staircase(p):
        return p.x + (0.002 if p.x > 2 else 0)

    with pytest.raises(NotConverged):
        calibrate(staircase, 2.001)
    assert 1e-4 < abs(calibrate(staircase, 2.001, tolerance=1e-3)[0]["miss_f"]) < 2.001e-3


def test_a_model_that_always_fails():
    with pytest.raises(InvalidPoint, match=r"trials failed.*f is nan"):
        calibrate(lambda p: math.nan, 1)


def test_bounds_outside_the_valid_range():
    with pytest.raises(InputError, match="leave no room"):
        calibrate(lambda p: p.x, 1, bounds={"x": (-2, -1)})


def test_a_complex_output_is_not_cut_to_its_real_part():
    with pytest.raises(InvalidPoint, match="f is complex"):
        calibrate(lambda p: np.complex128(p.x + 1j), 2)


def test_a_study_of_a_plain_function_is_warm_started():
    def cubic(a, x=1.0):
        return {"f": a * x**3, "twice": 2 * x}

    a = np.linspace(1, 2, 21)
    study = {
        "model": cubic,
        "grid": {"a": [*a.tolist(), 0.0]},
        "calibrate": {"adjust": ["x"], "targets": {"f": 100}},
    }
    cube = sweep.run(study, engine="inline")
    solved, unreachable = cube.sel(a=a), cube.sel(a=0)
    np.testing.assert_allclose(solved["x"], (100 / a) ** (1 / 3), rtol=1e-8)
    np.testing.assert_allclose(solved["twice"], 2 * solved["x"])
    assert abs(solved["miss_f"]).max() < 1e-6
    assert (solved["solve_start"] == Start.WARM).sum() == 20
    assert solved["solve_steps"].median() < solved["solve_steps"].max() / 1.5
    assert unreachable["solve_status"] == Status.NOT_CONVERGED
    assert unreachable[["x", "miss_f", "twice"]].to_array().isnull().all()
    assert "f = 0 against a target of 100" in unreachable["solve_message"].item()
