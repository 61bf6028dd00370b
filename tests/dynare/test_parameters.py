"""What a study may set, and what follows."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import special

import sweep
from sweep.dynare import DynareModel
from sweep.errors import CubeError, InputError

CHAIN = """
    var y x; varexo e idle; parameters beta rate rho markup switch spare y_ss;
    annual = 0.04;
    rate = annual / 4; beta = 0.99; rho = 0.9; markup = 1.1; switch = 1; spare = 3; y_ss = 2;
    start = 7;
    model;
    x = rho*x(-1) + switch*e + idle;
    y = y_ss + beta*markup*rate*(1 + x);
    end;
    initval; y = start; end;
    shocks; var e; stderr 10*rate; end;
    stoch_simul(order=1) y;
"""


def test_derived_values_follow_unless_they_are_set(files):
    model = files.model(CHAIN)
    scale = 0.99 * 1.1
    assert files.solve(model, annual=0.08)["y_e"][0] == approx(scale * 0.02 * 0.2)
    assert files.solve(model, annual=0.08, rate=0.01)["y_e"][0] == approx(scale * 0.01 * 0.1)
    assert files.solve(model, annual=0.08, stderr_e=1)["y_e"][0] == approx(scale * 0.02)


def test_which_parameters_are_free(files):
    model = files.model(CHAIN)
    assert model.free == ("annual", "beta", "rho", "markup", "switch", "y_ss")
    assert model.derived == {"rate", "stderr_e"}
    assert model.unused == {"spare"}
    assert model.ranges() == {
        "annual": (0.032, 0.048),
        "beta": (0.988, 0.992),
        "rho": (0.88, 0.92),
        "markup": (1.08, 1.12),
        "y_ss": (1.6, 2.4),
    }


def test_outputs_beyond_the_defaults_and_names_that_clash(files):
    model = files.model(CHAIN)
    names = {output.name for output in model.outputs}
    assert names == {"y_ss_", "y_e", "y_std", "y_autocorr", "y_share_e"}
    assert {output.name for output in model.outputs if output.headline} == {"y_e", "y_std"}
    assert files.solve(model, "corr_x_y", "no_such")["corr_x_y"] == approx(1)
    assert [o.name for o in pickle.loads(pickle.dumps(model)).outputs][-1] == "corr_x_y"
    assert "y_idle" in files.solve(model, stderr_idle=1)


def test_any_two_of_many_shocks_can_be_correlated(files):
    shocks = [f"e{k}" for k in range(12)]
    sizes = " ".join(f"var {shock} = 1;" for shock in shocks)
    text = f"var y; varexo {' '.join(shocks)}; model; y = e0 + e11; end; shocks; {sizes} end;"
    assert files.solve(text, corr_e0_e11=0.5)["y_std"] == approx(np.sqrt(3))
    with pytest.raises(InputError, match="no parameter 'corr_e0_e12'"):
        files.model(text).parameter("corr_e0_e12")


ESTIMATED = """
    var y; varexo e u; parameters a b c d f g;
    b = 1; c = 1; d = 1; f = 1; g = 1;
    model; y = a*y(-1) + b*c*d*f*g*e + u; end;
    varobs y;
    estimated_params;
    a, 0.4, 0.1, 0.9, BETA_PDF, 0.5, 0.2;
    b, gamma_pdf, 3, 0.5, 1;
    c, 1, -5, 5, normal_pdf, 1, 2;
    d, uniform_pdf, , , 0, 2;
    f, weibull_pdf, 2, 2;
    g, 1, 0.5, 3;
    corr u, e, beta_pdf, 0, 0.5, -1, 1;
    stderr y, inv_gamma_pdf, 1, inf;
    stderr e, inv_gamma_pdf, 0.1, inf;
    stderr u, inv_gamma2_pdf, 1, 0.5;
    end;
    estimation(datafile=data, optim=('MaxIter', 20));
"""


def test_priors(files):
    model = files.model(ESTIMATED)
    expected = {
        "a": {"beta": {"a": 2.625, "b": 2.625, "low": 0, "high": 1,
                       "cut_low": 0.1, "cut_high": 0.9}},
        "b": {"gamma": {"shape": 16, "scale": 0.125, "shift": 1}},
        "c": {"normal": {"mean": 1, "sd": 2, "low": -5, "high": 5}},
        "d": {"uniform": [0, 2]},
        "f": {"weibull": {"shape": 1, "scale": 2}},
        "g": {"uniform": [0.5, 3]},
        "corr_e_u": {"beta": {"a": 1.5, "b": 1.5, "low": -1, "high": 1}},
        "stderr_e": {"invgamma1": {"shape": 1, "scale": 0.01 / np.pi}},
        "stderr_u": {"invgamma": {"shape": 6, "scale": 5}},
    }  # fmt: skip
    assert list(model.priors) == list(expected)
    for name, prior in expected.items():
        assert model.priors[name] == {family: approx(values) for family, values in prior.items()}
    assert model.estimated[:5] == ("stderr_e", "stderr_u", "stderr_y", "corr_e_u", "a")
    assert model.defaults["a"] == 0.4


@pytest.mark.parametrize(("mean", "sd"), [(0.1, 2), (1.25, 0.65), (3, 0.03)])
def test_the_inverse_gamma_has_the_stated_moments(files, mean, sd):
    prior = files.model(ESTIMATED.replace("0.1, inf", f"{mean}, {sd}")).priors["stderr_e"]
    shape, scale = prior["invgamma1"].values()
    first = np.sqrt(scale) / special.poch(shape - 0.5, 0.5)
    assert (first, scale / (shape - 1) - first**2) == approx((mean, sd**2), rel=1e-5)


def test_a_study_on_a_file_notices_an_edit_to_what_it_includes(files):
    values = files.write("values.mod", "annual = 0.04;")
    path = files.write("m.mod", CHAIN.replace("annual = 0.04;", '@#include "values.mod"'))
    study = {
        "model": str(path),
        "fixed": {"order": 2},
        "grid": {"rho": [0.5, 1.5], "annual": [0.04, 0.08]},
        "outputs": ["x_std", "y_mean"],
    }
    cube = sweep.run(study, files.folder / "cube.zarr", engine="inline")
    assert cube.solve_status.values.tolist() == [[1, 1], [8, 8]]
    assert cube.x_std.values[0] == approx(np.array([0.1, 0.2]) / np.sqrt(0.75))
    values.write_text("annual = 0.05;", encoding="utf-8")
    with pytest.raises(CubeError, match=r"values\.mod"):
        sweep.run(study, files.folder / "cube.zarr", engine="inline")


def test_a_missing_file(files):
    files.write("model.mod", CHAIN)
    with pytest.raises(InputError, match=r"Did you mean 'model\.mod'"):
        DynareModel(files.folder / "modle.mod")
