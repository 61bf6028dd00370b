import itertools
import math

import numpy as np
import pytest

import sweep
from sweep.analysis.common import streaming


def ishigami(x1=0.0, x2=0.0, x3=0.0):
    return math.sin(x1) + 7 * math.sin(x2) ** 2 + 0.1 * x3**4 * math.sin(x1)


def policy(a=0.2, b=0.8, rule="tight", gain=1.0):
    level = gain * (a + (2 if rule == "loose" else 1) * b)
    return {"level": level, "cost": (1 - a) ** 2 + b, "path": a * np.arange(6.0) + b}


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Runs a function over a study given as keywords, and returns the stored cube."""
    folder, numbers = tmp_path_factory.mktemp("cubes"), itertools.count()

    def run(model, **study):
        return sweep.run(
            {"model": model, **study}, folder / f"{next(numbers)}.zarr", engine="inline"
        )

    return run


@pytest.fixture(scope="session")
def run_ishigami(run):
    def run_ishigami(n, method="sobol", **options):
        ranges = {name: {"uniform": [-math.pi, math.pi]} for name in ("x1", "x2", "x3")}
        return run(ishigami, sample={"method": method, "n": n, "parameters": ranges, **options})

    return run_ishigami


@pytest.fixture(scope="session")
def policy_cube(run):
    """A Sobol sample of a and b, uniform on [0, 1], crossed with two rules."""
    unit = {"uniform": [0, 1]}
    return run(
        policy,
        grid={"rule": ["tight", "loose"]},
        sample={"method": "sobol", "n": 512, "parameters": {"a": unit, "b": unit}},
        claims={"cheap": {"holds": "a < 0.7 or b > 0.4", "text": "It is cheap."}},
        frontiers={"trade": {"minimize": ["level", "cost"], "by": "rule"}},
    )


@pytest.fixture(scope="session")
def policy_grid(run):
    tenths = {"from": 0, "to": 1, "points": 11}
    cases = {"usual": {}, "double": {"gain": 2.0}}
    return run(policy, grid={"a": tenths, "b": tenths, "size": {"cases": cases}})


@pytest.fixture
def spoil():
    """A copy of a cube in which some points have failed, or are still pending."""

    def spoil(cube, where, status=2):
        cube = cube.compute().copy(deep=True)
        for name, variable in cube.data_vars.items():
            if variable.attrs["role"] != "diagnostic":
                cube[name] = variable.where(~where).assign_attrs(variable.attrs)
        old = cube["solve_status"]
        cube["solve_status"] = old.where(~where, status).assign_attrs(old.attrs)
        return cube

    return spoil


@pytest.fixture
def small_pieces(monkeypatch):
    """Call it to make every later read go in many pieces."""
    return lambda budget=1500: monkeypatch.setattr(streaming, "BUDGET", budget)
