"""The shipped studies against Boullot, Cahn, Challe and Matheron (2026), at full size."""

from importlib.resources import files

import numpy as np
import pytest
import yaml

import sweep
from sweep.analysis import truth

STUDIES = files("sweep_studies") / "buildup"
MACRO = ["dY", "dKY", "dTFP", "dEmp", "dC"]
FISCAL = ["d_labour_tax", "d_capital_tax", "d_consumption_tax", "d_transfers", "d_interest"]

# Tables 3 and 4, then 5 and 6.
PRINTED = {
    "closed": {
        "labour tax": (-2.9, -3.1, 0.6, -2.0, -4.3, 2.2, 0.1, -0.2, -0.5, -0.2),
        "progressivity": (-2.2, -4.0, -0.5, 1.1, -3.4, 1.7, 0.2, -0.1, 0.0, -0.3),
        "capital tax": (-1.6, -4.4, -0.5, 2.1, -2.7, -0.2, 1.3, -0.1, 0.3, 0.0),
        "consumption tax": (0.2, -0.6, -0.3, 1.2, -1.9, 0.0, 0.0, 1.2, 0.2, 0.0),
        "two more years": (2.2, -0.5, 0.1, 2.8, 0.1, 0.0, 0.0, -0.2, 1.7, 0.0),
        "pensions": (1.5, 0.5, 0.2, 1.1, -1.0, 0.0, 0.0, -0.3, 1.6, 0.0),
        "one year and labour tax": (-0.2, -1.7, 0.3, 0.6, -2.0, 1.0, 0.1, -0.2, 0.6, -0.1),
        "one year and progressivity": (0.1, -2.2, -0.2, 2.1, -1.6, 0.8, 0.1, -0.2, 0.9, -0.2),
        "one year and capital tax": (0.4, -2.4, -0.2, 2.5, -1.3, -0.1, 0.6, -0.2, 1.0, 0.0),
        "one year and consumption tax": (1.3, -0.5, -0.1, 2.1, -0.9, 0.0, 0.0, 0.5, 1.0, 0.0),
        "one year and pensions": (1.9, 0.0, 0.1, 2.0, -0.5, 0.0, 0.0, -0.2, 1.6, 0.0),
    },
    "open": {
        "labour tax": (-2.5, -2.8, 0.5, -1.8, -4.3, 2.1, 0.1, -0.2, -0.5, -0.2),
        "progressivity": (-1.8, -3.6, -0.6, 1.3, -3.5, 1.7, 0.1, -0.2, 0.0, -0.3),
        "capital tax": (-1.7, -4.5, -0.5, 2.1, -2.7, -0.2, 1.3, -0.1, 0.3, 0.0),
        "consumption tax": (0.3, -0.6, -0.3, 1.2, -1.9, 0.0, 0.0, 1.2, 0.2, 0.0),
        "two more years": (2.3, -0.4, 0.1, 2.9, 0.0, 0.0, 0.0, -0.2, 1.7, 0.0),
        "pensions": (1.5, 0.5, 0.2, 1.1, -1.0, 0.0, 0.0, -0.3, 1.6, 0.0),
        "one year and labour tax": (0.0, -1.5, 0.3, 0.7, -2.0, 1.0, 0.1, -0.2, 0.7, -0.1),
        "one year and progressivity": (0.4, -1.9, -0.2, 2.2, -1.6, 0.8, 0.1, -0.2, 0.9, -0.1),
        "one year and capital tax": (0.4, -2.4, -0.2, 2.6, -1.3, -0.1, 0.7, -0.2, 1.0, 0.0),
        "one year and consumption tax": (1.3, -0.5, -0.1, 2.1, -0.9, 0.0, 0.0, 0.5, 1.0, 0.0),
        "one year and pensions": (1.9, 0.0, 0.1, 2.0, -0.5, 0.0, 0.0, -0.2, 1.6, 0.0),
    },
}


def shipped(name):
    return yaml.safe_load((STUDIES / f"{name}.yaml").read_text(encoding="utf-8"))


def failing_claims(cube, name):
    return {claim for claim in shipped(name)["claims"] if not (truth(cube, claim) == 1).all()}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    out = tmp_path_factory.mktemp("tables") / "cube.zarr"
    return sweep.run(str(STUDIES / "tables.yaml"), out, engine="inline")


@pytest.fixture(scope="module")
def baseline():
    return sweep.solve("buildup")


@pytest.mark.parametrize(("economy", "adjustment"), [(e, a) for e in PRINTED for a in PRINTED[e]])
def test_a_row_of_the_tables(tables, economy, adjustment):
    row, printed = tables.sel(economy=economy, adjustment=adjustment), PRINTED[economy][adjustment]
    assert row[MACRO].to_array().values == pytest.approx(printed[:5], abs=0.35)
    assert row[FISCAL].to_array().values == pytest.approx(printed[5:], abs=0.12)


def test_every_adjustment_pays_for_what_two_more_years_do(tables):
    two_years = tables.affordable_rise.sel(adjustment="two more years")
    assert two_years.values == pytest.approx(1.37, abs=0.03)
    assert (abs(tables.affordable_rise - two_years) <= 100 * tables.solve_residual + 1e-9).all()


