import numpy as np
import pytest
from scipy import stats

from sweep.design import build_design
from sweep.errors import StudyError
from sweep.study import distributions, load_study

UNIT = {"uniform": [0, 1]}
CIRCLE = {"uniform": [-np.pi, np.pi]}
NORMAL = {"normal": {"mean": 0, "sd": 1}}
MIXED = {"a": UNIT, "b": NORMAL, "c": {"choice": ["x", "y"]}, "d": {"integer": [1, 9]}}


def study_of(method, n, parameters, fixed=None, **keys):
    sample = {"method": method, "n": n, "parameters": parameters, **keys}
    return load_study({"model": lambda **values: 0, "fixed": fixed, "sample": sample})


def columns(*arguments, **keys):
    coords = build_design(study_of(*arguments, **keys)).coords
    return {name: values for name, (_, values) in coords.items() if name != "sample"}


def matrix(*arguments, **keys):
    return np.column_stack(list(columns(*arguments, **keys).values()))


@pytest.mark.parametrize(
    ("given", "mean", "sd"),
    [
        ({"uniform": [1, 4]}, 2.5, 3 / 12**0.5),
        ({"loguniform": [1, np.e]}, np.e - 1, ((np.e**2 - 1) / 2 - (np.e - 1) ** 2) ** 0.5),
        ({"normal": {"mean": -3, "sd": 2}}, -3, 2),
        ({"normal": {"mean": 0, "sd": 1, "low": 0}}, (2 / np.pi) ** 0.5, (1 - 2 / np.pi) ** 0.5),
        ({"lognormal": {"mean": 5, "sd": 0.4}}, 5, 0.4),
        ({"lognormal": {"log_mean": 0, "log_sd": 0.2}}, 1.020201, 0.206098),
        ({"beta": {"mean": 3, "sd": 0.5, "low": 2, "high": 6}}, 3, 0.5),
        ({"beta": {"a": 2, "b": 2}}, 0.5, 0.05**0.5),
        ({"gamma": {"mean": 2, "sd": 0.5}}, 2, 0.5),
        ({"gamma": {"shape": 4, "scale": 3}}, 12, 6),
        ({"inverse_gamma": {"mean": 2, "sd": 0.3}}, 2, 0.3),
        ({"triangular": [0, 1, 4]}, 5 / 3, (13 / 18) ** 0.5),
        ({"integer": [1, 6]}, 3.5, (35 / 12) ** 0.5),
        ({"choice": {"values": [0, 4], "weights": [3, 1]}}, 1, 3**0.5),
    ],
    ids=str,
)
def test_each_distribution_has_its_moments(given, mean, sd):
    x = columns("qmc", 8192, {"x": given})["x"]
    assert (x.mean(), x.std()) == (pytest.approx(mean, rel=1e-3), pytest.approx(sd, rel=3e-3))
    [p] = study_of("qmc", 1, {"x": given}).sample.parameters
    u = distributions.cdf(p.distribution, p.arguments, x)
    back = distributions.quantile(p.distribution, p.arguments, u)
    assert back.astype(float) == pytest.approx(x, rel=1e-7, abs=1e-9)


def test_a_draw_that_overflows_is_refused_before_any_solve():
    with pytest.raises(StudyError, match=r"x: lognormal .* drew inf"):
        columns("qmc", 64, {"x": {"lognormal": {"log_mean": 700, "log_sd": 50}}})


@pytest.mark.parametrize(
    ("method", "small", "large"),
    [("sobol", 8, 21), ("qmc", 5, 64), ("random", 5, 13), ("morris", 3, 10), ("lhs", 6, 24)],
)
def test_the_seed_fixes_the_design_and_a_larger_n_extends_it(method, small, large):
    keys = {} if method == "morris" else {"correlations": [["a", "b", 0.5]]}
    first, longer, other = (
        columns(method, n, MIXED, seed=seed, **keys)
        for n, seed in [(small, 0), (large, 0), (small, 1)]
    )
    for name, values in first.items():
        assert values.tolist() == longer[name][: len(values)].tolist()
    assert first["b"].tolist() != other["b"].tolist()


