"""Studies of a Dynare file: the default one, the commands, and all that a study can ask for."""

import json
import shutil

import numpy as np
import pytest
from pytest import approx

import sweep
from sweep.dynare import ranges
from sweep.errors import CubeError, ModelError
from sweep.study import default, load_study, shipped_studies

FISHER = """
    var p v; varexo e; parameters phi rho beta rule half spare;
    phi = 1.5; rho = 0.5; beta = 0.99; rule = 2; half = 0.5; spare = 0.3;
    model;
    (rule == 2)*phi*p + v = beta*p(+1);
    v = rho*v(-1) + e + half - 0.5;
    end;
    steady_state_model; p = 0; v = 0; end;
    shocks; var e; stderr 0.1; end;
    stoch_simul(order=1, irf=4) p;
    rplot p;
"""


@pytest.fixture
def few_draws(monkeypatch):
    monkeypatch.setattr(default, "_MOST_DRAWS", 128)


def sampled(study):
    return {p.name: (p.arguments["low"], p.arguments["high"]) for p in study.sample.parameters}


def test_without_priors_the_ranges_lie_around_the_calibration(desk):
    study = load_study(desk.write("m.mod", FISHER))
    assert sampled(study) == {
        "phi": (1.2, 1.8),
        "rho": (0.4, 0.6),
        "beta": (0.988, 0.992),
        "stderr_e": (0.08, 0.12),
    }
    assert "switch: rule." in study.written and "half stays fixed" in study.written


def test_the_default_study_is_saved_and_runs_again(desk, few_draws, monkeypatch):
    desk.write("models/m.mod", FISHER)
    cube = sweep.run("models/m.mod", "out/first.zarr", engine="inline")
    slope = 1 / (cube.phi - cube.beta * cube.rho)
    assert cube.p_std.values == approx((slope * cube.stderr_e / np.sqrt(1 - cube.rho**2)).values)
    saved = desk / "out/first.yaml"
    assert "model: ../models/m.mod" in saved.read_text()

    monkeypatch.setattr(default, "_MOST_DRAWS", 256)  # as on a quicker machine
    for study in ("models/m.mod", saved):
        sweep.run(study, "out/first.zarr", engine="inline")
        assert [run["points"] for run in sweep.status("out/first.zarr")["runs"]] == [128]

    edited = saved.read_text().replace("[1.2, 1.8]", "[1.1, 3]")
    saved.write_text(edited)
    sweep.run("models/m.mod", "out/first.zarr", engine="inline")
    assert saved.read_text() == edited and sampled(load_study(saved))["phi"] == (1.1, 3)


def test_a_large_file_keeps_the_featured_outputs_and_the_parameters_that_matter(desk, monkeypatch):
    monkeypatch.setattr(default, "MOST_OUTPUTS", 30)
    monkeypatch.setattr(default, "MOST_PARAMETERS", 2)
    text = """
        varexo e; parameters big small tiny; big = 0.5; small = 0.05; tiny = 0.005;
        @#for k in 1:10
        var y@{k}; model; y@{k} = (big + small + tiny)*y@{k}(-1) + e; end;
        @#endfor
        shocks; var e = 1; end; stoch_simul(order=1, irf=2) y1 y2 y3 y4 y5 y6 y7;
    """
    study = load_study(desk.write("m.mod", text))
    assert "y6_std" in study.outputs and "y7_std" not in study.outputs
    assert list(sampled(study)) == ["big", "stderr_e"] and "# tiny: {uniform" in study.written


def test_a_slow_file_gets_a_small_study_that_says_so(desk, monkeypatch, caplog):
    monkeypatch.setattr(ranges, "_SCREENING_SECONDS", -1)
    monkeypatch.setattr(default, "try_draws", lambda *arguments: ranges.Trial(1, 2.0))
    study = load_study(desk.write("m.mod", FISHER))
    assert (list(sampled(study)), study.sample.n) == (["phi"], 32)
    assert "# rho: {uniform: [0.4, 0.6]}  # not tried" in study.written
    assert "stay fixed" in study.description and "only a first look" in caplog.text


def test_order_three_needs_a_study_which_init_writes(desk):
    desk.write("m.mod", FISHER.replace("order=1", "order=3"))
    with pytest.raises(ModelError, match=r"order 3.*sweep init --like m\.mod"):
        load_study("m.mod")
    (study,) = sweep.init("new", like="m.mod")
    assert load_study(study).fixed == {"order": 2}


def test_a_file_that_does_not_solve_says_why(desk):
    with pytest.raises(ModelError, match=r"cannot be solved as it stands.*m\.mod:6"):
        load_study(desk.write("m.mod", FISHER.replace("half = 0.5", "half = 0.6")))


def test_check_lists_what_is_left_unread(desk):
    desk.write("m.mod", FISHER.replace("irf=4", "periods=99"))
    found = sweep.check({"model": "m.mod", "grid": {"spare": [1, 2]}}, solve=False)
    assert found["unread"] == ["m.mod:11: rplot p"] and found["unused"] == ["spare"]
    assert "simulated moments" in found["notes"][0]


