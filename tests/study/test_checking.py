"""A study against its model: names, values and the parts that must agree with each other."""

import json

import numpy as np
import pytest

from sweep.design import build_design
from sweep.errors import StudyError
from sweep.study import as_data, from_data, load_study

EVERY_KEY = """
    title: Every key
    fixed: {β: 0.9, data: toys.py}
    grid:
      tax: {from: -0.05, to: 0.15, points: 5}
      policy: {cases: {none: {}, strict: {β: 0.8}}}
    sample:
      method: sobol
      n: 8
      parameters:
        horizon: {integer: [5, 9]}
        open: {choice: [false, true]}
      groups: {both: [horizon, open]}
    outputs: [deaths, ω, path]
    optimize: {maximize: ω, over: {σ_χ: [1, 3]}}
    calibrate: {adjust: debt, targets: {deaths: 0.26}, bounds: {debt: [0, inf]}}
    frontiers:
      trade_off: {minimize: [deaths, ω], maximize: path.max(), by: policy}
    claims:
      saves: deaths.sel(policy="strict") < deaths.sel(policy="none")
      calm: {holds: "(path.sel(tax=0.1) < σ_χ).all('week')", text: The path stays low}
    labels: {β: {units: a year}, both: Both}
    timeout: 30
"""


def test_every_key_is_resolved(load):
    study = load(EVERY_KEY)
    assert study.fixed == {"beta": 0.9, "data": "toys.py"}
    assert study.files == ("toys.py",)
    assert study.grid[0].values == (-0.05, 0.0, 0.05, 0.1, 0.15)
    assert study.grid[1].cases == {"none": {}, "strict": {"beta": 0.8}}
    assert study.sample.factors == {"both": ("horizon", "open")}
    assert study.outputs == ("deaths", "cost", "path")
    assert (study.optimize.output, study.optimize.maximize) == ("cost", True)
    assert study.optimize.over == {"sigma_chi": (1, 3)}
    assert study.calibrate.adjust == ("debt",)
    assert study.frontiers["trade_off"].minimize == ("deaths", "cost")
    assert study.claims["calm"].text == "The path stays low"
    assert study.labels == {"beta": {"units": "a year"}, "both": {"long_name": "Both"}}


def test_a_study_survives_json(load):
    study = load(EVERY_KEY)
    data = json.loads(json.dumps(as_data(study)))
    assert data["model"] == "toys.py:Toy" and "folder" not in data
    again = from_data(data, study.folder)
    assert {**vars(again), "model": None} == {**vars(study), "model": None}


def test_all_problems_come_together(load):
    with pytest.raises(StudyError) as caught:
        load(
            """
            fixd: {}
            fixed: {beta: 1.5, horizn: 3}
            grid:
              rule: [baseline, standrad]
              tax: {from: 0, to: 1, pionts: 3}
            sample:
              method: sobal
              n: 0
              parameters:
                debt: {loguniform: [-1, 10]}
            outputs: [death]
            """
        )
    expected = [
        (2, "Did you mean 'fixed'"),
        (3, "beta = 1.5 is outside its valid range (0, 1)"),
        (3, "Did you mean 'horizon'"),
        (5, "Did you mean 'standard'"),
        (6, "Did you mean 'points'"),
        (8, "Did you mean 'sobol'"),
        (9, "greater than or equal to 1"),
        (11, "debt: loguniform needs both ends above 0"),
        (12, "Did you mean 'deaths'"),
    ]
    for problem, (line, words) in zip(caught.value.problems, expected, strict=True):
        assert problem.file.endswith("study.yaml")
        assert (problem.line, words in problem.message) == (line, True), problem


def test_the_rest_is_checked_when_the_model_does_not_load(load):
    with pytest.raises(StudyError, match=r"(?s):1: .*Did you mean 'Toy'.*:2: .*`points` or `step`"):
        load("grid: {tax: {from: 0, to: 1}}", "Toyy")


def test_a_dict_names_the_place_instead_of_the_line():
    with pytest.raises(StudyError, match=r"grid\.x\[1\]: x must be true or false"):
        load_study({"model": lambda x=True: x, "grid": {"x": [True, 2]}})


def sample(entry, method="lhs", more=""):
    return f"sample: {{method: {method}, n: 4, parameters: {{{entry}}}{more}}}"


