"""Transitions, on a small grid."""

import numpy as np
import pytest

from sweep.errors import InvalidPoint
from sweep_models.buildup import BuildupTransition, transition_iteration
from sweep_models.buildup.cohorts import Cohorts, retirement_ages
from sweep_models.buildup.demography import AGES
from sweep_models.buildup.equilibrium import Policy
from sweep_models.buildup.fake_news import LinearHouseholds, fake_news
from sweep_models.buildup.households import Terms
from sweep_models.buildup.parameters import LEVERS
from sweep_models.buildup.transition import Transition

SMALL = {"grid_points": 32, "productivity_states": 3, "sigma_chi": 0.1}
MODEL = BuildupTransition()


def solve(start=None, model=MODEL, **given):
    return model.solve(model.point({**SMALL, "horizon": 100, **given}), start)


def steady(policy, horizon):
    return Policy(*(np.full(horizon, value) for value in policy))


def test_the_fake_news_jacobian_agrees_with_direct_differences(experiment):
    final = experiment(**SMALL, instrument="zeta", retirement_age=64.0).final
    horizon, step = 90, 1e-8
    linear = LinearHouseholds(final, fake_news(final, Terms._fields), horizon)
    # A change in every year at once tries every column.
    direction = np.random.default_rng(0).normal(size=horizon)
    for i, name in enumerate(Terms._fields):
        terms = final.terms._replace(**{name: final.terms[i] + step * direction})
        totals = Cohorts(final, final, np.full(horizon, 64)).totals(terms)
        direct = (np.transpose(totals) - final.totals) / step
        assert abs(direct).max() > 0.01
        error = abs(np.subtract(linear.totals(terms), totals)).max() / step
        assert error < 1e-4 * abs(direct).max(), name


@pytest.mark.parametrize(("instrument", "Psi"), [("tau_K", np.inf), ("phi_R", 0.04)])
def test_the_equilibrium_jacobian_agrees_with_direct_differences(experiment, instrument, Psi):
    _, reform, final = experiment(**SMALL, instrument=instrument, Psi=Psi)
    still = Transition(final, final, reform._replace(policy=steady(final.policy, 30)))
    direction, step = np.random.default_rng(0).normal(size=90), 1e-5
    direct = (
        still.gaps(still.path(step * direction)) - still.gaps(still.path(0 * direction))
    ) / step
    jacobian = still.jacobian(LinearHouseholds(final, fake_news(final, still.inputs), 30).totals)
    assert jacobian @ direction == pytest.approx(direct, abs=1e-3 * abs(direct).max())


@pytest.mark.parametrize(
    "given",
    [
        {"instrument": "G"},
        {"instrument": "tau_N", "spending_rise": 0.0},
        {"instrument": "G", "recalibrate": False, "mort_scale": 0.9, "Psi": 0.02},
    ],
)
def test_no_reform_gives_a_flat_path(given):
    path = solve(horizon=20, **given).outputs
    for name in ("dY", "dK", "dEmp", "dC", "affordable_rise"):
        assert path[name] == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("instrument", LEVERS)
def test_each_instrument_pays_for_the_benchmark_and_ends_on_the_final_path(experiment, instrument):
    benchmark = solve(instrument="G", retirement_age=65.0).outputs["affordable_rise"]
    solution = solve(instrument=instrument)
    path, (initial, _, final) = solution.outputs, experiment(**SMALL, instrument=instrument)
    assert solution.residual < 2e-4
    assert path["affordable_rise"] == pytest.approx(benchmark, abs=0.02)
    assert path["dK"][0] == pytest.approx(0, abs=0.02)
    assert path[f"new_{instrument}"][-1] == pytest.approx(
        getattr(final.policy, instrument), abs=1e-3
    )
    for name, before, after in (
        ("dY", initial.accounts.Y, final.accounts.Y),
        ("dC", initial.totals.C, final.totals.C),
        ("dEmp", initial.totals.Emp, final.totals.Emp),
    ):
        assert path[name][-1] == pytest.approx(100 * (after / before - 1), abs=0.05)


