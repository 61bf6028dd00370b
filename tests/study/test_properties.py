"""Whatever is typed, the result is a study that can be run or a StudyError."""

import copy
import json

import numpy as np
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.design import build_design
from sweep.errors import StudyError
from sweep.study import as_data, load_study
from sweep.study.document import from_yaml

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=120)

VALID = {
    "fixed": {"beta": 0.9},
    "grid": {
        "tax": {"from": 0.1, "to": 1, "points": 3, "scale": "log"},
        "policy": {"cases": {"a": {"rule": "standard"}, "b": {}}},
    },
    "sample": {
        "method": "sobol",
        "n": 4,
        "parameters": {
            "debt": {"lognormal": {"mean": 1, "sd": 0.1, "high": 3}},
            "horizon": {"integer": [3, 9]},
            "open": {"choice": {"values": [True, False], "weights": [1, 2]}},
        },
        "groups": {"g": ["horizon"]},
        "correlations": [["debt", "horizon", 0.5]],
    },
    "outputs": ["deaths", "cost"],
    "optimize": {"minimize": "cost", "over": {"sigma_chi": [1, 2]}},
    "frontiers": {"f": {"minimize": ["deaths", "cost"], "by": "policy"}},
    "claims": {"c": {"holds": "deaths.sel(policy='a') > 0"}},
    "labels": {"cost": {"units": "%"}},
}
WORDS = ["oat", "morris", "table", "lhs", "tax", "beta", "cases", "relative", "normal", "step"]
WORDS += ["low", "values", "file", "n", "calibrate", "files", "data", "", "1/0", "5%", "\0"]
odd_values = st.recursive(
    st.sampled_from([None, True, 0, -1, 2, 0.5, 1e-320, 1e299, 10**400, np.inf, np.nan, *WORDS]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=2)
    ),
    max_leaves=3,
)


def entries(data):
    for key in list(data) if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from entries(data[key])


def runs_or_is_refused(load):
    try:
        study = load()
        design = build_design(study)
    except StudyError as error:
        assert error.problems and all(problem.message for problem in error.problems)
        return
    json.dumps(as_data(study))
    points = design.take(design.order(np.arange(min(design.size, 30))))
    assert np.isfinite(points.position).all()
    for point in points:
        for name, value in point.items():
            assert study.model.model.parameter(name).convert(value) == value


def test_the_starting_point_is_valid(load):
    assert build_design(load(yaml.safe_dump(VALID))).shape == (2, 3, 16)


@seeded
@given(st.lists(st.tuples(st.integers(0, 999), st.booleans(), odd_values), min_size=1, max_size=2))
def test_a_study_with_entries_replaced(load, changes):
    study = copy.deepcopy(VALID)
    for where, renames, value in changes:
        places = list(entries(study))
        parent, key = places[where * 37 % len(places)]
        if renames and isinstance(parent, dict):
            parent[str(value)[:20]] = parent.pop(key)
        else:
            parent[key] = copy.deepcopy(value)
    model = load("").model.model
    runs_or_is_refused(lambda: load_study({**study, "model": model}))


TEXT = yaml.safe_dump(VALID, default_flow_style=None)


@seeded
@given(
    st.integers(0, len(TEXT)), st.integers(0, 3), st.text(" \t\n:-,[]{}&*!|>'\"#%?0.é", max_size=3)
)
def test_a_file_with_typing_errors(load, where, dropped, typed):
    runs_or_is_refused(lambda: load(TEXT[:where] + typed + TEXT[where + dropped :]))


json_text = st.text(st.characters(min_codepoint=32, max_codepoint=0x3FF), max_size=5)


@settings(seeded, max_examples=60)
@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | json_text,
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(json_text, inner, max_size=3),
        max_leaves=8,
    )
)
def test_json_is_read_as_json_reads_it(data):
    document = from_yaml(json.dumps(data))
    assert (repr(document.data), document.problems) == (repr(data), [])
