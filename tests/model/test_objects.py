"""A model object: set-up, warm starts and their fallbacks, and what counts as solved."""

import numpy as np
import pytest

import sweep
from sweep.flags import Start, Status


class Square(sweep.Model):
    """Its state is the point that it was solved at, so a test can see each start."""

    parameters = [
        sweep.Parameter("x", 0.0, valid=(0, 100), symbol="ξ", meaning="Input"),
        sweep.Parameter("z", 0.0),
        sweep.Parameter("horizon", 3, kind="int", valid=(1, 9)),
    ]
    dimensions = [sweep.Dimension("year", length="horizon", start=1)]
    outputs = [
        sweep.Output("square", long_name="Square", units="%"),
        sweep.Output("leap", may_be_nan=True),
        sweep.Output("path", ["year"]),
    ]
    setups = 0

    def setup(self):
        self.setups += 1

    def reaches(self, p, start):
        return True

    def residual(self, p):
        return 1e-12

    def solve(self, p, start):
        if not self.reaches(p, start):
            raise sweep.NotConverged("out of reach", residual=0.5, steps=7)
        leap = np.hypot(p.x - start[0], p.z - start[1]) if start else np.nan
        outputs = {"square": p.x**2, "leap": leap, "path": np.full(p.horizon, p.x)}
        return sweep.Solution(outputs, state=(p.x, p.z), residual=self.residual(p), steps=2)


def over(model, **grid):
    return sweep.run({"model": model, "grid": grid}, engine="inline")


def test_one_set_up_and_every_grid_point_starts_one_step_away():
    model = Square()
    cube = over(model, x=[3, 0, 2, 1, 4], z=list(range(6)))
    assert model.setups == 1
    assert (cube.solve_start == Start.COLD).sum() == 1
    assert (cube.leap == 1).sum() == 29
    assert cube.square.attrs["units"] == "%" and cube.x.attrs["symbol"] == "ξ"
    assert (cube.solve_steps == 2).all() and (cube.solve_residual == 1e-12).all()


def test_sampled_points_start_from_near_ones():
    laws = {"x": {"uniform": [0, 1]}, "z": {"uniform": [0, 1]}}
    sample = {"method": "lhs", "n": 400, "parameters": laws}
    cube = sweep.run({"model": Square, "sample": sample}, engine="inline")
    assert cube.leap.mean() < 0.06  # two random points lie 0.52 apart


def test_continuation_bridges_a_gap_that_a_warm_start_cannot():
    class Short(Square):
        def reaches(self, p, start):
            return abs(p.x - (start[0] if start else 0)) <= 3

    far = over(Short, x=[0, 10]).sel(x=10)
    assert (far.square, far.solve_start, far.solve_attempts) == (100, Start.CONTINUATION, 2)
    assert sweep.solve(Short, x=10).square == 100  # walks from the defaults


def test_a_cold_start_follows_a_failed_warm_one_and_is_recorded():
    class OnlyCold(Square):
        def reaches(self, p, start):
            return start is None

    cube = over(OnlyCold, x=[1, 2, 3])
    assert cube.square.values.tolist() == [1, 4, 9]
    assert (cube.solve_start == Start.COLD).all()
    assert cube.solve_attempts.values.tolist() == [1, 3, 3]


@pytest.mark.parametrize("residual", [1e-3, np.nan])
def test_a_large_residual_is_not_a_solution_nor_a_start(residual):
    class Sloppy(Square):
        def residual(self, p):
            return residual if p.x == 2 else 0.0

    cube = over(Sloppy, x=[1, 2, 3])
    np.testing.assert_array_equal(cube.square, [1, np.nan, 9])
    assert cube.solve_status.sel(x=2) == Status.NOT_CONVERGED
    assert "tolerance" in cube.solve_message.sel(x=2).item()
    assert cube.leap.sel(x=3) == 2


def test_a_point_that_the_model_refuses_is_invalid():
    class Picky(Square):
        def check(self, p):
            if p.x > p.z:
                raise sweep.InvalidPoint("x exceeds z")

    cube = over(Picky, x=[1, 3], z=[2])
    assert cube.solve_status.values.ravel().tolist() == [Status.OK, Status.INVALID]
    assert cube.solve_message.values[1, 0] == "x exceeds z"


def test_a_varied_horizon_pads_with_nan_and_restarts():
    cube = over(Square, horizon=[2, 4], x=[1, 2])
    assert cube.year.values.tolist() == [1, 2, 3, 4]
    np.testing.assert_array_equal(cube.path.sel(horizon=2, x=2), [2, 2, np.nan, np.nan])
    assert (cube.solve_start == Start.COLD).sum() == 2


def test_solve_takes_symbols_and_checks_values():
    assert sweep.solve(Square, ξ=3).path.sel(year=3) == 3
    with pytest.raises(sweep.InputError, match=r"outside its valid range \[0, 100\]"):
        sweep.solve(Square, x=-1)
    with pytest.raises(sweep.InputError, match="Did you mean 'horizon'"):
        sweep.solve(Square, horizn=2)


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"outputs": [sweep.Output("a", ["yeer"])]}, "Did you mean 'year'"),
        ({"outputs": [sweep.Output("a"), sweep.Output("a")]}, "twice"),
        ({"parameters": ["x"]}, "list of sweep.Parameter"),
        ({"parameters": [sweep.Parameter("x", 1)]}, "'horizon', which is no parameter"),
        ({"setup": lambda self: 1 / 0}, "ZeroDivisionError"),
    ],
)
def test_faulty_declarations_are_named(members, words):
    with pytest.raises(sweep.InputError, match=words):
        over(type("Faulty", (Square,), members), x=[1])
