"""Points that are solved together give what each gives alone."""

import numpy as np
import pytest
from pytest import approx

import sweep
from sweep import Output
from sweep.flags import Status
from sweep.solvers.equations.lanes import starts
from sweep.solvers.equations.lanes.determinacy import plainly_determinate
from sweep.solvers.equations.sparsity import Sparsity
from sweep.solvers.perturbation import Determinacy
from tests.solvers.textbook import Keynesian, Mixed, Ramsey, define, rescaled


def compiled(kind, **declared):
    return type("Compiled", (kind,), {"compiled": True, **declared})()


def together_and_alone(model, given=(), **columns):
    """Check each point that the batch settles against the tape, and say which those are."""
    columns = {name: np.array(values, float) for name, values in columns.items()}
    found = model.solve_many(model.point(dict(given)), columns)
    plain = type("Plain", (type(model),), {"compiled": False})()
    settled = np.isfinite(found.residuals)
    for k in np.flatnonzero(settled):
        p = plain.point({**dict(given), **{name: v[k] for name, v in columns.items()}})
        alone = plain.solve(p, None)
        sizes = dict(zip(plain.system.variables, alone.state._units.natural, strict=False))
        for name, right in alone.outputs.items():
            error = 1e-9 * max(np.abs(right).max(), 1e-4 * sizes.get(name.removesuffix("_ss"), 0))
            assert found.outputs[name][k] == approx(right, rel=0, abs=error), (k, name)
    return settled


def test_every_part_of_the_language(Growth):
    random, z = np.random.default_rng(0), [0.1, -0.3, 0.5, -0.2]
    columns = {"alpha": random.uniform(0.2, 0.4, 11), "k_0": random.uniform(0.5, 1.5, 11)}
    assert together_and_alone(compiled(Growth), {"z": z}, **columns).all()


def test_a_kink_in_any_units():
    model = compiled(rescaled(Mixed, np.random.default_rng(1))[0])
    assert together_and_alone(model, size=np.linspace(-0.15, 0.05, 12)).all()


def test_neighbours_whose_residuals_are_tiny():
    s, sigma = np.repeat([1e-6, 1, 1e3, 1e6], 4), np.tile([2, 3, 4, 5], 4)
    assert together_and_alone(compiled(Ramsey), s=s, sigma=sigma).all()


def test_a_reform_with_its_own_old_steady_state():
    kind = define(
        "y := k(-1)^0.3 \n c + k = y \n 1 / c = 0.96 * (1 - tau(-1)) * 0.3 * y(+1) / (k * c(+1))",
        {"k": 0.2, "c": 0.4},
        {"tau": 0.3, "tau_old": 0.1},
        shocks={"tau": "tau_old"},
        horizon=40,
        outputs=[Output("k", "period"), Output("y_ss"), Output("change")],
        results=lambda self, p, path: {"change": path.steady.y / path.initial_steady.y},
    )
    assert together_and_alone(compiled(kind), tau_old=np.linspace(0, 0.3, 9)).all()


def test_a_batch_starts_from_the_last_one_unless_no_state_is_kept():
    for kept in (64, 0):
        model = compiled(Ramsey, states_kept=kept)
        first, second = (
            model.solve_many(model.point({}), {"sigma": np.linspace(2, 3, 8) + shift})
            for shift in (0, 1e-4)
        )
        assert first.warm.tolist() == [False] + 7 * [bool(kept)]
        assert (second.warm == bool(kept)).all()
        assert (second.steps < first.steps).all() == bool(kept)


def test_points_that_fail_get_their_own_reasons():
    model = compiled(Keynesian, bounds={"x": (-0.01, 1)})
    grid = {"rho": [0.5, 0.9, 0.995, 1.05], "phi": {"from": 0.55, "to": 2.95, "points": 13}}
    ours, theirs = (
        sweep.run({"model": model, "grid": grid, "solver": {"starts": how}}, engine="inline")
        for how in ("warm", "cold")
    )
    assert (ours.solve_status == theirs.solve_status).all()
    assert len(np.unique(ours.solve_status)) == 4 and (ours.solve_status == Status.OK).sum() > 15
    np.testing.assert_allclose(ours.pi, theirs.pi, rtol=0, atol=1e-11)


