"""FAST, RBD-FAST, HDMR and regional sensitivity, which SALib computes."""

import math

import numpy as np
import pytest
from SALib.analyze import fast

import sweep
from benchmarks.index_problems import PROBLEMS, UNIT, Problem

S1, ST = [0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]
ISHIGAMI = PROBLEMS["ishigami"]


@pytest.fixture(scope="module")
def curves(run_ishigami):
    return run_ishigami(513, "fast").compute()


@pytest.mark.filterwarnings("ignore:FAST confidence intervals:UserWarning")
def test_fast_is_salibs_on_a_stored_cube(curves):
    result = sweep.indices(curves).isel(output=0)
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[-math.pi, math.pi]] * 3}
    theirs = fast.analyze(problem, curves[result.output.item()].values, num_resamples=2)
    np.testing.assert_allclose([result.S1, result.ST], [theirs["S1"], theirs["ST"]], atol=1e-12)
    np.testing.assert_allclose(result.S1, S1, atol=0.02)
    assert not result.enough and "no intervals" in result.advice


def test_fast_has_an_appendix(curves, tmp_path):
    sweep.report(curves, tmp_path)
    assert "a FAST design, with 513 points" in (tmp_path / "appendix.tex").read_text("utf-8")


def test_a_failed_point_costs_fast_one_parameter(curves, spoil):
    result = sweep.indices(spoil(curves, curves.sample == 600)).isel(output=0)
    assert list(result.S1.isnull().values) == [False, True, False]
    assert any("no index for x2" in note for note in result.notes)


def test_other_curves_do_not_extend_a_cube(tmp_path):
    def run(n):
        sample = {"method": "fast", "n": n, "parameters": {"a": {"uniform": [0, 1]}}}
        return sweep.run({"model": lambda a: a, "sample": sample}, tmp_path / "c", engine="inline")

    run(65)
    with pytest.raises(sweep.SweepError, match="rows of the sample"):
        run(100)


def test_rbd_fast():
    result = sweep.indices(ISHIGAMI.cube("lhs", 2000, 0), "y", method="rbd-fast")
    np.testing.assert_allclose(result.S1, S1, atol=0.03)
    assert list(result.S1_negligible.values) == [False, False, True]


def test_hdmr_finds_the_pair():
    result = sweep.indices(ISHIGAMI.cube("qmc", 1024, 0), "y", method="hdmr")
    np.testing.assert_allclose([result.S1, result.ST], [S1, ST], atol=0.04)
    assert result.S2.sel(parameter="x1", other="x3") == pytest.approx(0.2437, abs=0.02)


def test_hdmr_says_what_it_cannot_fit():
    cube = Problem(lambda a, b, c: a * b * c, [("normal", {"mean": 0, "sd": 1})] * 3)
    result = sweep.indices(cube.cube("qmc", 300, 0), "y", method="hdmr")
    assert any("unexplained" in note for note in result.notes)


def test_regional_sensitivity_finds_a_parameter_of_the_upper_tail():
    problem = Problem(lambda a, b, _: a + 9 * (a > 0.8) * b, [UNIT] * 3)
    result = sweep.indices(problem.cube("random", 1000, 0), "y", method="rsa")
    each = result.rsa_by_region.sel(parameter="x2")
    assert each[-1] > 2 and each[:7].max() < 1
    assert result.rsa[0] > result.rsa[1] > result.rsa[2]


@pytest.mark.parametrize("method", ["rbd-fast", "hdmr", "rsa"])
def test_labels_failures_and_constants(method):
    def path(a, label, _):
        y = np.where(a < 0.95, a + 3 * (label == "b"), np.nan)
        return np.column_stack([y, 0 * y])

    cube = Problem(path, [UNIT, ("choice", {"values": ["a", "b"]}), UNIT]).cube("random", 400, 0)
    state = np.random.get_state()[1].copy()
    result = sweep.indices(cube, "y", method=method)
    index = result[result.measures[0]]
    assert index[1, 0] > 10 * abs(index[2, 0])
    assert index[:, 1].isnull().all() and result.reason[1] == "the output does not vary"
    assert result.used[0] == 400 - result.failed and not result.representative
    assert (np.random.get_state()[1] == state).all()
