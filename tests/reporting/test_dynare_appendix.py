"""The appendix of a .mod file, which states no claim and often names nothing in words."""

import re

import numpy as np
import pytest

import sweep

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

STOCHASTIC = """
var pinf Pinf; varexo eps; parameters crho scale;
crho = 0.6; scale = 2;
model(linear); pinf = crho*pinf(-1) + eps; Pinf = scale*pinf; end;
shocks; var eps; stderr 0.8; end;
stoch_simul(order=1, irf=8);
"""
TRANSITION = """
var k; parameters level; level = 10;
model; k = 0.5*k(-1) + 0.5*level; end;
initval; k = level - 1; end;
endval; k = level; end;
perfect_foresight_setup(periods=30); perfect_foresight_solver;
"""


def run(folder, source, n, derived, **parameters):
    (folder / "own.mod").write_text(source, "utf-8")
    ranges = {name: {"uniform": ends} for name, ends in parameters.items()}
    sample = {"method": "qmc", "n": n, "parameters": ranges}
    study = {"model": str(folder / "own.mod"), "sample": sample, "derived": derived}
    return sweep.run(study, folder / "own.zarr", engine="inline")


def test_the_first_page_gives_each_volatility_under_the_files_own_names(tmp_path, page):
    derived = {"ratio": "Pinf_std / pinf_std"}
    printed = page(run(tmp_path, STOCHASTIC, 1024, derived, crho=[0.55, 0.65], scale=[2.5, 5]))
    first = printed.partition(" A.2 ")[0]
    # 0.8 / sqrt(1 - 0.6^2) is 1, and only crho moves it.
    assert re.search(r" pinf 1\.00 \[0\.96, 1\.05\] crho \((1\.00|0\.99)\)", first)
    # The two factors of Pinf vary by 19.2% and 2.7%, so the first has 98% of its variance.
    assert re.search(r" Pinf 2\.00 \[\S+ \S+ scale \(0\.98\)", first)
    assert "unique stable solution at every point" in first and "Impulse responses" in first
    assert "The baseline is outside the central 99% of the draws of scale." in first
    assert "Maximum Ratio 2.000 3.750 " in printed
    assert not re.search("Crho|Scale|Eps", printed)
    assert "emulat" not in printed and "One at a time, the parameters explain" in printed


def test_a_transition_is_drawn_from_each_points_own_steady_state(tmp_path):
    cube = run(tmp_path, TRANSITION, 16, {}, level=[5, 15])
    (ax,) = sweep.plot(cube, "fan", "k").axes
    median, baseline = (line.get_ydata() for line in ax.lines[:2])
    assert ax.get_ylabel() == "Deviation"
    assert np.allclose([median[:3], baseline[:3]], [-0.5, -0.25, -0.125])
    (ax,) = sweep.plot(cube, "fan", "k", windows={"k": (0, 20)}).axes
    assert ax.lines[1].get_ydata()[0] == pytest.approx(9.5)


def test_many_outputs_share_one_short_table(tmp_path, page):
    def multiples(a=0.5, b=0.5):
        return {f"y{i}": (i + 1) * (2 * a + b) for i in range(7)}

    ranges = {"a": {"uniform": [0, 1]}, "b": {"uniform": [0, 1]}}
    study = {"model": multiples, "sample": {"method": "qmc", "n": 1024, "parameters": ranges}}
    cube = sweep.run(study, tmp_path / "many.zarr", engine="inline")
    printed = page(cube, outputs=[f"y{i}" for i in range(7)])
    assert len(re.findall(r"a 0\.80 ± 0\.01 b 0\.20 ± 0\.01", printed)) == 7


def test_constant_steady_states_give_way_to_the_paths(tmp_path, page):
    source = TRANSITION.replace("0.5*k(-1) + 0.5*level", "k(-1)/level").replace(
        "k = level;", "k = 0;"
    )
    first = page(run(tmp_path, source, 16, {}, level=[5, 15])).partition(" A.2 ")[0]
    assert " k, period 1 0.900 [" in first and "k in the steady state" not in first


def test_a_file_without_variances_is_told_by_its_steady_state(tmp_path, page):
    source = STOCHASTIC.replace("stderr 0.8", "stderr 0").replace("+ eps;", "+ eps + 1;")
    printed = page(run(tmp_path, source, 16, {}, crho=[0.5, 0.7]))
    assert " pinf in the steady state 2.50 [" in printed and "Impulse responses" not in printed
