"""The compiled household problem against plain numpy."""

import numpy as np
import pytest

from sweep_models.buildup import Buildup
from sweep_models.buildup.demography import AGES, FRANCE, demography
from sweep_models.buildup.distribution_statistics import inequality
from sweep_models.buildup.economy import SKILL_SHARES, Fitted, build_economy, rouwenhorst
from sweep_models.buildup.households import Life, Terms, budget_of
from sweep_models.buildup.kernels import elementary
from sweep_models.buildup.kernels.records import CONSUMED, EMPLOYED, IDLE, SAVED, VALUE, WORK

FITTED = Fitted(0.988, 2.7, 0.63, 0.032, 0.23, 1.02, 0.031, 0.032, 1.11, 0.049)
TERMS = Terms(r=0.04, Upsilon=0.008, w=0.63, Beq=0.09, tau_N=0.34, zeta=0.2, tau_C=0.18, phi_R=0.55)


def crra(x, curvature):
    return np.log(x) if curvature == 1 else 1 / ((1 - curvature) * x ** (curvature - 1))


def brute_force(economy, budget):
    """Search a fine grid of savings at every state, using no first-order condition.

    Returns a newborn's value by productivity, and mean c, a' and employment by age.
    """
    p, space, fitted = economy.p, economy.space, economy.fitted
    assets, states = space.assets, space.z.size
    fine = np.interp(np.arange(0, assets.size - 1, 0.25), np.arange(assets.size), assets)
    price = 1 + TERMS.tau_C
    glow = fitted.nu_a * crra((1 - TERMS.Upsilon) * fine / price + p.bequest_shift, p.varphi)

    def best(age, earned, ahead):
        cash = (1 + TERMS.r) / (1 + p.gamma) * assets + budget.unearned[age] + earned
        x = (cash[:, None] - (1 - TERMS.Upsilon) * fine) / price
        alive = space.survival[age]
        discount = fitted.beta * (1 + p.gamma) ** (1 - p.sigma) * alive
        value = crra(np.maximum(x, 1e-100), p.sigma)
        value += (1 - alive) * glow + discount * np.interp(fine, assets, ahead)
        saved = fine[value.argmax(axis=1)]
        return value.max(axis=1), saved, (cash - saved) / price

    values, retired, plans = np.zeros((states, assets.size)), np.zeros(assets.size), {}
    for age in reversed(range(AGES.size)):
        ahead = space.markov @ values
        retirement = best(age, budget.benefit[age], retired)
        retired, plans[age, states] = retirement[0], [(1.0, states, *retirement[1:])]
        for z in range(states):
            final = age >= budget.absorbing
            work = best(age, budget.net_pay[age, z], ahead[z])
            idle = retirement if final else best(age, budget.benefit[age], ahead[z])
            working = (work[0] - budget.kappa[age]) / p.sigma_chi
            log_sum = np.logaddexp(working, idle[0] / p.sigma_chi)
            values[z], works = p.sigma_chi * log_sum, np.exp(working - log_sum)
            plans[age, z] = [(works, z, *work[1:]), (1 - works, states if final else z, *idle[1:])]

    mass, means = np.zeros((states + 1, assets.size)), np.zeros((AGES.size, 3))
    mass[:states, 0] = economy.newborn_z
    for age in range(AGES.size):
        moved = np.zeros_like(mass)
        for row in range(states + 1):
            for occupation, (chance, target, saved, consumed) in enumerate(plans[age, row]):
                heads = mass[row] * chance
                employed = heads.sum() if occupation == 0 and row < states else 0
                means[age] += heads @ consumed, heads @ saved, employed
                low = assets.searchsorted(saved, "right") - 1
                up = (saved - assets[low]) / (assets[low + 1] - assets[low])
                np.add.at(moved[target], low, heads * (1 - up))
                np.add.at(moved[target], low + 1, heads * up)
        mass = np.vstack([space.markov.T @ moved[:states], moved[states:]])
    return values[:, 0], means


@pytest.mark.parametrize(
    ("skill", "tastes"), [(1, {}), (0, {"sigma": 3.0, "varphi": 1.0, "sigma_chi": 0.1})]
)
def test_dc_egm_agrees_with_brute_force(skill, tastes):
    p = Buildup().point({"grid_points": 300, "productivity_states": 3, "grid_top": 200.0, **tastes})
    economy = build_economy(p, FITTED)
    budget, life = budget_of(economy, skill, TERMS, 63), Life(3, 300, keep_values=True)
    means = life.solve(economy, budget)[:, [CONSUMED, SAVED, EMPLOYED]]
    values, expected = brute_force(economy, budget)
    assert life.values[0, VALUE, :3, 0] == pytest.approx(values, rel=1e-3)
    assert economy.people.mu @ means == pytest.approx(economy.people.mu @ expected, rel=5e-3)