@pytest.mark.parametrize("n", [1, 7, 100, 1024])
def test_a_latin_hypercube_has_one_draw_in_each_stratum(n):
    u = matrix("lhs", n, dict.fromkeys("abc", UNIT))
    assert (np.sort(np.floor(u * n), axis=0) == np.arange(n)[:, None]).all()
    if n == 1024:
        assert np.abs(np.corrcoef(u.T) - np.eye(3)).max() < 4 / n**0.5


def test_saltelli_blocks():
    rows = matrix(
        "sobol", 4, dict.fromkeys("abc", UNIT), second_order=True, groups={"g": ["a", "c"]}
    )
    blocks = rows.reshape(4, 6, 3)
    from_b = np.array([[0, 0, 0], [1, 0, 1], [0, 1, 0], [0, 1, 0], [1, 0, 1], [1, 1, 1]])
    assert (blocks[:, 0] != blocks[:, -1]).all()
    assert (blocks == np.where(from_b, blocks[:, -1:], blocks[:, :1])).all()


def test_salib_finds_the_ishigami_indices_in_our_rows():
    from SALib.analyze import sobol

    rows = matrix("sobol", 8192, dict.fromkeys("abc", CIRCLE), second_order=True)
    a, b, c = rows.T
    y = np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)
    found = sobol.analyze({"num_vars": 3, "names": list("abc")}, y, num_resamples=2, seed=1)
    assert found["S1"] == pytest.approx([0.3139, 0.4424, 0], abs=0.01)
    assert found["ST"] == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.01)
    assert found["S2"][0, 2] == pytest.approx(0.2437, abs=0.01)


def test_a_correlated_pair_is_one_factor_with_index_three_quarters():
    arguments = "sobol", 4096, dict.fromkeys(["x1", "x2", "x3"], NORMAL)
    keys = {"correlations": [["x1", "x2", 0.5]]}
    assert study_of(*arguments, **keys).sample.factors == {"x1+x2": ("x1", "x2"), "x3": ("x3",)}
    rows = matrix(*arguments, **keys)
    assert np.corrcoef(rows.T)[0] == pytest.approx([1, 0.5, 0], abs=0.01)
    a, pair, _, b = rows.sum(axis=1).reshape(-1, 4).T
    assert np.mean(b * (pair - a)) / a.var() == pytest.approx(0.75, abs=0.01)


def test_correlations_join_groups_and_keep_the_marginals():
    arguments = "qmc", 1024, dict.fromkeys("abcd", UNIT)
    keys = {"groups": {"g": ["a", "b"]}, "correlations": [["a", "b", 0.3], ["d", "b", -0.6]]}
    assert study_of(*arguments, **keys).sample.factors == {"g+d": ("a", "b", "d"), "c": ("c",)}
    assert stats.kstest(columns(*arguments, **keys)["d"], "uniform").statistic < 0.02


def test_each_morris_row_moves_one_factor_by_half_the_levels():
    rows = matrix("morris", 200, dict.fromkeys("abc", UNIT), levels=6, groups={"g": ["b", "c"]})
    assert np.unique(rows).tolist() == [0, 0.2, 0.4, 0.6, 0.8, 1]
    steps = np.diff(rows.reshape(200, 3, 3), axis=1)
    assert np.abs(steps).sum(axis=1) == pytest.approx(0.6)
    moved = steps != 0
    assert (moved[..., 1] == moved[..., 2]).all() and (moved[..., 0] != moved[..., 1]).all()
    assert 0.4 < moved[:, 0, 0].mean() < 0.6


def test_one_at_a_time():
    parameters = {"a": {"relative": 0.5}, "b": ["x", "y"], "c": {"uniform": [0, 4]}}
    found = columns("oat", 3, parameters, fixed={"a": 2.0, "b": "x"})
    assert {name: values.tolist() for name, values in found.items()} == {
        "a": [2, 1, 3, 2, 2, 2],
        "b": ["x", "x", "x", "y", "x", "x"],
        "c": [2, 2, 2, 2, 0, 4],
    }
