import pickle
import tracemalloc

import numpy as np
import pytest

from sweep import Model, Parameter
from sweep.design import build_design
from sweep.design.tour import tour
from sweep.study import load_study

UNIT = {"uniform": [0, 1]}


class Toy(Model):
    parameters = [
        *(Parameter(name, 0.5) for name in "abc"),
        Parameter("quick", 0.5, cheap=True),
        Parameter("horizon", 10, kind="int", restart=True),
        Parameter("rule", "x", choices=["x", "y"]),
        Parameter("free", None),
    ]

    def solve(self, p, start):
        raise AssertionError("a design solves nothing")


def design_of(**keys):
    return build_design(load_study({"model": Toy, **keys}))


def in_order(design, index=None):
    index = np.arange(design.size) if index is None else index
    order = design.order(index)
    assert sorted(order) == sorted(index)
    return design.take(order)


def changes(points, name):
    values = np.array([point[name] for point in points])
    return (values[1:] != values[:-1]).sum()


def steps(position):
    return np.linalg.norm(np.diff(position, axis=0), axis=1)


def test_points_follow_c_order_and_cases_override_fixed_values():
    design = design_of(
        fixed={"a": 1, "rule": "y"},
        grid={"policy": {"cases": {"none": {}, "strict": {"a": 2, "c": 3}}}, "horizon": [4, 5]},
        sample={"method": "lhs", "n": 3, "parameters": {"b": UNIT}},
    )
    assert (design.dims, design.shape, design.size) == (
        ("policy", "horizon", "sample"),
        (2, 2, 3),
        12,
    )
    dim, b = design.coords["b"]
    points = pickle.loads(pickle.dumps(design.take(np.array([7, 3]))))
    assert (dim, len(points)) == ("sample", 2)
    assert repr(list(points)) == repr(
        [
            {"a": 2.0, "rule": "y", "c": 3.0, "horizon": 4, "b": float(b[1])},
            {"a": 1.0, "rule": "y", "horizon": 5, "b": float(b[0])},
        ]
    )
    assert [points[1]] == list(points[1:]) == list(points)[1:]
    found = [design.values(name) for name in ("a", "c", "horizon", "rule", "quick")]
    assert found == [[1, 2], [3], [4, 5], ["y"], []]


def test_a_study_without_axes_has_one_point():
    design = design_of(fixed={"a": 1})
    assert (design.shape, list(in_order(design))) == ((), [{"a": 1}])
    assert list(design.take(np.arange(0))) == []


def test_mixed_values_keep_their_types():
    for values, labels in [([1, 0.5], [1.0, 0.5]), ([1, "auto"], ["1", "auto"])]:
        design = design_of(grid={"free": values})
        assert repr([point["free"] for point in design.take(np.arange(2))]) == repr(values)
        assert repr(design.coords["free"][1].tolist()) == repr(labels)


def test_a_model_cannot_spoil_the_next_point():
    points = iter(design_of(fixed={"free": [1]}, grid={"a": [1, 2]}).take(np.arange(2)))
    next(points)["free"].append(2)
    assert next(points)["free"] == [1]


def test_a_huge_grid_is_never_built():
    axis = {"from": 0, "to": 1, "points": 450}
    study = load_study({"model": Toy, "grid": dict.fromkeys("abc", axis)})
    tracemalloc.start()
    design = build_design(study)
    points = in_order(design, np.arange(design.size - 1000, design.size))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert design.size == 450**3 and peak < 2e6
    assert {"a": 1, "b": 1, "c": 1} in list(points)


def test_a_grid_is_a_snake_through_sorted_values():
    points = in_order(design_of(grid={"a": [2, 0, 1], "b": [0, 3, 1, 2], "c": [1, 0]}))
    assert (steps([list(point.values()) for point in points]) == 1).all()


def test_restarts_and_choices_move_slowest_and_cheap_parameters_fastest():
    grid = {"quick": [0, 1, 2], "a": [0, 1, 2], "rule": ["x", "y"], "horizon": [5, 6]}
    points = in_order(design_of(grid=grid))
    assert [changes(points, name) for name in ("horizon", "rule", "a", "quick")] == [1, 2, 8, 24]


def test_the_same_holds_within_a_sample():
    parameters = {"a": UNIT, "rule": {"choice": ["x", "y"]}, "horizon": {"integer": [5, 7]}}
    sample = {"method": "sobol", "n": 64, "parameters": parameters}
    points = in_order(design_of(grid={"quick": [0, 1]}, sample=sample))
    assert (changes(points, "horizon"), changes(points, "rule")) == (2, 3)
    assert changes(points, "quick") == 64 * 5


def test_distance_ranks_neighbours():
    grid = {"quick": [0, 1], "a": [0, 0.1, 1, np.inf], "rule": ["x", "y"], "horizon": [5, 6]}
    design = design_of(grid=grid)
    moves = [(0, 0, 0, 0), (1, 0, 0, 0), (0, 1, 0, 0), (0, 3, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)]
    position = design.take(np.ravel_multi_index(np.transpose(moves), design.shape)).position
    assert (np.diff(np.linalg.norm(position - position[0], axis=1)) > 0).all()


def test_a_tour_is_about_as_short_as_the_best_path():
    # The shortest path through n uniform points in the unit square is near 0.71 √n long.
    position = np.random.default_rng(0).random((5000, 2))
    assert steps(position[tour(position)]).sum() < 1.5 * 0.71 * 5000**0.5


@pytest.mark.parametrize("count", [0, 1, 2, 3, 128, 129, 257, 1000])
def test_a_tour_visits_every_point_once_even_if_they_coincide(count):
    position = np.random.default_rng(count).integers(0, 3, (count, 2)).astype(float)
    assert sorted(tour(position)) == list(range(count))


def test_saltelli_rows_stay_with_the_draw_that_they_vary():
    sample = {"method": "sobol", "n": 256, "parameters": dict.fromkeys(["a", "b", "quick"], UNIT)}
    design = design_of(sample=sample)
    order = design.order(np.arange(design.size))
    place = np.argsort(order).reshape(256, 5)
    assert (place[:, :4] - place[:, :1] == [0, 2, 3, 1]).all()
    draws = order[np.isin(order % 5, [0, 4])]
    assert steps(design.take(draws).position).mean() < 0.06


@pytest.mark.parametrize("method", ["sobol", "morris", "oat", "random"])
def test_any_subset_can_be_ordered(method):
    sample = {"method": method, "n": 40, "parameters": dict.fromkeys("ab", UNIT)}
    design = design_of(grid={"c": [0, 1, 2]}, sample=sample)
    in_order(design, np.random.default_rng(0).permutation(design.size)[: design.size // 3])