def test_the_participation_elasticity(tables):
    assert tables.lpe.values == pytest.approx(1.08, abs=0.10)


@pytest.mark.parametrize("total", ["dEmp", "dC"])
def test_contributions_add_up(tables, total):
    for by, dimension in (("age", "age_group"), ("skill", "skill")):
        assert abs(tables[f"{total}_by_{by}"].sum(dimension) - tables[total]).max() < 1e-9


def test_later_retirement_draws_on_those_in_their_sixties(tables):
    by_age = tables.dEmp_by_age.sel(economy="closed", adjustment="two more years")
    assert by_age.idxmax().item() == "60-69"


def test_one_claim_of_the_paper_does_not_hold(tables):
    assert failing_claims(tables, "tables") == {"other_taxes_equalise_a_little"}


def test_the_calibration_agrees_with_an_independent_implementation(baseline):
    expected = {
        "delta": 0.031015,
        "alpha": 0.032172,
        "initial_r_k": 0.048740,
        "initial_tau_K": 0.641346,
        "beta": 0.98827,
        "Z": 0.63445,
        "initial_tau_N": 0.34393,
        "initial_tau_C": 0.17870,
        "T": 0.03158,
        "initial_phi_R": 0.54790,
        "phi_I": 0.23244,
        "h_scale": 1.02274,
        "initial_employment": 0.57688,
    }
    assert {name: baseline[name].item() for name in expected} == pytest.approx(expected, abs=5e-5)
    ginis = baseline[["nu_a", "gini_wealth", "gini_bequests", "gini_consumption"]].to_array()
    assert ginis.values == pytest.approx([2.680, 0.690, 0.612, 0.243], abs=1e-3)


def test_elasticities_fall_with_skill_and_windfalls_cost_earnings(baseline):
    prime = baseline.lpe_by_group.sel(age_group=["30-39", "40-49", "50-59"])
    assert (prime.diff("skill") < 0).all()
    assert (baseline.mpe > 0).all()
    assert (baseline.mpe.diff("windfall") < 0).all()


@pytest.mark.parametrize("name", ["wealth", "bequests", "income", "consumption"])
def test_a_lorenz_curve_is_convex_and_gives_its_gini(baseline, name):
    curve = baseline[f"lorenz_{name}"].values / 100
    assert curve[[0, -1]] == pytest.approx([0, 1])
    assert np.diff(curve, 2).min() > -1e-12
    gini = 1 - (curve[1:] + curve[:-1]).mean()
    assert baseline[f"gini_{name}"].item() == pytest.approx(gini, abs=0.01)


def test_the_printed_bequest_curvature_needs_another_bequest_weight():
    printed = sweep.solve("buildup", preset="printed")
    assert printed.nu_a.item() == pytest.approx(22.49, abs=0.05)
    assert printed.lpe.item() == pytest.approx(1.08, abs=0.2)
    assert printed[MACRO].to_array().values == pytest.approx(
        PRINTED["closed"]["labour tax"][:5], abs=0.9
    )


def test_the_labour_tax_can_afford_little(tmp_path):
    study = shipped("laffer_labour")
    del study["grid"]["economy"]["cases"]["open"]
    curve = sweep.run(study, tmp_path / "c.zarr", engine="inline")
    spending = curve.affordable_spending.sel(economy="closed")
    assert spending.max().item() == pytest.approx(0.254, abs=0.001)
    assert spending.idxmax().item() == pytest.approx(0.47, abs=0.025)
    assert not failing_claims(curve, "laffer_labour")


def test_figure_6(tmp_path):
    study = shipped("figure6")
    del study["grid"]["economy"]["cases"]["open"]
    cube = sweep.run(study, tmp_path / "c.zarr", engine="inline")
    path = cube.sel(economy="closed")
    assert path.legal_age.sel(year=slice(2026, 2031)).values.tolist() == [
        63,
        63.5,
        64,
        64.5,
        65,
        65,
    ]
    assert path.affordable_rise.sel(year=2030).item() == pytest.approx(1.28, abs=0.03)
    assert path.affordable_rise[-1].item() == pytest.approx(1.37, abs=0.03)
    assert not failing_claims(cube, "figure6")


def _ends(axis):
    """The two extremes of an axis of numbers."""
    if isinstance(axis, list):
        return [axis[0], axis[-1]]
    return axis if "cases" in axis else [axis["from"], axis["to"]]


@pytest.mark.parametrize(
    "name",
    [
        "frontier",
        "laffer_capital",
        "laffer_consumption",
        "laffer_progressivity",
        "sobol",
        "tastes_and_openness",
    ],
)
def test_the_corners_of_another_study_solve_on_a_coarse_grid(name, tmp_path):
    study = shipped(name)
    study["fixed"] = {**study.get("fixed", {}), "grid_points": 60}
    study["grid"] = {key: _ends(axis) for key, axis in study["grid"].items()}
    if "sample" in study:
        study["sample"]["n"] = 2
    cube = sweep.run(study, tmp_path / "c.zarr", engine="inline")
    assert np.isfinite(cube.dC).all()
    assert all(truth(cube, claim).notnull().all() for claim in study["claims"])
