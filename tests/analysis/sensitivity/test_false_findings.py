"""Samples and models on which a plain estimator reports an effect or a precision that is false."""

import numpy as np
import pytest

import sweep
from benchmarks.index_problems import NORMAL, PROBLEMS, UNIT, Problem

RANGES = {"x": {"uniform": [0, 1]}, "idle": {"uniform": [0, 1]}}


def test_a_random_model_is_said_to_be_random(run):
    def noisy(x=0.0, idle=0.0):
        return {"y": x + np.random.default_rng().standard_normal() + 0 * idle}

    cube = run(noisy, sample={"method": "sobol", "n": 64, "parameters": RANGES})
    result = sweep.indices(cube, "y")
    assert not result.enough and "the model is random" in result.advice and "seed" in result.advice


def test_an_output_that_only_the_solvers_error_moves_does_not_vary(run):
    def model(x=0.0, idle=0.0):
        return {"error": 3 + 1e-11 * np.sin(1e6 * (x + idle)), "small": 1e-11 * x}

    cube = run(model, sample={"method": "sobol", "n": 64, "parameters": RANGES})
    result = sweep.indices(cube, ["error", "small"])
    assert result.ST[0].isnull().all() and "does not vary" in result.reason.values[0]
    np.testing.assert_allclose(result.ST[1], [1, 0], atol=0.05)


def test_a_parameter_takes_no_credit_for_one_that_it_predicts_in_a_sequence():
    cube = Problem(lambda *x: x[12] + 0.3 * x[1], [UNIT] * 13).cube("qmc", 256, 0)
    exact = np.zeros(13)
    exact[[1, 12]] = 0.09 / 1.09, 1 / 1.09
    np.testing.assert_allclose(sweep.indices(cube, "y").S1, exact, atol=0.01)
    assert list(sweep.claims(cube, {"c": "x13 < 0.5"})["c"].drivers) == ["x13"]


def test_a_markov_chain_counts_for_its_effective_draws():
    problem, idle, covered = Problem(lambda a, b, _: a + b, [NORMAL] * 3), 0, 0
    for seed in range(10):
        cube = problem.cube("chain", 2000, seed)
        result, verdict = sweep.indices(cube, "y"), sweep.claims(cube, {"c": "x1 < 0"})["c"]
        idle += bool(result.S1_negligible[2])
        covered += verdict.low <= 0.5 <= verdict.high
    assert idle >= 9 and covered >= 8
    assert all("Markov chain" in " ".join(found.notes) for found in (result, verdict))


def test_a_rules_precision_holds_on_fresh_draws():
    problem = Problem(lambda *x: np.sum(x, axis=0), [UNIT] * 6)
    rule = sweep.claims(problem.cube("sobol", 64, 0), {"c": "y < 3.6"})["c"].rule
    fresh = problem.cube("qmc", 4096, 1)
    fails = fresh.y.values[sweep.analysis.truth(fresh, rule.text).values == 1] >= 3.6
    assert rule.held_out and rule.precision == pytest.approx(fails.mean(), abs=0.15)


@pytest.mark.parametrize(("levels", "warned"), [(4, False), (64, True)])
def test_morris_says_when_its_step_can_hide_an_effect(levels, warned):
    ishigami = PROBLEMS["ishigami"]
    cube = Problem(ishigami.function, ishigami.marginals, {"levels": levels}).cube("morris", 20, 0)
    assert any("hidden" in note for note in sweep.indices(cube, "y").notes) == warned
