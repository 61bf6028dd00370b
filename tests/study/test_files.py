"""How a study's file is found, decoded and read as YAML."""

import math
import tracemalloc

import pytest

from sweep.errors import InputError, StudyError
from sweep.study import as_data, limits, load_study, parse_value, shipped_studies

CLEAN = "# Étude\nmodel: toys.py:Toy\nfixed: {beta: 0.9}\ngrid:\n  tax: [0.1, 0.2]\n"


def test_numbers_and_labels_mean_what_they_look_like(load):
    study = load(
        """
        fixed: {x: 1e-3, φ: 0.5/52}
        grid:
          label: [no, on, none, 1970-2015, 2020-01-31, "1e-3", 12:30]
          count: [010, 1_000]
        """,
        "plain",
    )
    assert study.fixed == {"x": 0.001, "φ": 0.5 / 52}
    assert study.grid[0].values == ("no", "on", "none", "1970-2015", "2020-01-31", "1e-3", "12:30")
    assert study.grid[1].values == (10, 1000)


def test_case_labels_titles_and_choices_stay_as_typed(load):
    study = load(
        """
        title: 2020/21
        fixed: {rule: 1.10, open: yes}
        grid: {policy: {cases: {no: {}, on: , none: {tax: 1}, 1.50: {}}}}
        """
    )
    assert (study.title, study.fixed) == ("2020/21", {"rule": "1.10", "open": True})
    assert study.grid[0].values == ("no", "on", "none", "1.50")


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("fixed:\n  tax: 1\n  debt: 1\n  tax: 2", 5, "'tax' is given twice, first on line 3"),
        ("fixed:\n\ttax: 1", 3, "spaces, not tabs"),
        ("grid:\n  tax: [1, 2\n  debt: [1]", 3, "missing bracket"),
        ("grid:\n  tax: [0,5, 1,25]", 3, "0,5 could be one number or two"),
        ("grid:\n  tax: [0,05]", 3, "0,05 could be one number or two"),
        ("fixed: {tax: 0,5}", 2, "0,5 has a comma"),
        ("fixed:\n  tax:", 3, "tax has no value"),
        ("fixed:\n  tax: !!python/object/apply:print [1]", 3, "tag"),
        ("title: a\n---\ntitle: b", 3, "second document"),
        ("title: \x07", 2, "not allowed in YAML"),
        ("fixed: &a {tax: *a}", 2, "no finished anchor"),
        ("fixed:\n  tax = 1", 2, "must be a mapping"),
    ],
)
def test_faults_of_form_have_a_line(problem, text, line, words):
    found = problem(text)
    assert (found.line, words in found.message) == (line, True), found


@pytest.mark.parametrize("value", ["0,5", "1/0", "5%", "2*pi", ".nan", "1e999", "9^9^9"])
def test_a_misspelt_number_never_reaches_a_function_as_text(load, value):
    with pytest.raises(StudyError, match=r"study.yaml:3"):
        load(f"fixed:\n  x: {value}", "plain")


def test_lists_without_spaces_are_fine(load):
    study = load("grid: {tax: [0,5], debt: [1,2,3], beta: [0.1,0.2, 0.3]}")
    assert [axis.values for axis in study.grid] == [(0, 5), (1, 2, 3), (0.1, 0.2, 0.3)]


def test_anchors_and_merges(load):
    study = load(
        """
        grid:
          policy:
            cases:
              mild: &mild {tax: 0.1, debt: 0.5}
              same: *mild
              hard: {tax: 0.3, <<: *mild}
        """
    )
    cases = study.grid[0].cases
    assert (cases["same"], cases["hard"]) == (cases["mild"], {"tax": 0.3, "debt": 0.5})


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\n\n").encode(),
        CLEAN.replace(" ", "\u00a0").encode(),
        f"---\n{CLEAN}---\n".encode(),
        b'{"model": "toys.py:Toy", "fixed": {"beta": 0.9}, "grid": {"tax": [0.1, 2e-1]}}',
    ],
)
def test_every_form_gives_the_same_study(folder, content):
    path = folder / "forms.yaml"
    path.write_bytes(CLEAN.encode())
    clean = as_data(load_study(path))
    path.write_bytes(content)
    assert as_data(load_study(path)) == clean


def test_a_code_page_that_matters_is_named(folder):
    path = folder / "greek.yaml"
    path.write_bytes("model: toys.py:Toy\nfixed: {β: 0.9}\n".encode("cp1253"))
    with pytest.raises(StudyError, match=r"greek.yaml:2: .*code page. Save it as UTF-8"):
        load_study(path)


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12)
)
WIDE = "{from: 0.1, to: 0.9, points: 1000}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("#" * limits.FILE_BYTES, "larger than the limit of 1 MB"),
        ("fixed: " + "[" * 100_000, "nested over 20"),
        (LAUGHS, "Aliases repeat over 20,000 values"),
        ("a: &a 1\nb: [" + "*a, " * 1001 + "]", "over 1,000 aliases"),
        ("grid: {tax: {from: 0, to: 1, points: 1e12}}", "1,000,000,000,000 values"),
        ("grid: {tax: {from: 0, to: 1, step: 1e-12}}", "The limit is 1,000,000"),
        (f"grid: {{tax: {WIDE}, debt: {WIDE}, beta: {WIDE}}}", "1,000,000,000 points"),
        ("sample: {method: lhs, n: 1e12, parameters: {tax: {uniform: [0, 1]}}}", "limit"),
        ("sample: {method: sobol, n: 2e7, parameters: {tax: {uniform: [0, 1]}}}", "60,000,000"),
    ],
    ids=lambda value: value[:20],
)
def test_limits_are_refused_before_allocating(load, problem, text, words):
    load("")
    tracemalloc.start()
    try:
        assert words in problem(text).message
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_limits_of_a_dict():
    endless = {}
    endless["fixed"] = endless
    with pytest.raises(StudyError, match="nested"):
        load_study(endless)
    with pytest.raises(StudyError, match="over 2,000,000 values"):
        load_study({"grid": {"x": range(10**30)}})


def test_finding_a_study(folder, monkeypatch):
    (folder / "mine.yaml").write_text("model: toys.py:Toy")
    monkeypatch.chdir(folder)
    study = load_study("mine")
    assert (study.name, study.source, study.folder) == ("mine", "mine.yaml", folder)
    assert load_study(study) is study
    for typed, words in [
        ("mien.yaml", "Did you mean 'mine.yaml'"),
        ("epidemic/tabel2", "Did you mean 'epidemic/table2'"),
        ("epidemic", "Choose from: .*epidemic/table2"),
        ("toys.py", "model: toys.py:my_function"),
        (".", "folder"),
    ]:
        with pytest.raises(StudyError, match=words):
            load_study(typed)


def test_every_shipped_study_loads():
    assert "epidemic/table2" in shipped_studies()
    for name in shipped_studies():
        study = load_study(name)
        assert (study.name, study.source) == (name, name)


def test_command_line_values():
    typed = ["0.5/52", "1e-3", "3", "inf", "true", "no", "[1, 1/2]", "'3'", "a: b #c", "−2"]
    expected = [0.5 / 52, 0.001, 3, math.inf, True, "no", [1, 0.5], "3", "a: b #c", -2]
    assert [repr(parse_value(text)) for text in typed] == list(map(repr, expected))
    for text in ("0,5", "1/0", "[1"):
        with pytest.raises(InputError):
            parse_value(text)
