import pytest

import sweep


@pytest.fixture(scope="session")
def ranges():
    """The box over which the model is meant to be swept, as a study's `parameters`."""
    ends = {
        "beta": (0.994, 0.9995), "sigma": (0.3, 0.6), "q": (0.35, 0.5), "phi": (-0.3, -0.1),
        "eta": (0.5, 0.8), "alpha": (0.62, 0.72), "delta": (0.02, 0.03), "rho_w": (0, 0.9),
        "x": (0.003, 0.006), "n": (0, 0.004), "gamma": (0.975, 0.988), "omega": (0.9935, 0.995),
        "r_g": (0.1, 0.22), "r_e": (0.02, 0.07), "r_b": (0.4, 2.5), "a_o": (0.5, 1),
        "rho_g": (0, 0.9), "rho_theta": (0, 0.97), "delta_B": (0.05, 0.9), "mort_scale": (0, 3),
        "lock_scale": (0, 2), "scale_g": (0, 1.2), "scale_tax": (0, 0.4),
    }  # fmt: skip
    return {name: {"uniform": list(pair)} for name, pair in ends.items()}


@pytest.fixture(scope="session")
def scenarios():
    return sweep.run("lifecycle/scenarios", engine="inline")


@pytest.fixture(scope="session")
def repayment():
    return sweep.run("lifecycle/repayment", engine="inline")
