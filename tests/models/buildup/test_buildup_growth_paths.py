"""Growth paths away from the paper's points: identities, reuse, warm starts and bad input."""

import math

import numpy as np
import pytest

import sweep
from sweep.errors import InputError, InvalidPoint, NotConverged
from sweep.solvers.broyden_with_jumps import Root, find_root
from sweep_models.buildup import Buildup, BuildupTransition
from sweep_models.buildup.demography import FRANCE, read_life_table
from sweep_models.buildup.equilibrium import Policy, trial_path
from sweep_models.buildup.parameters import LEVERS

MACRO = ["dY", "dKY", "dTFP", "dEmp", "dC"]


def solve(model=None, start=None, **given):
    model = model or Buildup()
    p = model.point(given)
    model.check(p)
    return model.solve(p, start)


def macro(solution):
    return [solution.outputs[name] for name in MACRO]


@pytest.mark.parametrize(
    ("policy", "r_k", "Beq"),
    [
        (Policy(0.3, 0.25, 0.9, 0.1, 0.4, 66), 0.04, 0.12),
        (Policy(0.45, 0.1, 0.3, 0.3, 0.6, 61.25), 0.06, 0.05),
    ],
)
def test_goods_clear_at_any_trial_point(experiment, policy, r_k, Beq):
    economy = experiment(instrument="G").initial.economy
    path = trial_path(economy, policy, r_k, Beq)
    totals, accounts, r, g = path.totals, path.accounts, path.terms.r, economy.growth - 1
    assert abs(accounts.NFA) > 0.1
    sources = accounts.Y + totals.M + (r - g) * accounts.NFA + (1 + r) * (Beq - totals.Xi / (1 + g))
    uses = totals.C + accounts.G + (g + economy.fitted.delta) * accounts.K
    assert sources == pytest.approx(uses, abs=1e-12)


@pytest.mark.parametrize("instrument", LEVERS)
@pytest.mark.parametrize("Psi", [0.0, 0.1, math.inf])
def test_each_instrument_alone_meets_the_equilibrium_conditions(experiment, instrument, Psi):
    initial, _, final = experiment(instrument=instrument, Psi=Psi, spending_rise=2.0)
    accounts, foreign = final.accounts, final.accounts.NFA / final.accounts.Y
    assert final.spending_share - initial.spending_share == pytest.approx(0.02, abs=2e-4)
    assert final.totals.Xi / final.economy.growth == pytest.approx(final.terms.Beq, abs=2e-4)
    if math.isinf(Psi):
        assert foreign == pytest.approx(0, abs=2e-3)
    else:
        assert accounts.r_k == pytest.approx(initial.accounts.r_k - Psi * foreign, abs=2e-4)
    moved = {n for n in Policy._fields if getattr(final.policy, n) != getattr(initial.policy, n)}
    assert moved == {instrument}


def test_recalibration_meets_other_targets(experiment):
    targets = {"spending_gdp": 0.22, "pensions_gdp": 0.12, "capital_gdp": 3.2, "debt_gdp": 0.7}
    path = experiment(instrument="G", varphi=1.0, mort_scale=1.2, **targets).initial
    accounts, growth = path.accounts, path.economy.growth
    found = accounts.G, accounts.pensions, accounts.K * growth, accounts.B * growth
    assert found == pytest.approx(tuple(targets.values()), abs=1e-3)
    assert path.totals.S == pytest.approx(3.9, abs=2e-3)


@pytest.mark.parametrize(
    ("given", "name", "expected", "within"),
    [
        ({"Psi": 0.0}, "dY", 0.04, 0.05),
        ({"Psi": 0.144}, "dY", -2.69, 0.05),
        ({"mort_scale": 0.6}, "affordable_rise", 1.17, 0.01),
        ({"mort_scale": 1.5}, "affordable_rise", 1.50, 0.01),
        ({"sigma_chi": 0.1}, "lpe", 0.85, 0.01),
        ({"varphi": 1.0}, "nu_a", 7.2, 0.05),
    ],
)
def test_far_points_agree_with_an_independent_implementation(given, name, expected, within):
    assert solve(**given).outputs[name] == pytest.approx(expected, abs=within)


def test_without_recalibration_spending_absorbs_a_change_in_the_economy(experiment):
    baseline = experiment(instrument="G").initial
    older = experiment(instrument="G", recalibrate=False, mort_scale=0.8).initial
    assert (older.economy.fitted, older.policy) == (baseline.economy.fitted, baseline.policy)
    assert older.spending_share < baseline.spending_share - 0.005
    assert older.accounts.NFA == pytest.approx(0, abs=2e-3)


def test_a_share_moves_an_instrument_part_of_its_way(experiment):
    initial, _, alone = experiment(instrument="zeta")
    mixed = experiment(instrument="tau_C", share_zeta=0.5).final
    assert mixed.policy.zeta == pytest.approx((initial.policy.zeta + alone.policy.zeta) / 2)
    assert mixed.spending_share == pytest.approx(alone.spending_share, abs=2e-4)


def test_a_stated_level_gives_back_the_path_that_found_it(experiment):
    found = experiment(instrument="tau_C", spending_rise=2.0).final
    stated = experiment(instrument="G", tau_C=found.policy.tau_C).final
    assert stated.spending_share == pytest.approx(found.spending_share, abs=1e-4)


