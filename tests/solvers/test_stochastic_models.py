"""An `EquationModel` that declares the sizes of its shocks."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from sweep import InvalidPoint, ModelError, Output
from sweep.model.loading import load_model

SOURCE = '''
from sweep import EquationModel, Parameter


class Policy(EquationModel):
    parameters = [Parameter("phi", 1.5), Parameter("size", 0.01), Parameter("weight", 0.05)]
    variables = "x pi i welfare"
    shocks = {"u": 0.0, "v": 0.0}
    shock_sizes = {"u": "size"}
    equations = """
        x = x(+1) - (i - pi(+1))
        pi = 0.99 * pi(+1) + 0.1 * x + u
        i = phi * pi + v
        loss := pi^2 + weight * x^2
        welfare = -loss + 0.99 * welfare(+1)
    """
'''


@pytest.fixture
def reference(tmp_path):
    Path(tmp_path, "policy.py").write_text(SOURCE)
    return f"{tmp_path}/policy.py:Policy"


def variant(**members):
    space = {}
    exec(SOURCE, space)
    return type("Variant", (space["Policy"],), members)()


def solved(model, **values):
    return model.solve(model.point(values), None).outputs


def test_a_grid_maps_determinacy(reference, tmp_path):
    study = {"model": reference, "grid": {"phi": {"from": 0.05, "to": 3.95, "points": 40}}}
    cube = sweep.run(study, tmp_path / "cube.zarr", engine="inline")
    assert (cube.solve_status == np.where(cube.phi > 1, 1, 7)).all()
    impact = (0.01 / (1 + 0.1 * cube.phi)).where(cube.phi > 1)
    assert_allclose(cube.pi_std, impact)
    assert_allclose(cube.x_u.sel(period=1), -cube.phi * impact)
    assert_allclose(cube.loss_mean, impact**2 * (1 + 0.05 * cube.phi**2))
    assert (cube.sizes["period"], cube.sizes["lag"]) == (40, 5)
    assert "x_v" not in cube


def test_optimize_finds_the_rule_that_maximises_welfare(reference, tmp_path):
    study = {
        "model": reference,
        "grid": {"weight": [0.025, 0.05]},
        "optimize": {"maximize": "welfare_risk", "over": {"phi": [0.5, 6]}},
        "outputs": ["welfare_risk", "corr_i_x"],
    }
    cube = sweep.run(study, tmp_path / "cube.zarr", engine="inline")
    assert_allclose(cube.phi, 0.1 / cube.weight, rtol=1e-3)
    assert_allclose(cube.welfare_risk, -99e-4 / (1 + 0.01 / cube.weight), rtol=1e-6)
    assert_allclose(cube.corr_i_x, -1)


def test_paths_and_moments_together():
    model = variant(
        outputs=[Output("pi", "period"), Output("pi_u"), Output("pi_ss"), Output("x_mean")],
        shock_paths=lambda self, p: {"u": [p.size]},
        results=lambda self, p, path: {"x_mean": 7.0},
        horizon=10,
    )
    model.declare(["i_std"])
    out = solved(model)
    assert_allclose(out["pi"], out["pi_u"], atol=1e-12)
    assert_allclose([out["x_mean"], out["pi_ss"], out["i_std"]], [7, 0, 0.015 / 1.15], atol=1e-12)


def test_options_correlations_and_a_given_steady_state():
    def steady_state(self, p):
        if p.size > 1:
            raise InvalidPoint("Too large.")
        return dict.fromkeys(["x", "pi", "i", "welfare"], p.weight - 0.05)

    model = variant(
        shock_sizes={"u": "size", "v": 0.02},
        shock_correlations={("v", "u"): 0.5},
        relative_irf=True,
        steady_state=steady_state,
    )
    columns = {"size": np.array([0.01, 2, 0.01, -1]), "weight": np.array([0.05, 0.05, 1, 0.05])}
    found = model.solve_many(model.point({}), columns)
    assert_allclose(found.outputs["pi_u"][0, 0], 90 / 1.15)
    causes = ["Too large", "misses", "variance"]
    assert all(cause in str(found.failures[k]) for k, cause in enumerate(causes, 1))
    assert solved(variant(hp_filter=1600))["pi_std"] < 0.99 * solved(variant())["pi_std"]
    with pytest.raises(InvalidPoint, match="steady state of loss is 0"):
        solved(variant(bounds={"loss": (1, 2)}))


def test_a_kink_is_said_and_the_model_travels(reference):
    kinked = variant().equations.replace("phi * pi + v", "max(-1, phi * pi + v)")
    assert "kink in equation 3" in variant(equations=kinked).notes[0]
    model = load_model(reference, Path()).model
    before = solved(model)["pi_std"]
    assert "_stochastic" not in model.__getstate__()
    assert solved(pickle.loads(pickle.dumps(model)))["pi_std"] == before


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"shock_sizes": {"uu": 1.0}}, "'uu', which is no shock"),
        ({"shock_sizes": {"u": "sise"}}, "Did you mean 'size'"),
        ({"shock_sizes": [0.1]}, "must be a dictionary"),
        ({"shock_correlations": {"u": 0.5}}, "not a pair of shocks"),
        ({"hp_filter": 1600, "bandpass": (6, 32)}, "Only one of"),
        ({"outputs": [Output("pi_sdt")]}, "pi_std"),
        ({"outputs": [Output("pi", "period")]}, "no response or moment"),
    ],
)
def test_wrong_declarations_are_named(members, message):
    with pytest.raises(ModelError, match=message):
        variant(**members)
