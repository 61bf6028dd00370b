"""The shipped studies against the paper's tables and an independent solution."""

from functools import cache
from importlib.resources import files

import pytest
import yaml
from pytest import approx

import sweep

CASES = ["none", "isolation", "lockdown", "strict", "lockdown and isolation"]

# Welfare cost and deaths under the baseline rule and the standard rule; then the best Phi_I,
# with its welfare cost and deaths.
TABLES = {
    "table2": [
        (1.240, 0.606, 1.247, 0.610, 0.0625, 1.230, 0.594),
        (0.845, 0.418, 0.850, 0.420, 0.0629, 0.834, 0.409),
        (0.555, 0.263, 0.564, 0.268, -0.0096, 0.554, 0.264),
        (0.383, 0.169, 0.456, 0.171, -0.0272, 0.382, 0.169),
        (0.333, 0.162, 0.339, 0.163, -0.0093, 0.333, 0.162),
    ],
    "table3": [
        (1.239, 0.606, 1.247, 0.610, 0.0632, 1.229, 0.593),
        (0.836, 0.414, 0.841, 0.416, 0.0664, 0.823, 0.403),
        (0.507, 0.238, 0.519, 0.245, -0.0002, 0.507, 0.238),
        (0.282, 0.115, 0.352, 0.118, -0.0264, 0.281, 0.116),
        (0.279, 0.134, 0.285, 0.135, -0.0050, 0.279, 0.134),
    ],
}
MEASURES = {
    "welfare_cost": [1.239774, 0.845212, 0.554525, 0.381571, 0.332679],
    "deaths": [0.605842, 0.418394, 0.263069, 0.168908, 0.162071],
    "output_loss_y1": [4.100166, 1.294991, 6.693637, 7.858996, 3.393006],
    "consumption_loss_2y": [2.368668, 0.911904, 5.081748, 7.455624, 3.124643],
    "inflation_y1": [-0.345422, 0.790743, -0.686001, -0.245844, -0.138426],
    "peak_infected": [4.299468, 2.270192, 1.169104, 0.487345, 0.682531],
    "peak_week": [28, 39, 27, 27, 37],
}
LOCKDOWN_PATH = {
    "I": [0.0010000, 0.0116542, 0.0072775],
    "c": [0.8154506, 0.7319954, 0.7644691],
    "n": [0.4079241, 0.3682774, 0.3839700],
    "lam": [1.2159722, 1.2179038, 1.2206302],
    "w": [2.0180920, 1.9918839, 1.9910429],
    "pi": [0.9998895, 0.9998508, 0.9999124],
    "y": [0.8154513, 0.7335405, 0.7663907],
    "y_flex": [0.8111122, 0.7352345, 0.7682289],
}


@cache
def shipped(name):
    return sweep.run(f"epidemic/{name}", engine="inline")


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("case", CASES)
def test_tables_2_and_3(table, case):
    rules, best = (shipped(name).sel(containment=case) for name in (table, f"{table}_optimised"))
    row = TABLES[table][CASES.index(case)]
    points = [rules.sel(rule="baseline"), rules.sel(rule="standard"), best]
    costs, deaths = (row[0], row[2], row[5]), (row[1], row[3], row[6])
    assert [float(point.welfare_cost) for point in points] == approx(costs, abs=0.0025)
    assert [float(point.deaths) for point in points] == approx(deaths, abs=0.0006)
    assert float(best.Phi_I) == approx(row[4], abs=0.0002)


@pytest.mark.parametrize("name", MEASURES)
def test_measures_to_six_digits(name):
    found = shipped("table2")[name].sel(rule="baseline", containment=CASES)
    assert found.values == approx(MEASURES[name], abs=1e-6)


def test_the_lockdown_path():
    path = shipped("table2").sel(rule="baseline", containment="lockdown", week=[0, 26, 52])
    for name, expected in LOCKDOWN_PATH.items():
        assert path[name].values == approx(expected, abs=1e-7), name
    assert path.U.values == approx([-1233.15908, -1231.46323, -1228.30824], abs=1e-5)


def test_the_strict_lockdown_outlasts_the_horizon():
    point = sweep.solve("epidemic", Phi_c=22.95, Phi_n=11.4, horizon=500)
    assert [float(point.welfare_cost), float(point.deaths)] == approx([0.395, 0.177], abs=5e-4)


@pytest.mark.parametrize(
    "study", [*TABLES, "table2_optimised", "table3_optimised", "frontiers", "frontiers_lockdown"]
)
def test_every_claim_holds_but_the_printed_deaths(study):
    verdicts = sweep.claims(shipped(study))
    doubted = {name for name, verdict in verdicts.items() if verdict.holds < verdict.points}
    assert verdicts and doubted == ({"lockdown_deaths_as_printed"} if study == "table2" else set())


@pytest.mark.parametrize(("name", "strongest"), [("demo", "Phi_c"), ("sobol", "rho")])
def test_the_sampled_studies_give_indices(name, strongest):
    study = yaml.safe_load((files("sweep_studies") / f"epidemic/{name}.yaml").read_text())
    study["sample"]["n"] = 32
    cube = sweep.run(study | {"search": False}, engine="inline")
    assert (cube.solve_status == 1).all()
    assert (sweep.indices(cube, "deaths").ST.idxmax("parameter") == strongest).all()
    assert all(verdict.holds for verdict in sweep.claims(cube).values())