@pytest.mark.parametrize("in_a_dict", [False, True])
def test_a_value_left_on_the_model_reaches_no_other_point(in_a_dict):
    left = {}

    def initial(self, p, steady):
        if in_a_dict:
            left["sigma"] = p.sigma
        else:
            self.inside = 1.9 < p.sigma < 2.3
        return {"k": 0.8 * steady.k}

    model = compiled(
        Ramsey,
        initial=initial,
        outputs=[Output("echo")],
        results=lambda self, p, path: {"echo": left["sigma"] if in_a_dict else self.inside},
    )
    grid = {"sigma": {"from": 1, "to": 3, "points": 30}}
    cube = sweep.run({"model": model, "grid": grid}, engine="inline")
    sigma = cube.sigma.values
    assert cube.echo.values == approx(sigma if in_a_dict else 1.0 * (sigma > 1.9) * (sigma < 2.3))


@pytest.mark.parametrize("seed", range(6))
def test_no_point_is_vouched_for_that_the_schur_form_rejects(seed):
    random, size = np.random.default_rng(seed), 2 + seed
    entries = [
        (i, j, shift)
        for i, j, shift in np.ndindex(size, size, 3)
        if (i == j and shift == 1) or random.random() < 0.4
    ]
    layout = Sparsity(size, [(i, j, shift - 1) for i, j, shift in entries])
    slopes = random.normal(size=(70, len(entries)))
    slopes[:, [i == j and shift == 1 for i, j, shift in entries]] *= size
    right, verdict = [], Determinacy(size, layout.entries)
    for row in slopes:
        try:
            right.append(verdict.check(row) is None)
        except sweep.InvalidPoint:
            right.append(False)
    ours = plainly_determinate(layout, slopes, np.ones((70, size)))
    assert not (ours & ~np.array(right)).any() and 0.9 * sum(right) <= ours.sum() < 70


def test_starts_on_a_line_are_exact_for_a_polynomial():
    x = np.linspace(1, 2, 80)
    x = x[starts.deal(x[:, None])]
    weights = starts.weights(np.stack([x, 3 * x], axis=-1))
    assert not weights[0].any() and (weights[1, 0] == 1).all()
    assert (weights[9, :6] * x[8:2:-1] ** 5).sum(axis=0) == approx(x[9] ** 5)


@pytest.mark.parametrize("count", [1, 9, 80, 83, 199])
def test_lanes_turn_a_grids_corners_together_and_miss_no_point(count):
    row, place = np.divmod(np.arange(3, 3 + count), 10)
    dealt = starts.deal(np.column_stack([row, np.where(row % 2, 9 - place, place)]))
    assert set(dealt.flat) == set(range(count)) and len(dealt) == -(-count // 8)
    assert not np.ptp(place[dealt[: count // 80 * 10]], axis=1).any()


@pytest.mark.parametrize("blocks", [1, 7, 8, 21])
def test_lanes_go_through_the_clusters_of_a_saltelli_design_in_step(blocks):
    rng, positions, roles = np.random.default_rng(0), [], []
    for block in range(blocks):
        a, b = rng.random((2, 4))
        lone = block % 3  # the tour puts other blocks' B in between
        positions += [a, *np.where(np.eye(4), b, a), *rng.random((lone, 4))]
        roles += [*range(5), *[-1] * lone]
    dealt = starts.deal(np.array(positions))
    assert set(dealt.flat) == set(range(len(roles))) and len(dealt) == -(-len(roles) // 8)
    in_step = np.array(roles)[dealt[: blocks // 8 * 5]]
    assert (in_step.T == np.arange(len(in_step)) % 5).all()
