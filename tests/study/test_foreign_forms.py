from importlib.metadata import version

import numpy as np
import pytest
from SALib.util import scale_samples
from scipy import stats

import sweep
from sweep.study import distributions, load_study

U = np.array([0.05, 0.3, 0.5, 0.9])


def model(a=1.0, b=1.0, c=1.0, d=1.0, e=1.0, f=1.0, g=1.0):
    return {"y": a}


def quantiles(parameters):
    sample = {"method": "qmc", "n": 4, "parameters": parameters}
    sample = load_study({"model": model, "sample": sample}).sample
    drawn = [distributions.quantile(p.distribution, p.arguments, U) for p in sample.parameters]
    return sample, np.array(drawn, dtype=float).T


@pytest.mark.skipif(version("SALib").startswith("1.5."), reason="this SALib has no weibull")
def test_a_salib_problem_draws_what_salib_draws():
    problem = {
        "num_vars": 7,
        "names": list("abcdefg"),
        "dists": ["unif", "logunif", "norm", "truncnorm", "lognorm", "triang", "weibull"],
        "bounds": [[1, 3], [1, 9], [1, 2], [0, 2, 1.5, 1], [0.2, 0.5], [1, 3, 0.25], [2, 3, 1]],
    }
    sample, ours = quantiles(problem | {"groups": ["a", "a", "x", "x", "e", "f", "g"]})
    np.testing.assert_allclose(ours, scale_samples(np.tile(U[:, None], 7), dict(problem)))
    assert list(sample.factors.items())[:3] == [("a", ("a", "b")), ("x", ("c", "d")), ("e", ("e",))]
    with pytest.raises(sweep.StudyError, match="as many `bounds`"):
        quantiles({"names": ["a", "b"], "bounds": np.array([[0, 1]])})


@pytest.mark.parametrize(
    "frozen",
    [
        stats.uniform(1, 2),
        stats.norm(1, scale=2),
        stats.truncnorm(-1, np.inf, 3, 2),
        stats.lognorm(s=0.5, scale=2),
        stats.lognorm(0.5, 1),
        stats.beta(2, 3, 1, 4),
        stats.triang(0.25, 1, 2),
        stats.gamma(2, scale=3),
        stats.loguniform(1, 9),
        stats.t(5, 1, 2),
        stats.expon(1),
        stats.randint(1, 8),
        stats.binom(4, 0.3),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_a_scipy_distribution_keeps_its_quantiles(frozen):
    np.testing.assert_allclose(quantiles({"a": frozen})[1][:, 0], frozen.ppf(U))


def test_one_that_a_cube_cannot_record_is_refused():
    with pytest.raises(sweep.StudyError, match="cannot record the distribution poisson"):
        quantiles({"a": stats.poisson(3)})


def test_the_forms_of_dynares_priors():
    _, drawn = quantiles(
        {
            "a": {"invgamma1": {"shape": 2, "scale": 0.3}},
            "b": {"gamma": {"mean": 3, "sd": 0.5, "shift": 1}},
            "c": {"beta": {"a": 2, "b": 2, "cut_low": 0.5}},
        }
    )
    np.testing.assert_allclose(drawn[:, 0] ** 2, stats.invgamma(2, scale=0.3).ppf(U))
    np.testing.assert_allclose(drawn[:, 1], stats.gamma(16, 1, 1 / 8).ppf(U))
    np.testing.assert_allclose(drawn[:, 2], stats.beta(2, 2).ppf(0.5 + U / 2))
