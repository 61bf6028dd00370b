from importlib.resources import files

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

import sweep
from sweep_models.stagnation import Stagnation

TARGETS_2015 = {"IY": 0.159, "r": -0.0147, "debt_Y": 0.0633, "LS": 0.6599, "beq_Y": 0.03}


@pytest.fixture
def run(tmp_path):
    return lambda study: sweep.run(study, tmp_path / "cube.zarr", engine="inline")


def failing_claims(cube):
    verdicts = sweep.claims(cube)
    assert verdicts
    assert not any(verdict.unknown for verdict in verdicts.values())
    return [name for name, verdict in verdicts.items() if verdict.fails]


def test_table_1_to_its_printed_digits(run):
    cube = run("stagnation/table1")
    assert failing_claims(cube) == ["consumer_debt_in_1970"]
    cube = cube.sel(base_year=1970, variant="A")
    assert float(cube["gov_spending"]) == pytest.approx(11.219, abs=5e-4)
    printed = {
        2: {"K": 48.69, "L": 36.58, "N": 34.03, "Y": 52.72, "C": 31.49, "Pi": 6.65, "I": 10.03},
        3: {"rk": 0.195, "tau": 0.301, "bequest": 2.504, "n": 0.014, "gov_debt": 0.458},
        4: {"r": 0.0255},
    }
    printed[2] |= {"gov_spending": 11.22}
    printed[3] |= {"IY": 0.190, "LS": 0.724}
    for digits, entries in printed.items():
        assert {name: round(float(cube[name]), digits) for name in entries} == entries


def test_decomposition(run):
    cube = run("stagnation/decomposition")
    assert not failing_claims(cube)
    r = 100 * cube["r"].values
    expected = [-1.8221, -1.8358, -1.8972, 2.1087, -0.5161, -0.4391, 0.1325, -4.0163]
    assert_allclose(r[0] - r[1:], expected, atol=1e-4)


def test_transition(run):
    cube = run("stagnation/transition")
    assert not failing_claims(cube)
    assert_allclose(100 * cube["r"].sel(year=2015), [-1.3365, -1.2461], atol=0.001)


def at_small_n(name):
    study = yaml.safe_load((files("sweep_studies") / f"stagnation/{name}.yaml").read_text())
    study["sample"]["n"] = 16
    return study


def test_sobol_study(run):
    cube = run(at_small_n("sobol"))
    assert (cube["solve_status"] == 1).all()
    assert failing_claims(cube) == ["negative_rate"]


def test_recalibrated_study(run, steady):
    study = at_small_n("sobol_recalibrated")
    cube = run(study)
    assert not failing_claims(cube)
    names = [*study["sample"]["parameters"], *study["calibrate"]["adjust"]]
    for values in zip(*(cube[name].values.tolist() for name in names), strict=True):
        again = steady(**dict(zip(names, values, strict=True)))
        assert {name: again[name] for name in TARGETS_2015} == pytest.approx(TARGETS_2015, rel=2e-8)


@pytest.mark.parametrize(
    ("year", "guess", "targets"),
    [
        (2015, {"alpha": 0.3, "beta": 0.96, "D": 0.1, "theta": 7, "mu": 10}, TARGETS_2015),
        (1970, {"D": 0.3, "theta": 5}, {"debt_Y": 0.0421, "LS": 0.724}),
    ],
)
def test_calibrate_recovers_the_parameters(run, year, guess, targets):
    calibrate = {"adjust": list(guess), "targets": targets}
    cube = run(
        {"model": "stagnation", "fixed": guess | {"base_year": year}, "calibrate": calibrate}
    )
    published = Stagnation().point({"base_year": year})
    for name in guess:
        assert float(cube[name]) == pytest.approx(published[name], rel=4e-5)
    for name, target in targets.items():
        assert abs(float(cube[f"miss_{name}"])) < 1e-8 * abs(target)


def test_an_unreachable_target_is_a_failed_point(run):
    """At the second point labour gets less than the target even with no markup."""
    calibrate = {"adjust": ["theta"], "targets": {"LS": 0.7}}
    cube = run({"model": "stagnation", "grid": {"alpha": [0.2, 0.6, 0.25]}, "calibrate": calibrate})
    assert cube["theta"].isnull().values.tolist() == [False, True, False]
    assert "against a target of 0.7" in cube["solve_message"].sel(alpha=0.6).item()


@pytest.mark.parametrize(("model", "n"), [("stagnation", 256), ("stagnation_transition", 8)])
def test_a_sobol_sample_over_wide_ranges_is_solved(run, steady, transition, ranges, model, n):
    parameters = {name: {"uniform": list(ends)} for name, ends in ranges.items()}
    sample = {"method": "sobol", "n": n, "parameters": parameters}
    cube = run(
        {"model": model, "grid": {"variant": ["A", "B"]}, "sample": sample, "outputs": ["r"]}
    )
    solved = cube["solve_status"].values == 1
    assert solved.mean() >= 0.99
    assert all(cube["solve_message"].values[~solved])
    alone = steady if model == "stagnation" else transition
    for at in range(0, cube.sizes["sample"], cube.sizes["sample"] // 12):
        point = cube.sel(variant="B").isel(sample=at)
        cold = alone(variant="B", **{name: float(point[name]) for name in ranges})
        assert_allclose(point["r"], cold["r"], atol=1e-10)


def test_batches_equal_single_points(run, steady):
    grid = {"mort_scale": [0.5, 1, 25], "g": [0.2, 0.99], "beta": np.linspace(0.96, 1, 9).tolist()}
    cube = run({"model": "stagnation", "fixed": {"variant": "B", "base_year": 1970}, "grid": grid})
    solved = cube["solve_status"] == 1
    assert (solved == ((cube["mort_scale"] < 25) & (cube["g"] < 0.99))).all()
    assert "young can consume" in str(cube["solve_message"].values[1, 1, 4])
    assert "death rate" in str(cube["solve_message"].values[2, 0, 4])
    for beta in grid["beta"]:
        at = {"mort_scale": 0.5, "g": 0.2, "beta": beta}
        for name, value in steady(variant="B", base_year=1970, **at).items():
            assert_allclose(cube[name].sel(at), value, rtol=1e-9, atol=1e-10, err_msg=name)
