import numpy as np
import pytest

import sweep
from sweep.analysis.frontiers.pareto import pareto_set


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_the_pareto_set_matches_the_definition_with_ties_and_infinities(objectives):
    random = np.random.default_rng(objectives)
    costs = random.choice([-np.inf, 0, 1, 2, 3, np.inf], (400, objectives), p=[0.02, *[0.196] * 5])
    group = random.integers(0, 3, 400)
    beaten = (costs[:, None] >= costs).all(axis=2) & (costs[:, None] > costs).any(axis=2)
    expected = ~(beaten & (group[:, None] == group)).any(axis=1)
    np.testing.assert_array_equal(pareto_set(costs, group), expected)


def test_a_million_points_that_are_all_efficient():
    costs = np.random.default_rng(0).integers(0, 10**6, (10**6, 3)).astype(float)
    costs[:, 2] = -costs[:, 0] - costs[:, 1]
    costs[7] = costs[8] + 0.5
    assert list(np.flatnonzero(~pareto_set(costs, np.zeros(10**6, dtype=int)))) == [7]


def test_the_studys_frontier_by_group_with_its_parameters(policy_cube):
    table = sweep.frontier(policy_cube)
    assert list(table.columns) == ["rule", "level", "cost", "a", "b", "sample"]
    assert list(table.rule.unique()) == ["tight", "loose"] and table.attrs["name"] == "trade"
    np.testing.assert_allclose(table.cost, (1 - table.a) ** 2 + table.b)
    for _, part in table.groupby("rule"):
        assert part.level.is_monotonic_increasing and part.cost.is_monotonic_decreasing
    everything = sweep.frontier(policy_cube, "trade", dominated=True)
    assert len(everything) == 4096 and everything.efficient.sum() == len(table)


def test_maximising_filters_expressions_and_failed_points(policy_grid, spoil):
    cube = spoil(policy_grid, policy_grid.b == 0)
    table = sweep.frontier(
        cube, minimize="level", maximize="-cost", by="size", where="a >= 0.5 and gain > 1"
    )
    np.testing.assert_allclose(table.a, [0.5, 0.6, 0.7, 0.8, 0.9, 1])
    np.testing.assert_allclose(table.b, 0.1)
    assert set(table["size"]) == {"double"} and table.attrs["left_out"] == 6
    assert sweep.frontier(spoil(cube, cube.b > -1), minimize=["level", "cost"]).empty


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "trad"}, "Did you mean 'trade'"),
        ({"minimize": "level"}, "two or more"),
        ({"minimize": "level", "maximize": "level"}, "two or more"),
        ({"minimize": ["level", "path"]}, "one number a point"),
        ({"minimize": ["level", "rule"]}, "not a number"),
        ({"by": "rul"}, "Did you mean 'rule'"),
    ],
)
def test_bad_requests(policy_cube, options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.frontier(policy_cube, **options)