def test_goods_clear_in_every_year_of_any_trial_path(experiment):
    initial, reform, final = experiment(**SMALL, instrument="tau_C", retirement_age=65.0, Psi=0.04)
    policy = steady(final.policy, 20)._replace(
        retirement_age=np.minimum(63 + np.arange(20) / 2, 65)
    )
    x = np.random.default_rng(0).normal(size=60)
    path = Transition(initial, final, reform._replace(policy=policy)).path(x)
    economy, totals, accounts, r = path.economy, path.totals, path.accounts, path.terms.r
    left = np.append(initial.totals.Xi, totals.Xi[:-1]) / economy.growth
    sources = accounts.Y + totals.M + (1 + r) * (accounts.NFA + path.terms.Beq - left)
    sources += (1 - economy.fitted.delta) * accounts.K
    carried = economy.growth * (accounts.K + accounts.NFA)
    uses = (totals.C + accounts.G)[:-1] + carried[1:]
    # In the first year the portfolio is the old one, and this trial's capital is not.
    assert sources[1:-1] == pytest.approx(uses[1:], abs=1e-11)


def test_a_half_year_in_the_legal_age_splits_a_cohort():
    def cohort(age_in_2026):
        return retirement_ages(np.clip(63 + (AGES - age_in_2026) / 2, 63, 65))

    assert cohort(63) == [(63, 1)]
    assert cohort(62) == [(63, 0.5), (64, 0.5)]
    assert cohort(61) == [(64, 0.5), (65, 0.5)]
    assert cohort(60) == [(65, 1)]


def test_stated_changes_are_phased_in():
    given = {"tau_C": 0.22, "phase_in": 2.0, "retirement_age": 62.5, "retirement_pace": 0.25}
    path = solve(instrument="G", **given).outputs
    assert path["legal_age"][:4].tolist() == [63, 62.75, 62.5, 62.5]
    assert path["dY"][-1] == pytest.approx(path["long_run_dY"], abs=0.01)
    before = path["initial_tau_C"]
    assert path["new_tau_C"][:4] == pytest.approx([before, (before + 0.22) / 2, 0.22, 0.22])


def test_a_warm_transition_keeps_the_jacobian_and_equals_a_cold_one(monkeypatch):
    given = {"instrument": "G", "retirement_age": 65.0}
    start, moved = solve(**given).state, {"Psi": 0.02, "mort_scale": 0.9}
    cold = solve(model=BuildupTransition(), **moved, **given).outputs
    monkeypatch.setattr("sweep_models.buildup.fake_news._news", None)
    warm = solve(start, **moved, **given).outputs
    assert warm["dY"] == pytest.approx(cold["dY"], abs=0.02)
    assert abs(warm["nfa_gdp"]).max() > 0.01


def test_a_kept_jacobian_that_misleads_is_built_again():
    given = {"instrument": "G", "retirement_age": 65.0, "Psi": 0.03}
    right = solve(**given)
    state = {
        kind: root._replace(news={name: -news for name, news in root.news.items()}, defect=0.0)
        for kind, root in right.state.items()
        if isinstance(root, transition_iteration.Start)
    }
    found = solve(state, model=BuildupTransition(), **given)
    assert found.outputs["dY"] == pytest.approx(right.outputs["dY"], abs=0.02)


def test_only_the_cohorts_that_meet_a_change_are_solved_again(experiment):
    initial, _, final = experiment(**SMALL, instrument="tau_C")
    legal_age = np.full(40, 63.0)
    kept = Cohorts(initial, final, legal_age)
    before, cost = kept.totals(final.terms), kept.ages_solved
    terms = final.terms._replace(w=final.terms.w + 0.01 * (np.arange(40) < 5))
    change = kept.change(np.ndindex(kept.shifts.shape), terms)
    fresh = np.array(Cohorts(initial, final, legal_age).totals(terms))
    assert before + change.T == pytest.approx(fresh, abs=1e-12)
    kept.ages_solved = 0
    assert np.array_equal(kept.totals(terms), fresh)
    assert kept.ages_solved < 0.85 * cost


def test_a_horizon_that_cuts_the_path_short_is_refused():
    with pytest.raises(InvalidPoint, match="away from the final growth path"):
        solve(instrument="G", retirement_age=65.0, horizon=15)
