import numpy as np
import pytest

import sweep
from sweep import Model, NotConverged, Output, Parameter, Solution
from sweep.flags import Start
from sweep.worker import neighbours, worker
from sweep.worker.prediction import keeps_form

SAMPLE = {"method": "qmc", "n": 64, "parameters": {n: {"uniform": [1, 2]} for n in "ab"}}


@pytest.fixture(autouse=True)
def every_solve_counts_as_slow(monkeypatch):
    monkeypatch.setattr(worker, "QUICKEST_SECONDS", 0.0)
    monkeypatch.setattr(neighbours, "_MOST_SHARE", 1e9)


class Smooth(Model):
    """Keeps how far each start was from its solution, and whether it was an earlier state."""

    parameters = (Parameter("a", 1.0), Parameter("b", 1.0))
    outputs = (Output("y"), Output("miss"), Output("is_new"))

    def setup(self):
        self.states = set()

    def exact(self, p):
        return np.sqrt(p.a) + np.linspace(0.1, 1, 5) * np.log(1 + p.b)

    def solve(self, p, start):
        x = self.exact(p)
        is_new = start is not None and start.tobytes() not in self.states
        miss = 1.0 if start is None else np.abs(start - x).max()
        self.states.add(x.tobytes())
        return Solution({"y": x[0], "miss": miss, "is_new": is_new}, state=x)


class Unpredicted(Smooth):
    def state_array(self, state):
        return None


def run(model, **more):
    study = {"model": model, "sample": SAMPLE, "solver": {"audit": 0}, **more}
    return sweep.run(study, engine="inline")


def test_a_predicted_start_is_nearer_than_the_nearest_state():
    predicted, nearest = run(Smooth()), run(Unpredicted())
    assert not nearest.is_new.any()
    assert predicted.miss.median() < nearest.miss.median() / 20


def test_a_state_of_another_type_is_predicted_through_its_array():
    class Boxed(Smooth):
        def solve(self, p, start):
            found = super().solve(p, start and start["x"])
            return Solution(found.outputs, state={"x": found.state})

        def state_array(self, state):
            return state["x"]

        def state_from(self, array, near):
            return {"x": array}

    np.testing.assert_array_equal(run(Boxed()).miss, run(Smooth()).miss)


def test_no_start_lies_between_two_branches():
    class Jumps(Smooth):
        def exact(self, p):
            return super().exact(p) + 100 * (p.a + p.b > 3)

    miss = run(Jumps()).miss
    assert not ((miss > 25) & (miss < 75)).any()


def test_a_failed_prediction_falls_back_on_the_nearest_state():
    class Fussy(Smooth):
        def solve(self, p, start):
            if start is not None and start.tobytes() not in self.states:
                raise NotConverged("It is no earlier state.")
            return super().solve(p, start)

    cube = run(Fussy())
    assert (cube.solve_start == Start.WARM).sum() == 63
    assert cube.solve_attempts.max() == 2


def test_a_state_that_records_its_parameters_is_never_predicted():
    class Labelled(Smooth):
        def exact(self, p):
            return np.append(super().exact(p), p.b)

    assert not run(Labelled()).is_new.any()


def test_signs_and_whole_numbers_are_kept():
    arrays = [np.array([0.1, 3.0]), np.array([0.2, 4.0])]
    assert keeps_form(np.array([0.01, 5.0]), arrays)
    assert not keeps_form(np.array([-0.01, 5.0]), arrays)
    assert not keeps_form(np.array([0.01, 4.5]), arrays)


def test_a_calibration_starts_from_predicted_values(monkeypatch):
    def model(a=1.0, b=1.0, x=1.0):
        return {"y": a * x**3 + b * x}

    calibrate = {"adjust": ["x"], "targets": {"y": 10}}
    predicted = run(model, calibrate=calibrate)
    monkeypatch.setattr(worker, "QUICKEST_SECONDS", np.inf)
    nearest = run(model, calibrate=calibrate)
    np.testing.assert_allclose(predicted.x, nearest.x, rtol=1e-8)
    assert predicted.solve_steps.mean() < 0.95 * nearest.solve_steps.mean()
