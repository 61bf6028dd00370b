import numpy as np
import pytest
from scipy.stats import qmc

from sweep.worker.attempt import solve_robustly
from sweep_models.stagnation import Stagnation, StagnationTransition


def _solver(model):
    model.setup()

    def solve(**given):
        return solve_robustly(model, model.point(given), None).outputs

    solve.model = model
    return solve


@pytest.fixture(scope="session")
def steady():
    return _solver(Stagnation())


@pytest.fixture(scope="session")
def transition():
    return _solver(StagnationTransition())


@pytest.fixture(scope="session")
def ranges():
    return {
        "beta": (0.96, 1),
        "gamma": (0.4, 1.5),
        "sigma": (0.4, 1.3),
        "alpha": (0.18, 0.32),
        "mu": (5, 40),
        "delta": (0.08, 0.14),
        "g": (0.15, 0.25),
        "Gamma": (0.8, 1.6),
        "gA": (0, 0.025),
        "b": (0, 2),
        "e": (0.9, 1.4),
        "theta": (4, 10),
        "D": (0, 0.6),
    }


@pytest.fixture(scope="session")
def draws(ranges):
    unit = qmc.Sobol(len(ranges), seed=7).random(256)
    rows = qmc.scale(unit, *np.array(list(ranges.values())).T)
    return [dict(zip(ranges, row, strict=True)) for row in rows.tolist()]