def test_an_indeterminate_region_is_no_failure(desk):
    desk.write("m.mod", FISHER)
    desk.write("s.yaml", "model: m.mod\nfixed: {order: 2}\ngrid: {phi: [0.5, 1.5, 2]}")
    done = desk.sweep("run", "s.yaml")
    assert done.stdout == "s.zarr: 2 of 3 points solved, 1 indeterminate.\n"
    assert sweep.open_cube("s.zarr").p_mean.values[1:] == approx(0)
    point = json.loads(desk.sweep("solve", "m.mod", "phi=0.5", "--json", code=3).stdout)
    assert point["solve_status"] == "indeterminate"


def test_the_example_gives_an_appendix_in_one_command(desk):
    shutil.copy(shipped_studies()["nk/priors"].with_name("nk.mod"), desk.folder)
    result = json.loads(desk.sweep("run", "nk.mod", "--report", "out", "--json").stdout)
    cube = sweep.open_cube("nk.zarr")
    principle = cube.phi_pi + cube.phi_y * 0.01 > 1.2
    assert result["status"]["indeterminate"] > 100 and (cube.solve_status[principle] == 1).all()
    page = (desk / result["report"]["html"]).read_text(encoding="utf-8")
    assert "indeterminate" in page and "Response to inflation" in page
    assert (desk / "nk.yaml").is_file()


def test_init_copies_the_example_with_its_study(desk):
    assert [path.name for path in sweep.init(like="nk/priors")] == ["study.yaml", "nk.mod"]
    assert "phi_pi" in sweep.models("nk.mod")["priors"]


def test_calibrate_and_optimize(desk):
    desk.write("m.mod", FISHER)
    study = {"model": "m.mod", "grid": {"rho": [0.0, 0.6]}}
    target = {"adjust": ["phi"], "targets": {"p_std": 0.05}}
    cube = sweep.run(study | {"calibrate": target}, engine="inline")
    assert cube.phi.values == approx([2, 2.5 + 0.99 * 0.6], rel=1e-6)
    aim = {"maximize": "p_autocorr_1", "over": {"rho": [0.1, 0.7]}}
    derived = {"p_autocorr_1": "p_autocorr.sel(lag=1)"}
    cube = sweep.run({"model": "m.mod", "derived": derived, "optimize": aim}, engine="inline")
    assert float(cube.rho) == approx(0.7, abs=1e-4)


def test_a_grid_over_a_macro_variable_notices_an_edit_to_either_branch(desk):
    desk.write("one.mod", "model; y = e; end;")
    other = desk.write("two.mod", "var z; model; y = 2*e; z = 3*e; end;")
    text = """
        @#define big = 0
        var y; varexo e;
        @#if big
        @#include "two.mod"
        @#else
        @#include "one.mod"
        @#endif
        shocks; var e = 1; end; stoch_simul(order=1);
    """
    desk.write("m.mod", text)
    study = {"model": "m.mod", "grid": {"big": [0, 1]}}
    cube = sweep.run(study, "c.zarr")
    assert cube.y_std.values == approx([1, 2])
    assert cube.z_std.values == approx([np.nan, 3], nan_ok=True)
    other.write_text("var z; model; y = 2*e; z = 4*e; end;")
    with pytest.raises(CubeError, match=r"two\.mod"):
        sweep.run(study, "c.zarr")


def test_a_perfect_foresight_file_has_a_default_study(desk, few_draws):
    text = """var k; varexo e; parameters a; a = 0.5; model; k = a*k(-1) + e; end;
        shocks; var e; periods 1; values 2; end; simul(periods=5);"""
    cube = sweep.run(desk.write("m.mod", text), engine="inline")
    assert cube.k.sel(period=3).values == approx(2 * cube.a.values**2)


def test_the_default_study_simulates_what_dynare_would_and_says_so(desk, few_draws, caplog):
    text = """var p; varexo e; parameters a; a = 2; model; p = a*p(+1) + e; end;
        shocks; var e; periods 3; values 1; end; simul(periods=5);"""
    cube = sweep.run(desk.write("m.mod", text), engine="inline")
    assert cube.p.sel(period=1).values == approx(cube.a.values**2)
    assert "indeterminate near its terminal values" in caplog.text


def test_no_walk_is_tried_to_a_point_that_has_no_steady_state(desk):
    desk.write(
        "root.mod",
        """
        var y; varexo e; parameters a; a = 1;
        model; y*y(-1) = 3 - a + e - 0.5*y^2; end;
        initval; y = 1; end; steady;
        shocks; var e; periods 1; values 0.1; end;
        simul(periods=40);
        """,
    )
    cube = sweep.run({"model": "root.mod", "grid": {"a": [1, 2, 4, 5]}}, engine="inline")
    assert cube.y_ss.sel(a=[1, 2]).values == approx(np.sqrt([2 / 1.5, 1 / 1.5]))
    failed = cube.sel(a=[4, 5])
    assert all("No steady state was found" in text for text in failed.solve_message.values)
    assert (failed.solve_status == 2).all() and (failed.solve_attempts == 2).all()
