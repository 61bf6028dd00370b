"""Every run checks a few of its own points, and says what it finds."""

import json

import numpy as np
import pytest

import sweep
from sweep import Model, NotConverged, Output, Parameter, Solution

X = list(range(1, 13))


def audit_of(model, **study):
    cube = sweep.run({"model": model, "grid": {"x": X}, **study}, engine="inline")
    return json.loads(cube.attrs["audit"])


class Cubic(Model):
    """It has two stable solutions for x from 4 to 9, and a warm start stays on the first."""

    parameters = (Parameter("x", 1.0), Parameter("idle", 1.0))
    outputs = (Output("y"),)

    def solve(self, p, start):
        y, push = start or 0.0, (p.x - 6.5) / 8
        for _ in range(1000):
            y += 0.2 * (y - y**3 + push)
        return Solution({"y": y}, state=y)


def test_a_warm_start_on_another_solution_is_found_and_cold_starts_end_it(caplog):
    found = audit_of(Cubic(), solver={"audit": 12})
    assert sorted(entry["labels"]["x"] for entry in found["points"]) == [7, 8, 9]
    assert not found["random"] and "starts: cold" in caplog.text
    assert audit_of(Cubic())["differ"]
    assert not audit_of(Cubic(), solver={"starts": "cold"})["warnings"]


def test_a_cold_start_that_fails_is_no_difference():
    class Fragile(Cubic):
        continuation_solves = 0

        def solve(self, p, start):
            if start is None and p.x > 1:
                raise NotConverged("It is too far.")
            return Solution({"y": p.x}, state=1)

    found = audit_of(Fragile())
    assert found["unconfirmed"] and not found["warnings"]


def test_a_random_model_and_an_unread_parameter_are_repeated_by_the_indices():
    rng = np.random.default_rng(0)
    ranges = {name: {"uniform": [0, 3]} for name in ("x", "idle")}
    sample = {"method": "sobol", "n": 32, "parameters": ranges}
    study = {"model": lambda x, idle: x + rng.normal(), "sample": sample}
    cube = sweep.run(study, engine="inline")
    found = json.loads(cube.attrs["audit"])
    assert found["random"] and found["unread"] == ["idle"] and "seed" in found["warnings"][0]
    said = str(sweep.indices(cube).attrs)
    assert "random" in said and "never reads" in said


def test_a_parameter_that_an_object_never_reads():
    assert audit_of(Cubic(), grid={"x": [1, 2], "idle": [1, 2]})["unread"] == ["idle"]


def test_no_point_is_solved_again_when_the_audit_is_off():
    calls = []
    found = audit_of(lambda x: calls.append(x) or x, solver={"audit": 0})
    assert calls == X and not found["checked"]


KEEPERS = {
    "SEEN": "SEEN = {}\ndef f(x): return SEEN.setdefault('first', x) + x",
    "PROFILE": "import numpy\nPROFILE = numpy.ones(2)\ndef f(x): PROFILE[:] *= x; return PROFILE",
    "a default of g": "def g(x, seen=[]): seen.append(x); return seen[0]\ndef f(x): return g(x)",
    "the cache of g": "import functools\nP = {}\n@functools.cache\ndef g(): return P['x']\n"
    "def f(x): P['x'] = x; return g()",
    "self.first": "import sweep\nclass f(sweep.Model):\n"
    " parameters, first = [sweep.Parameter('x', 1.0)], None\n"
    " def solve(self, p, start):\n"
    "  self.first = self.first or p.x\n"
    "  return sweep.Solution({'y': self.first})",
}


@pytest.mark.parametrize("name", KEEPERS)
def test_what_a_model_keeps_from_an_earlier_point_is_named(desk, name):
    desk.write("m.py", KEEPERS[name])
    (warning,) = audit_of("m.py:f", solver={"audit": 2})["warnings"]
    assert name in warning.partition("Its solves change")[2]


def test_a_sound_cache_raises_no_alarm(desk):
    desk.write("m.py", "SEEN = {}\ndef f(x): return SEEN.setdefault(x % 3, x % 3) + x")
    found = audit_of("m.py:f", solver={"audit": 8})
    assert found["checked"] == 8 and not found["warnings"]


def test_a_model_that_keeps_nothing_is_not_loaded_again(desk):
    desk.write("m.py", "print(1, file=open('loads.txt', 'a'))\nA = [2]\ndef f(x): return A[0] * x")
    assert audit_of("m.py:f")["checked"] and (desk / "loads.txt").read_text() == "1\n"
