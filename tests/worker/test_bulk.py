import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import (
    Dimension,
    InvalidPoint,
    Model,
    NotConverged,
    Output,
    Parameter,
    Solution,
    Solutions,
)
from sweep.errors import Indeterminate
from sweep.flags import Start, Status
from sweep.runner import timing

IN_BULK = 7
"""The steps that `solve_many` reports, by which a cube shows the route that each point took."""
X = {"x": list(range(-3, 200))}


class Root(Model):
    parameters = (
        Parameter("x", 1.0),
        Parameter("shift", 0.0),
        Parameter("sign", 1, choices=(1, -1)),
        Parameter("n", 3, kind="int"),
    )
    outputs = (Output("y"), Output("multiples", "k"))
    dimensions = (Dimension("k", length="n"),)

    def check(self, p):
        if p.x % 50 == 49:
            raise InvalidPoint("x is forbidden.")

    def solve(self, p, start):
        if p.x < 0:
            raise InvalidPoint("x is negative.")
        y = p.sign * p.x**0.5 + p.shift
        return Solution({"y": y, "multiples": y * np.arange(p.n)}, state=p.x, steps=1)


class RootInBulk(Root):
    """Gives NaN below 0, and a wrong answer with a large residual at 140."""

    def solve_many(self, p, columns):
        x = columns["x"]
        with np.errstate(invalid="ignore"):
            y = p.sign * x**0.5 + p.shift + (x == 140)
        outputs = {"y": y, "multiples": y[:, None] * np.arange(p.n)}
        return Solutions(outputs, states=x, residuals=1.0 * (x == 140), steps=IN_BULK)


def run(model, grid=X, **study):
    return sweep.run({"model": model(), "grid": grid, **study}, engine="inline")


def assert_same(found, expected):
    for name in ("y", "multiples"):
        xr.testing.assert_allclose(found[name], expected[name])
    for name in ("solve_status", "solve_message"):
        assert found[name].values.tolist() == expected[name].values.tolist()


def test_the_cube_is_the_same_as_point_by_point():
    cases = {"cases": {"plain": {}, "shifted": {"shift": 10}}}
    grid = X | {"sign": [1, -1], "n": [2, 4], "case": cases}
    found = run(RootInBulk, grid)
    assert_same(found, run(Root, grid))
    assert (found["solve_steps"] == IN_BULK).mean() > 0.9
    assert set(found["solve_message"].values.flat) == {"", "x is negative.", "x is forbidden."}


@pytest.mark.parametrize(
    ("answer", "warning"),
    [
        (lambda x: None, ""),
        (lambda x: 1 / 0, "ZeroDivisionError"),
        (lambda x: Solutions({"y": x}), "KeyError('multiples')"),
        (lambda x: Solutions({"y": x[:1]}), "Output y has shape (1,)"),
        (lambda x: Solutions({"y": 1j + x}), "Output y is complex"),
    ],
)
def test_a_batch_that_is_declined_or_spoilt_is_solved_point_by_point(answer, warning, caplog):
    class Faulty(Root):
        def solve_many(self, p, columns):
            return answer(columns["x"])

    assert_same(run(Faulty), run(Root))
    assert warning in caplog.text
    assert caplog.text.count("solve_many failed") == bool(warning)


def test_a_failed_point_starts_from_its_neighbour_in_the_batch():
    class Delicate(RootInBulk):
        solve_many = RootInBulk.solve_many
        continuation_solves = 0

        def solve(self, p, start):
            if p.x == 140 and start not in (139, 141):
                raise NotConverged("Too far.")
            return super().solve(p, start)

    found = run(Delicate).sel(x=[139, 140, 141])
    assert found["solve_steps"].values.tolist() == [IN_BULK, 1, IN_BULK]
    assert found["solve_start"][1] == Start.WARM


def test_a_subclass_with_its_own_solve_does_not_inherit_the_route():
    class Shifted(RootInBulk):
        def solve(self, p, start):
            return super().solve(self.point(p | {"shift": 5}), start)

    assert_same(run(Shifted), run(Root, fixed={"shift": 5}))


def test_a_timeout_needs_single_points():
    assert run(RootInBulk, timeout=60)["solve_steps"].max() == 1


def test_when_time_runs_out_no_point_is_lost(monkeypatch):
    expected = run(Root)
    monkeypatch.setattr("sweep.worker.worker.BATCH_BUDGET_SECONDS", 0)
    assert_same(run(RootInBulk), expected)


CRASHING = """
import os

from sweep import Model, Output, Parameter, Solution


class Crashing(Model):
    parameters, outputs = [Parameter("x", 0.0)], [Output("y")]

    def solve(self, p, start):
        return os._exit(1) if p.x == 3 else Solution({"y": 2 * p.x})

    def solve_many(self, p, columns):
        os._exit(1)
"""


def test_a_crash_costs_only_a_point_at_which_solve_crashes(tmp_path):
    (tmp_path / "crashing.py").write_text(CRASHING)
    study = {"model": f"{tmp_path}/crashing.py:Crashing", "grid": {"x": [0, 1, 2, 3, 4]}}
    cube = sweep.run(study, workers=1)
    assert cube["solve_status"].sel(x=3) == Status.CRASHED
    np.testing.assert_array_equal(cube["y"], [0, 2, 4, np.nan, 8])


class Determinacy(Root):
    calls = 0

    def solve(self, p, start):
        self.calls += 1
        if p.x > 100:
            raise Indeterminate(f"Too few explosive roots at {p.x:g}.")
        return super().solve(p, start)


class DeterminacyInBulk(Determinacy):
    def solve_many(self, p, columns):
        x = columns["x"]
        failures = {
            int(at): Indeterminate(f"Too few explosive roots at {x[at]:g}.")
            for at in np.flatnonzero(x > 100)
        }
        outputs = {"y": x**0.5, "multiples": x[:, None] ** 0.5 * np.arange(p.n)}
        return Solutions(outputs, states=x, failures=failures)


def test_an_indeterminate_point_is_solved_once():
    study = {"grid": {"x": list(range(50, 149))}, "solver": {"audit": 0}}
    each, bulk = Determinacy(), DeterminacyInBulk()
    expected = sweep.run({"model": each, **study}, engine="inline")
    assert (expected.solve_status == Status.INDETERMINATE).sum() == 48 and each.calls == 98
    assert_same(sweep.run({"model": bulk, **study}, engine="inline"), expected)
    assert bulk.calls < 5


def test_batches_grow_although_one_call_outlasts_a_batchs_time(monkeypatch):
    monkeypatch.setattr(timing, "BATCH_SECONDS", 0.0)
    cube = run(RootInBulk, {"x": list(range(1, 49))})
    assert (cube.solve_steps == IN_BULK).any()
