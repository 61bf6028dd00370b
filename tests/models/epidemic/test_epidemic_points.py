"""The model away from the paper's calibration."""

import numpy as np
import pytest
from pytest import approx

import sweep
from sweep.flags import Status
from sweep_models.epidemic import Epidemic

BOX = {
    "Phi_I": (-0.05, 0.15), "Phi_pi": (1.1, 3), "Phi_y": (0, 1 / 52), "Phi_c": (0, 25),
    "Phi_n": (0, 12), "Phi_omega": (0, 6), "zeta": (0, 1), "kappa": (0.2, 0.9), "rho": (0.4, 0.9),
    "xi": (0.7, 1), "U_D": (-8000, -2000), "varpi": (0.45, 0.7), "I_0": (0.0002, 0.005),
}  # fmt: skip
PARAMETERS = {name: {"uniform": list(ends)} for name, ends in BOX.items()} | {
    "rule": {"choice": ["baseline", "standard"]},
    "vaccination": {"choice": [False, True]},
}


def run(method, n, **study):
    sample = {"method": method, "n": n, "seed": 2, "parameters": PARAMETERS}
    return sweep.run({"model": "epidemic", "sample": sample, **study}, engine="inline")


@pytest.fixture(scope="module")
def model():
    model = Epidemic()
    model.setup()
    return model


@pytest.fixture(scope="module")
def drawn():
    cube = run("sobol", 4)
    assert (cube.solve_status == 1).all()
    return cube


def test_bonds_sum_to_zero(drawn):
    assert abs(drawn.B_S + drawn.B_I + drawn.B_R).max() < 1e-8
    assert abs(drawn.B_R).max() > 0.01


def test_the_recovered_end_in_debt():
    last = sweep.solve("epidemic").isel(week=-1)
    assert float(last.B_R / last.R) == approx(-1.0, abs=0.05)


def test_deaths_are_the_people_who_are_missing(drawn):
    last = drawn.isel(week=-1)
    alive = last.S + last.I + last.A + last.V + last.R - last.d * last.I
    assert abs(drawn.deaths - 100 * (1 - alive)).max() < 1e-7


def test_warm_starts_give_what_cold_starts_give(drawn, model):
    assert (drawn.solve_start == drawn.solve_start.flag_meanings.split().index("warm")).mean() > 0.9
    for k in range(drawn.sizes["sample"]):
        warm = drawn.isel(sample=k)
        cold = model.solve(model.point({n: warm[n].item() for n in PARAMETERS}), None).outputs
        for name in cold:
            np.testing.assert_allclose(warm[name], cold[name], rtol=0, atol=1e-6, err_msg=name)


def test_a_sobol_sample_over_the_whole_box_is_solved():
    cube = run("qmc", 1024, outputs=["deaths"])
    failed = (cube.solve_status != 1).values
    assert failed.mean() <= 0.01
    assert all(cube.solve_message.values[failed])
    assert (cube.deaths.isnull().values == failed).all()


@pytest.mark.parametrize(
    ("moved", "reused"),
    [
        ({"Phi_I": 0.05, "Phi_pi": 2.0, "Phi_y": 0.0}, True),
        ({"delta": 0.9, "epsilon": 8.0}, True),
        ({"rule": "standard"}, True),
        ({"Phi_c": 7.7}, False),
        ({"vaccination": True}, False),
        ({"beta": 0.999}, False),
    ],
)
def test_the_twin_is_reused_only_when_monetary_parameters_move(model, moved, reused):
    start = model.solve(model.point({}), None).state
    warm, cold = (model.solve(model.point(moved), state) for state in (start, None))
    assert (warm.state.twin is start.twin) == reused
    for name in ("y_flex", "y", "welfare_cost"):
        assert warm.outputs[name] == approx(cold.outputs[name], abs=1e-8)


def test_a_grid_solves_one_twin_for_each_lockdown(monkeypatch):
    model, solved = Epidemic(), []
    solve_path = type(model.twin).solve_path
    monkeypatch.setattr(
        type(model.twin), "solve_path", lambda *a: solved.append(a[1].Phi_c) or solve_path(*a)
    )
    grid = {"Phi_I": [0, 0.01, 0.02], "rule": ["baseline", "standard"], "Phi_c": [5, 6]}
    alone = {"solver": {"audit": 0}, "search": False}
    sweep.run({"model": "epidemic", "grid": grid, **alone}, engine="inline")
    assert (solved.count(5), solved.count(6)) == (1, 1)


def test_flexible_prices_reproduce_the_twin():
    point = sweep.solve("epidemic", delta=0)
    assert abs(point.output_gap).max() < 1e-8


def test_the_hours_of_the_sick_stop_at_zero():
    point = sweep.solve("epidemic", xi=0.5)
    assert (point.n_I == 0).all() and point.solve_status == 1


@pytest.mark.parametrize(
    "hard",
    [
        {"Phi_c": 0, "Phi_n": 0, "Phi_I": 1},
        # At unchanged behaviour, the first guess, a lockdown tax would pass 100%.
        {"Phi_c": 0, "Phi_n": 30},
        {"Phi_c": 24, "Phi_n": 4, "Phi_omega": 0.5, "rho": 0.88, "kappa": 0.8, "varpi": 0.68},
    ],
)
def test_strong_policies_are_solved_from_cold(model, hard):
    solution = model.solve(model.point(hard), None)
    assert solution.residual <= 1e-10
    assert max(solution.outputs[tax].max() for tax in ("tau_c", "tau_n")) < 1


@pytest.mark.parametrize("given", [{"Phi_I": -1, "Phi_n": 0}, {"Phi_n": 60}])
def test_a_policy_without_an_equilibrium_is_a_failed_point(given):
    point = sweep.solve("epidemic", Phi_c=0, **given)
    assert point.deaths.isnull() and point.y.isnull().all()
    assert "No equilibrium" in point.solve_message.item() or "outside" in point.solve_message.item()


@pytest.mark.parametrize(("Phi_y", "edge"), [(0.0, 1.0), (0.5 / 52, 0.9912), (0.2, 0.8169)])
def test_the_taylor_principle_is_blanchard_kahn_once_nobody_can_be_infected(model, Phi_y, edge):
    solver, verdicts = model.solver, []
    for Phi_pi in (edge - 1e-3, edge + 1e-3):
        p = model.point({"Phi_pi": Phi_pi, "Phi_y": Phi_y, "varpi": 0, "varpi_c": 0, "varpi_n": 0})
        ends = solver._conditions(p, None)[0]
        for check, given in ((solver.paths.require_determinate, ends), (model.check, p)):
            try:
                verdicts.append(check(given) is not False)
            except sweep.Indeterminate:
                verdicts.append(False)
    assert verdicts == [False, False, True, True]


def test_a_weak_interest_rule_is_indeterminate_unless_the_study_says_otherwise():
    study = {"model": "epidemic", "grid": {"Phi_pi": [0.98, 1.5]}, "outputs": ["deaths"]}
    checked, kept = (
        sweep.run({**study, "solver": {"determinacy": on}}, engine="inline") for on in (True, False)
    )
    assert checked.solve_status.values.tolist() == [Status.INDETERMINATE, Status.OK]
    assert (kept.solve_status == Status.OK).all()