def test_the_upper_envelope_leaves_jumps_but_no_fall_in_saving():
    economy = build_economy(Buildup().point({}), FITTED)
    life = Life(7, 200)
    life.solve(economy, budget_of(economy, 1, TERMS, 63))
    steps = np.diff(life.rules.position[: 63 - 19, [WORK, IDLE]])
    assert steps.min() >= 0
    assert (steps[..., 1:] - steps[..., :-1]).min() < -1


def test_a_cohort_keeps_its_mass_and_retirement_is_for_good():
    economy = build_economy(Buildup().point({"grid_points": 60}), FITTED)
    life = Life(7, 60)
    employed = life.solve(economy, budget_of(economy, 2, TERMS, 63))[:, EMPLOYED]
    assert life.masses.sum(axis=(1, 2)) == pytest.approx(1, abs=1e-12)
    retired = life.masses[:-1, -1].sum(axis=1)
    assert not retired[AGES < 63].any()
    assert retired[AGES >= 63] == pytest.approx(1 - employed[AGES >= 62][:-1], abs=1e-12)


def test_binned_consumption_gives_the_deciles_of_a_sorted_census(experiment):
    path = experiment(instrument="G").initial
    economy, life, amounts, heads = path.economy, Life(7, 200), [], []
    assets = economy.space.assets
    for skill, share in enumerate(SKILL_SHARES):
        budget = budget_of(economy, skill, path.terms, 63)
        life.solve(economy, budget)
        for age, row, occupation in np.ndindex(AGES.size, 8, 2):
            works = life.rules.works[age, row] if row < 7 else 0.0
            rule = 0 if occupation == IDLE and age >= budget.absorbing else row % 7
            saved = np.interp(life.rules.position[age, occupation, rule], np.arange(200), assets)
            earned = budget.benefit[age] if occupation == IDLE else budget.net_pay[age, row % 7]
            cash = budget.gross_return[age] * assets + budget.unearned[age] + earned
            amounts.append((cash - saved) / budget.p[age])
            chance = 1 - works if occupation == IDLE else works
            heads.append(share * economy.people.mu[age] * life.masses[age, row] * chance)
    order = np.argsort(np.ravel(amounts))
    amounts, heads = np.ravel(amounts)[order], np.ravel(heads)[order]
    assert heads @ amounts == pytest.approx(path.totals.C, rel=1e-10)
    low, high = np.interp([0.1, 0.9], heads.cumsum(), (heads * amounts).cumsum() / path.totals.C)
    assert inequality(path)["consumption"].interdecile == pytest.approx(low / (1 - high), rel=1e-5)


def test_the_inlined_log_and_exp_match_the_library():
    for x in np.geomspace(1e-200, 1e200, 2001):
        assert elementary.log(x) == pytest.approx(np.log(x), rel=1e-15, abs=1e-16)
    for x in np.linspace(-700, 700, 2001):
        assert elementary.exp(x) == pytest.approx(np.exp(x), rel=1e-15, abs=0)
    assert np.isnan([elementary.log(x) for x in (0.0, -1.0, np.nan)]).all()


def test_productivity_has_the_stated_moments():
    z, markov, stationary = rouwenhorst(7, 0.96, 0.42)
    logs = np.log(z) - stationary @ np.log(z)
    assert z[[0, 3, 6]] == pytest.approx([0.1661, 0.8125, 3.9743], abs=1e-4)
    assert stationary @ markov == pytest.approx(stationary)
    assert stationary @ logs**2 == pytest.approx(0.42)
    assert markov @ logs == pytest.approx(0.96 * logs)


def test_french_demography():
    mu, survival, _ = demography(FRANCE, 0.005, 1.0)
    found = mu[0], mu[AGES >= 63].sum(), survival[AGES == 80].item()
    assert found == pytest.approx((0.015576, 0.30643, 0.966154), abs=5e-6)


def test_mortality_reshapes_the_pyramid_and_leaves_migration_rates():
    usual, longer = demography(FRANCE, 0.005, 1.0), demography(FRANCE, 0.005, 0.7)
    assert longer.mu[AGES >= 63].sum() > usual.mu[AGES >= 63].sum() + 0.02
    assert longer.mu_total / longer.mu == pytest.approx(usual.mu_total / usual.mu)
