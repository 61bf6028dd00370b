"""The shipped studies against the paper and an independent solution of its equations."""

from importlib.resources import files

import numpy as np
import pytest
import yaml
from pytest import approx

import sweep

SPEEDS = [0.7, 0.4, 0.2, 0.1, 0.06]

STEADY = [
    ("R_ss", "1.007635", "1.007140"),
    ("psi_ss", ".273084", ".273622"),
    ("r_theta", ".14973", ".14997"),
    ("theta_ss", ".173918", ".175611"),
    ("xio_ss", ".021308", ".020858"),
    ("xiy_ss", ".011980", ".011653"),
    ("lo_ss", ".083143", ".083565"),
    ("ly_ss", ".477750", ".479586"),
]


def failing(cube):
    verdicts = sweep.claims(cube)
    assert verdicts and not any(verdict.unknown for verdict in verdicts.values())
    return {name for name, verdict in verdicts.items() if verdict.fails}


def percent(point, name):
    return 100 * (point[name] / point[f"{name}_ss"] - 1)


@pytest.mark.parametrize(("name", "table1", "fitted"), STEADY)
def test_steady_state_of_both_presets(scenarios, name, table1, fitted):
    for preset, printed in (("table1", table1), ("fitted", fitted)):
        half_a_digit = 0.5 * 10.0 ** -len(printed.partition(".")[2])
        assert scenarios[name].sel(preset=preset).values == approx(float(printed), abs=half_a_digit)


def test_steady_state_to_eight_digits(scenarios):
    expected = {
        "y": 1.16153991, "k": 8.53631746, "lam": 0.19508793, "w": 1.67342563, "Om": 1.01482626,
        "h": 1.76159738, "hb": 33.32388515, "welfare_ratio": 2.22287038,
    }  # fmt: skip
    point = scenarios.sel(preset="table1", scenario="PP")
    assert {name: float(point[f"{name}_ss"]) for name in expected} == approx(expected, abs=1e-8)


def test_shares_and_the_lockdown_recession(scenarios):
    both = scenarios.sel(scenario="PL", preset=["table1", "fitted"])
    assert (both.c_ss / both.y_ss).values == approx([0.611, 0.607], abs=5e-4)
    assert (both.investment_ss / both.y_ss).values == approx([0.239, 0.242], abs=5e-4)
    assert both.y_change.sel(quarter=1).values == approx([-1.285, -1.288], abs=5e-4)
    assert both.y_change.sel(quarter=2).values == approx([-8.963, -8.985], abs=5e-4)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"scenario": "PP"}, [1.16082973, 1.15997701, 2.16395362, 2.25626899, 0.98525004]),
        ({"scenario": "PL"}, [1.14660975, 1.05743375, 2.21471960, 2.22622852, 0.98112154]),
        ({"delta_B": 0.7}, [1.15168371, 1.06620983, 2.22132813, 2.23045330, 1.32633995]),
        ({"delta_B": 0.06}, [1.15148480, 1.06579863, 2.21543765, 2.22080879, 1.51473314]),
    ],
)
def test_paths_to_eight_digits(scenarios, repayment, where, expected):
    point = (scenarios.sel(preset="table1") if "scenario" in where else repayment).sel(where)
    found = [
        *point.y.sel(quarter=[1, 2]).values,
        *point.welfare_ratio.sel(quarter=[1, 20]).values,
        float(point.debt_gdp.sel(quarter=10)),
    ]
    assert found == approx(expected, abs=1e-8)


def test_debt_peaks(repayment):
    peaks = repayment.debt_peak.sel(delta_B=SPEEDS).values
    assert peaks == approx([1.332, 1.403, 1.482, 1.543, 1.579], abs=5e-4)
    fixed = {"scenario": "PLG", "preset": "fitted"}
    study = {"model": "lifecycle", "fixed": fixed, "grid": {"delta_B": SPEEDS}}
    peaks = sweep.run(study, engine="inline").debt_peak.sel(delta_B=SPEEDS).values
    assert peaks == approx([1.334, 1.405, 1.484, 1.545, 1.581], abs=5e-4)


def test_responses_that_the_prose_describes(scenarios):
    PP, PL, PLG = (scenarios.sel(preset="fitted", scenario=s) for s in ("PP", "PL", "PLG"))
    assert float(percent(PP, "xio").max()) == approx(2.7, abs=0.05)
    assert float(percent(PP, "co")[0]) == approx(0.74, abs=0.005)
    assert float(percent(PP, "lo").min()) == approx(-4.4, abs=0.05)
    assert float(PP.y_change.sel(quarter=10)) == approx(-0.25, abs=0.005)
    assert float(PP.R_change.min()) == approx(-0.8, abs=0.05)
    at_the_trough = [float(percent(PL, name)[1]) for name in ("ly", "lo", "h", "d", "hb", "db")]
    assert at_the_trough == approx([-8.85, -0.65, -1.13, -1.07, -0.90, -0.69], abs=0.005)
    assert float(percent(PL, "xio")[0]) == approx(0.37, abs=0.005)
    for point, swing in ((PP, [-2.65, 2.08]), (PL, [-0.36, 0.16])):
        change = point.welfare_ratio_change.values
        assert [change.min(), change.max()] == approx(swing, abs=0.005)
    spending = 100 * (PLG.g / PLG.y - PLG.g_ss / PLG.y_ss).sel(quarter=[7, 8, 9])
    assert spending.values == approx([8.9, 8.3, 7.4], abs=0.05)


def test_flexible_wages_miss_the_recession():
    change = sweep.solve("lifecycle", rho_w=0).y_change.values
    assert change[:2] == approx([-0.78, -4.19], abs=0.01)


def test_slow_repayment_favours_the_old_for_31_quarters(repayment):
    ordered = (repayment.welfare_ratio.sortby("delta_B").diff("delta_B") > 0).all("delta_B")
    assert np.argmin(ordered.values) == 31


def test_which_claims_hold(scenarios, repayment):
    assert failing(scenarios) == {"old_save_more", "spending_up_nine_points"}
    assert failing(repayment) == {"delay_favours_the_old_throughout"}
    policies = sweep.run("lifecycle/policies", engine="inline")
    assert failing(policies) == {"slow_repayment_favours_the_old"}
    assert failing(sweep.run("lifecycle/shocks", engine="inline")) == set()


def test_the_sobol_study_gives_indices_along_the_path():
    study = yaml.safe_load((files("sweep_studies") / "lifecycle/sobol.yaml").read_text())
    study["sample"]["n"] = 32
    cube = sweep.run(study | {"search": False}, engine="inline")
    assert (cube.solve_status == 1).all()
    on_impact = sweep.indices(cube, "welfare_ratio_change").ST.sel(quarter=1)
    assert on_impact.idxmax("parameter").item() == "mort_scale"