PAIR = "tax: {uniform: [0, 1]}, debt: {uniform: [0, 1]}"
TRIO = PAIR + ", beta: {uniform: [0, 1]}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("fixed: {beta: 0.9, β: 0.8}", "'β' is the same parameter as 'beta'"),
        ("fixed: {data: toys.pi}", "Did you mean 'toys.py'"),
        ("files: [absent.csv]", "no file 'absent.csv'"),
        ("fixed: {tax: 1}\ngrid: {tax: [1, 2]}", "both `fixed` and the grid"),
        ("grid: {tax: [1], a: {cases: {b: {tax: 2}}}}", "both the grid and the cases of a"),
        ("grid: {tax: [1]}\n" + sample("tax: {uniform: [0, 1]}"), "both the grid and the sample"),
        ("grid: {tax: [1, 1.0]}", "the value 1.0 twice"),
        ("grid: {tax: []}", "needs a list"),
        ("grid: {tax: {from: 0, to: 1, points: 1}}", "at least 2 points"),
        ("grid: {tax: {from: 0, to: 1, step: 0.3}}", "do not lead from 0 to 1"),
        ("grid: {tax: {from: 0, to: 1, points: 3, scale: log}}", "without 0"),
        ("grid: {horizon: {from: 2, to: 5, points: 3}}", "whole number, not 3.5"),
        ("grid: {policy: {none: {}, strict: {tax: 1}}}", "under `cases`"),
        ("grid: {week: {cases: {a: {}}}}", "a dimension of the output path"),
        ("grid: {sample: {cases: {a: {}}}}", "used by macrosweep"),
        ("grid: {a/b: {cases: {a: {}}}}", "letters, digits and underscores"),
        ("outputs: []", "empty"),
        ("timeout: 0", "greater than 0"),
        (sample("beta: {uniform: [0.5, 1.1]}"), "leaves the valid range (0, 1)"),
        (sample("beta: {uniform: [0.5, 1]}", "morris"), "leaves the valid range (0, 1)"),
        (sample("beta: {normal: {mean: 0.9, sd: 0.1}}"), "puts 16% of its draws outside"),
        (sample("beta: {relative: 0.2}"), "[0.768, 1.152] leaves"),
        (sample("tax: {relative: 0.2}"), "non-zero default"),
        (sample("debt: {relative: 20}"), "Write 0.2 or 20%"),
        ("grid: {year: [1970, 2015]}\n" + sample("debt: {relative: 0.2}"), "depends on year"),
        (sample("tax: [0, 1]"), "needs one distribution"),
        (sample("tax: {unifrom: [0, 1]}"), "Did you mean 'uniform'"),
        (sample("tax: {uniform: [1, 0]}"), "low below high"),
        (sample("tax: {uniform: [0, inf]}"), "finite"),
        (sample("tax: {normal: {mean: 0, std: 1}}"), "Did you mean 'sd'"),
        (sample("tax: {lognormal: [5, 0.4]}"), "{mean, sd} or {log_mean, log_sd}"),
        (sample("tax: {lognormal: {mean: 5, log_sd: 0.4}}"), "{mean, sd} or {log_mean, log_sd}"),
        (sample("tax: {beta: {mean: 0.5, sd: 0.6}}"), "no beta on [0, 1]"),
        (sample("tax: {normal: {mean: 0, sd: 1, low: 9}}"), "almost no probability"),
        (sample("horizon: {uniform: [2, 9]}"), "Use {integer"),
        (sample(PAIR, more=", second_order: true"), "does not apply to lhs"),
        (sample(PAIR, "morris", ", levels: 5"), "must be even"),
        (sample(PAIR, more=", groups: {g: [tax, beta]}"), "'beta' is not a sampled parameter"),
        (sample(PAIR, more=", groups: {g: [tax], h: [tax]}"), "already in the group g"),
        (sample(PAIR, more=", groups: {tax: [debt]}"), "name of a parameter outside it"),
        (sample(PAIR, more=", correlations: [[tax, debt, 1]]"), "between -1 and 1"),
        (sample(TRIO, more=", correlations: [[tax, debt, 0.9], [tax, β, 0.9]]"), "definite"),
        ("optimize: {over: {tax: [0, 1]}}", "one of `minimize` and `maximize`"),
        ("optimize: {minimize: path, over: {tax: [0, 1]}}", "array over week"),
        ("optimize: {minimize: cost, over: {horizon: [2, 9]}}", "moves real numbers"),
        ("optimize: {minimize: cost, over: {tax: [0, inf]}}", "finite"),
        ("optimize: {minimize: cost, over: {beta: [0.5, 2]}}", "valid range"),
        ("calibrate: {adjust: [tax, debt], targets: {cost: 1}}", "as many parameters"),
        ("calibrate: {adjust: tax, targets: {cost: 1}, bounds: {debt: [0, 1]}}", "not under"),
        ("frontiers: {f: {minimize: cost}}", "two or more outputs"),
        ("frontiers: {f: {minimize: [cost, path]}}", "array over week"),
        ("frontiers: {f: {minimize: [cost, 2 * path]}}", "array over week"),
        ("frontiers: {f: {minimize: [K/Y, path.sel(week=0)]}}", "week has no value 0"),
        ("frontiers: {f: {minimize: [cost, deaths], by: tax}}", "grid axis"),
        ("outputs: [cost]\nfrontiers: {f: {minimize: [cost, deaths]}}", "Add it to `outputs`"),
        ("claims: {c: death < 1}", "Did you mean 'deaths'"),
        ("claims: {c: deaths + 1}", "Add a comparison"),
        ("claims: {c: rule == 'basline'}", "Did you mean 'baseline'"),
        ("claims: {c: deaths.max() < 1}", "needs a path"),
        ("claims: {c: deaths.max('week') < 1}", "deaths has no dimension 'week'"),
        ("claims: {c: path.sel(week=0) < 1}", "week has no value 0"),
        ("claims: {c: path.isel(week=10) < 1}", "no position 10"),
        ("grid: {β: [0.5, 0.6]}\nclaims: {c: cost.sel(β=0.55) < 1}", "β has no value 0.55"),
        ("labels: {costs: {units: x}}", "Did you mean 'cost'"),
    ],
)
def test_one_fault_gives_one_clear_problem(problem, text, words):
    assert words in problem(text).message