def test_half_a_year_of_work_pays_for_half_as_much_as_one(experiment):
    initial, _, half = experiment(instrument="G", retirement_age=63.5)
    whole = experiment(instrument="G", retirement_age=64.0).final
    middle = (initial.spending_share + whole.spending_share) / 2
    assert half.spending_share == pytest.approx(middle, abs=1e-4)


@pytest.mark.parametrize("given", [{"instrument": "G"}, {"spending_rise": 0.0, "Psi": 0.04}])
def test_no_reform_changes_nothing(given):
    assert macro(solve(grid_points=40, **given)) == [0] * 5


def test_warm_equals_cold_and_takes_fewer_passes():
    model, state = Buildup(), None
    for given in (
        {},
        {"Psi": 0.02},
        {"Psi": 0.02, "sigma_chi": 0.03, "varphi": 0.8},
        {"sigma_chi": 0.03, "spending_rise": 2.5},
        {"recalibrate": False, "mort_scale": 1.1},
    ):
        warm, cold = solve(model, state, **given), solve(**given)
        assert macro(warm) == pytest.approx(macro(cold), abs=0.05)
        assert state is None or warm.steps < cold.steps
        state = warm.state


def test_the_initial_path_is_shared_by_reforms(experiment):
    initial = experiment(instrument="tau_C").initial
    assert experiment(instrument="G", retirement_age=64.0, Psi=0.04).initial is initial
    assert experiment(instrument="G", sigma_chi=0.016).initial is not initial


def test_a_jump_over_the_root_leaves_the_best_point_and_its_residual():
    def equations(jump):
        return lambda x: 0.01 * (x - 3) + jump * np.where(x < 3, -1, 1)

    start = Root(np.zeros(1), None)
    root = find_root(equations(2e-4), start, "No root")
    assert root.residual == abs(equations(2e-4)(root.x)).item()
    assert 2e-4 <= root.residual < 3e-4
    with pytest.raises(NotConverged, match="No root: the residual stays at"):
        find_root(equations(2e-3), start, "No root")


def life_table(folder, rows, header="age,population,death_rate"):
    path = folder / "country.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return str(path)


ROWS = np.transpose(FRANCE)


def test_a_demography_file_is_read_anew_after_an_edit(tmp_path):
    model, given = Buildup(), {"grid_points": 60, "instrument": "G", "retirement_age": 65.0}
    france = solve(model, demography=life_table(tmp_path, ROWS[::-1]), **given)
    assert macro(france) == macro(solve(**given))
    frailer = solve(model, demography=life_table(tmp_path, ROWS * [1, 1, 1.3]), **given)
    assert frailer.outputs["nu_a"] < 0.9 * france.outputs["nu_a"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS[:-3], "must reach from 18 to 100"),
        (np.vstack([ROWS, ROWS[4]]), "age 37 is there twice"),
        (ROWS * [1, 1, 1e-3], "per 1000"),
        (ROWS * [1, 1, 0.1], "per 1000"),
        (ROWS * [1, 1, 100], "per 1000"),
        (ROWS * [1, -1, 1], "population must be positive"),
        ([(age, "many", rate) for age, _, rate in ROWS], "one finite number a row"),
    ],
)
def test_a_bad_demography_file_is_refused(tmp_path, rows, message):
    with pytest.raises(InvalidPoint, match=message):
        solve(demography=life_table(tmp_path, rows))


def test_a_missing_column_is_named(tmp_path):
    with pytest.raises(InputError, match="death_rate"):
        read_life_table(life_table(tmp_path, ROWS, "age,population,deaths"))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"tau_N": 0.4}, "tau_N balances the budget"),
        ({"share_tau_N": 0.5}, "share_tau_N cannot be set"),
        ({"tau_C": 0.2, "share_tau_C": 0.5}, "not both"),
        ({"grid_top": 50.0}, "Raise grid_top"),
        ({"pretax_return": 0.15}, "negative depreciation"),
        ({"bond_rate": 0.06}, "at least bond_rate"),
    ],
)
def test_a_senseless_point_names_its_cause(given, message):
    with pytest.raises(InvalidPoint, match=message):
        solve(grid_points=60, **given)


def test_a_reform_must_fit_in_the_horizon():
    with pytest.raises(InvalidPoint, match="Raise horizon"):
        solve(BuildupTransition(), horizon=20, retirement_pace=0.05)


@pytest.mark.parametrize("given", [{"Psi": -1}, {"sigma_chi": 0}, {"instrument": "tau_X"}])
def test_a_value_out_of_range_is_bad_input(given):
    with pytest.raises(InputError, match=next(iter(given))):
        sweep.solve("buildup", **given)


def test_spending_that_no_tax_can_raise_is_nan_with_a_reason(tmp_path):
    study = {
        "model": "buildup",
        "fixed": {"grid_points": 60, "instrument": "zeta"},
        "grid": {"spending_rise": [1, 8]},
        "outputs": ["dY"],
    }
    cube = sweep.run(study, tmp_path / "c.zarr", engine="inline")
    assert cube.dY.isnull().values.tolist() == [False, True]
    assert "more than it can raise" in cube.solve_message.values[1]


def test_a_cold_start_does_not_recall_what_a_warm_one_found():
    model, coarse = Buildup(), {"grid_points": 60, "productivity_states": 3}
    solve(model, solve(model, spending_rise=1.0, **coarse).state, spending_rise=1.1, **coarse)
    assert solve(model, spending_rise=1.1, **coarse).steps > 0
    assert solve(model, spending_rise=1.1, **coarse).steps == 0
