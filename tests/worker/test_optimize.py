import math

import numpy as np
import pytest

import sweep
from sweep import InputError, InvalidPoint, Model, NotConverged, Parameter, Solution
from sweep.study.spec import Calibrate, Optimize
from sweep.worker.calibrate import Calibrated
from sweep.worker.optimize import Optimized


class Toy(Model):
    parameters = (*(Parameter(name, 0.0) for name in "axyzw"), Parameter("n", 1, kind="int"))

    def __init__(self, loss):
        self.loss = loss
        self.starts = []

    def solve(self, p, start):
        self.starts.append(start)
        return Solution({"loss": self.loss(p), "sum": p.x + p.y}, state=p.x)


def optimized(inner, maximize=False, **over):
    model = Optimized(inner, Optimize(output="loss", maximize=maximize, over=over))
    model.setup()
    return model


def best(loss, **over):
    model = optimized(Toy(loss), **over)
    outputs = model.solve(model.point({}), None).outputs
    return [outputs[name] for name in over if name != "maximize"]


def fail(error):
    raise error


@pytest.mark.parametrize(
    ("loss", "expected"),
    [
        (lambda p: math.exp(p.x) - 2 * p.x, math.log(2)),
        (lambda p: abs(p.x - 0.123), 0.123),
        (lambda p: p.x, -1),
        (lambda p: -p.x, 2),
        (lambda p: (p.x - 1.999) ** 2, 1.999),
        (lambda p: (p.x - 0.546875) ** 2, 0.546875),
        (lambda p: p.x * math.log(p.x), 1 / math.e),
        (lambda p: -p.x if p.x <= 0.8 else fail(InvalidPoint("no")), 0.8),
        (lambda p: -p.x if p.x <= 0.8 else math.nan, 0.8),
        (lambda p: (p.x - 0.3) ** 2 if p.x <= 0.8 else fail(NotConverged("no")), 0.3),
    ],
)
def test_one_parameter(loss, expected):
    assert best(loss, x=(-1, 2)) == pytest.approx([expected], abs=1e-8)


@pytest.mark.parametrize(
    ("loss", "expected"),
    [
        (lambda p: (1 - p.x) ** 2 + 100 * (p.y - p.x**2) ** 2, [1, 1]),
        (lambda p: (p.x - 3) ** 2 + (p.y - p.x / 4) ** 2, [2, 0.5]),
        (lambda p: abs(p.x - p.y) + 0.1 * abs(p.x + p.y - 0.7), [0.35, 0.35]),
        (lambda p: (p.x - 1) ** 2 + (p.y - 1) ** 2 if p.x + p.y < 1.1 else math.nan, [0.55, 0.55]),
    ],
)
def test_two_parameters(loss, expected):
    assert best(loss, x=(-1, 2), y=(-1.5, 2)) == pytest.approx(expected, abs=1e-5)


def test_four_parameters_with_sixteen_dips():
    def styblinski_tang(p):
        return sum(v**4 - 16 * v**2 + 5 * v for v in (p.x, p.y, p.z, p.w))

    found = best(styblinski_tang, **dict.fromkeys("xyzw", (-5, 5)))
    assert found == pytest.approx([-2.903534] * 4, abs=1e-6)


def test_maximize():
    assert best(lambda p: math.sin(p.x), maximize=True, x=(0, 3)) == pytest.approx([math.pi / 2])


def test_the_deeper_dip_wins_in_any_order():
    model = optimized(Toy(lambda p: (p.x**2 - 1) ** 2 + p.a * p.x), x=(-2, 1.7))
    tilts = [-0.3, -0.001, 0.0, 0.001, 0.3]

    def walk(order):
        state, found = None, {}
        for a in order:
            solution = model.solve(model.point({"a": a}), state)
            state, found[a] = solution.state, solution.outputs["x"]
        return found

    forward = walk(tilts)
    assert forward == walk(tilts[::-1])
    assert [np.sign(forward[a]) for a in tilts] == [1, 1, -1, -1, -1]
    assert model.inner.starts.count(None) == 2


def test_solver_noise_barely_moves_the_optimum():
    noise = np.random.default_rng(0)
    for _ in range(5):
        found = best(lambda p: math.cosh(p.x - 0.3) + 1e-10 * noise.normal(), x=(-1, 2))
        assert found == pytest.approx([0.3], abs=2e-7)


def test_an_optimum_where_the_solver_gives_up_is_not_trusted():
    with pytest.raises(NotConverged, match=r"still improving at x = 0\.8"):
        best(lambda p: -p.x if p.x <= 0.8 else fail(NotConverged("stuck")), x=(0, 1))


def test_no_trial_solved():
    with pytest.raises(InvalidPoint, match=r"all 33 trials failed.*no good"):
        best(lambda p: fail(InvalidPoint("no good")), x=(0, 1))


def test_bad_requests():
    with pytest.raises(InputError, match="not a real number"):
        best(lambda p: p.n, n=(1, 5))
    with pytest.raises(InputError, match="finite bounds"):
        best(lambda p: p.x, x=(0, math.inf))
    with pytest.raises(InputError, match="loss is an array"):
        best(lambda p: [p.x, p.x], x=(0, 1))


def test_every_trial_is_calibrated():
    inner = Calibrated(
        Toy(lambda p: p.x**2 + 2 * p.y**2), Calibrate(adjust=("y",), targets={"sum": 1.0})
    )
    model = optimized(inner, x=(0, 1))
    outputs = model.solve(model.point({}), None).outputs
    assert [outputs[n] for n in ("x", "y", "miss_sum")] == pytest.approx(
        [2 / 3, 1 / 3, 0], abs=1e-6
    )


def test_a_study_of_a_plain_function():
    def profit(cost, price):
        return {"profit": (price - cost) * math.exp(-price), "sales": math.exp(-price)}

    optimize = {"maximize": "profit", "over": {"price": [0, 4]}}
    study = {"model": profit, "grid": {"cost": [0.5, 2, 3.5]}, "optimize": optimize}
    cube = sweep.run(study | {"outputs": ["sales"]}, engine="inline")
    np.testing.assert_allclose(cube["price"], [1.5, 3, 4], atol=1e-8)
    np.testing.assert_allclose(cube["sales"], np.exp(-cube["price"]))