def test_required_parameters(load, problem):
    assert "no default for a, b" in problem("", "needy").message
    cases = "fixed: {a: 1}\ngrid: {k: {cases: {one: {b: 1}, two: {}}}}"
    assert "no value in the case two" in problem(cases, "needy").message
    assert "Did you mean 'b'" in problem("fixed: {a: 1, bb: 1}", "needy").message
    with pytest.raises(StudyError, match=r"(?s)no default for b.*timeout"):
        load("fixed: {a: 1}\ntimeout: -1", "needy")


def test_both_forms_of_phi_are_one_parameter(load):
    assert load("grid: {\u03d5: [1, 2]}", "plain").grid[0].name == "\u03c6"


def test_ranges(load):
    study = load(
        """
        grid:
          x: {from: 1e-3, to: 10, points: 5, scale: log}
          φ: {from: 0.5, to: 0.1, step: -0.1}
          count: [1, 2]
          label: {from: 1, to: 2, points: 2}
        """,
        "plain",
    )
    assert [repr(axis.values) for axis in study.grid] == [
        "(0.001, 0.01, 0.1, 1.0, 10.0)",
        "(0.5, 0.4, 0.3, 0.2, 0.1)",
        "(1, 2)",
        "(1.0, 2.0)",
    ]


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_finer_range_keeps_the_old_values_exactly(load, scale):
    coarse, fine = (
        load(f"grid: {{tax: {{from: 0.07, to: 1.3, points: {n}, scale: {scale}}}}}").grid[0].values
        for n in (8, 22)
    )
    assert fine[::3] == coarse


def test_relative_ranges_follow_fixed_values_and_presets(load):
    entries = "debt: {relative: 25%}, tax: {relative: 0.5}, horizon: {relative: 0.25}"
    study = load("fixed: {year: 2015, tax: -2}\n" + sample(entries))
    assert [(p.distribution, *p.arguments.values()) for p in study.sample.parameters] == [
        ("uniform", 0.9, 1.5),
        ("uniform", -3, -1),
        ("integer", 8, 12),
    ]


def test_a_function_gets_arrays_where_it_expects_them(load):
    assert isinstance(load("fixed: {weights: [1, 2]}", "plain").fixed["weights"], np.ndarray)
    study = load_study(
        {
            "model": lambda w, v, x: w,
            "fixed": {"w": np.arange(2.0), "v": [1]},
            "grid": {"x": np.linspace(0, 1, 3)},
        }
    )
    assert (2 * study.fixed["w"]).tolist() == [0, 2] and study.fixed["v"] == [1]
    assert as_data(study)["fixed"] == {"w": [0, 1], "v": [1]}
    again = from_data(as_data(study), study.folder, study.model.model)
    assert repr(again.fixed) == repr(study.fixed)
    with pytest.raises(StudyError, match="a cube can record only"):
        load_study({"model": lambda w: w, "fixed": {"w": object()}})


def test_a_table_as_a_spreadsheet_saves_it(load, folder):
    text = "Scénarios\r\n\r\nβ;Horizon;rule;year;open\r\n"
    text += "0,9;12;standard;2015;TRUE\r\n0,5;3;1.10;1970;0"
    (folder / "runs.csv").write_bytes(text.encode("utf-16"))
    design = build_design(load("sample: {method: table, file: runs.csv}"))
    assert repr(list(design.take(np.arange(2)))) == repr(
        [
            {"beta": 0.9, "horizon": 12, "rule": "standard", "year": 2015, "open": True},
            {"beta": 0.5, "horizon": 3, "rule": "1.10", "year": 1970, "open": False},
        ]
    )


def test_a_table_is_checked_row_by_row(load, problem, folder):
    (folder / "runs.csv").write_text("beta,remark\n0.5,fine\n1.5,too high\n")
    text = "sample: {method: table, file: runs.csv, parameters: [beta]}"
    assert "runs.csv:3: beta = 1.5 is outside" in problem(text).message
    (folder / "runs.csv").write_text("beta,remark\n0.5,fine\n")
    assert load(text).sample.n == 1
    assert load("sample: {method: table, file: runs.csv}").sample.n == 1
    (folder / "runs.csv").write_text("betta\n0.5\n")
    misspelt = problem("sample: {method: table, file: runs.csv}").message
    assert "runs.csv:1: No column is a parameter: 'betta'. Did you mean 'beta'?" in misspelt


def test_whole_numbers_in_a_table_follow_the_default(load, folder):
    (folder / "runs.csv").write_text("x,count\n1,12.0\n")
    parameters = load("sample: {method: table, file: runs.csv}", "plain").sample.parameters
    assert [repr(p.arguments["values"]) for p in parameters] == ["[1.0]", "[12]"]
