import pytest

import sweep
from sweep.study import load_study
from tests.reporting.toys import STUDIES

EXHIBITS = [
    {"kind": "paths", "outputs": "debt", "select": {"tweak": 1}, "caption": "The debt"},
    {"kind": "table", "outputs": "debt", "select": {"quarter": 0}, "caption": "First debt"},
    {"kind": "heatmap", "outputs": "output", "x": "quarter", "y": "depth"},
]


def test_the_authors_exhibits_and_sections_stand_in_their_order(page):
    report = {"exhibits": EXHIBITS, "sections": ["results", "design"]}
    printed = page(sweep.run(STUDIES["recession"] | {"report": report}, engine="inline"))
    order = ["Figure A.1. The debt", "Results", "Table A.1. First debt", "Figure A.2.", "Design"]
    assert [printed.index(part) for part in order] == sorted(map(printed.index, order))
    assert "Figure A.3" not in printed and "Solver diagnostics" not in printed
    assert "Held fixed: tweak = 1" in printed and "Held fixed: quarter = 0" in printed


def test_outputs_windows_and_marks_reach_every_figure():
    report = {"outputs": "loss", "windows": {"rate": [0, 0.5]}, "marks": {"rate": {"today": 0.4}}}
    figure = sweep.plot(sweep.run(STUDIES["laffer"] | {"report": report}, engine="inline"))
    (ax,) = figure.axes
    assert (ax.get_title(), ax.get_xlim()) == ("Loss", (0, 0.5))
    assert [line.get_xdata()[0] for line in ax.lines if line.get_gid() == "mark"] == [0.4]
    assert "Today" in [entry.get_text() for entry in figure.legends[0].get_texts()]


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ({"window": {}}, "Did you mean 'windows'"),
        ({"sections": ["claim"]}, "Did you mean 'claims'"),
        ({"outputs": ["y_chnage"]}, "Did you mean 'y_change'"),
        ({"windows": {"quater": [1, 40]}}, "Did you mean 'quarter'"),
        ({"windows": {"quarter": [40, 1]}}, "low below high"),
        ({"exhibits": ["pahts"]}, "Did you mean 'paths'"),
        ({"exhibits": ["indices"]}, "needs a study with a `sample`"),
        ({"exhibits": [{"kind": "paths", "claim": "deep"}]}, "no use for `claim`"),
        ({"exhibits": [{"kind": "paths", "by": "scenaro"}]}, "Did you mean 'scenario'"),
        ({"exhibits": [{"kind": "paths", "select": {"scenario": "PLL"}}]}, "Did you mean 'PL'"),
        ({"exhibits": [{"kind": "claim", "claim": "depe"}]}, "Did you mean 'deep'"),
        ({"exhibits": ["paths"], "sections": ["claims"]}, "stand in `results`"),
    ],
)
def test_a_wrong_entry_is_found_before_the_run(report, message):
    study = {"model": "lifecycle", "grid": {"scenario": ["PP", "PL"]}, "report": report}
    with pytest.raises(sweep.StudyError, match=message):
        load_study(study | {"claims": {"deep": "output_trough < -1"}})


def test_a_functions_misspelt_output_is_named_by_the_report(page):
    study = STUDIES["laffer"] | {"report": {"exhibits": [{"kind": "response", "outputs": "los"}]}}
    with pytest.raises(sweep.InputError, match=r"Exhibit 1 of .* Did you mean 'loss'"):
        page(sweep.run(study, engine="inline"))
