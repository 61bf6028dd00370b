"""An appendix for each of the four papers, from the shipped studies at a small size."""

import re
from importlib import resources

import pytest
import yaml

import sweep
from sweep.cube.info import describe
from sweep.reporting import appendix, text
from sweep.reporting.document import Picture
from tests.reporting.readers import browse, collisions, typeset, words

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PAPERS = {
    "epidemic": ["table2_optimised", "demo"],
    "lifecycle": ["scenarios", "sobol"],
    "stagnation": ["table1", "transition", "sobol_recalibrated"],
    "buildup": ["tables"],
}
COARSE = {"buildup": {"n_a": 60, "n_z": 3}}


def small(paper, name):
    file = resources.files("sweep_studies") / paper / f"{name}.yaml"
    study = yaml.safe_load(file.read_text("utf-8"))
    study["fixed"] = study.get("fixed", {}) | COARSE.get(paper, {})
    if "sample" in study:
        study["sample"]["n"] = 16
    return study


@pytest.fixture(scope="module", params=PAPERS)
def paper(request, tmp_path_factory):
    """The cubes, the files of their appendix, and its figures."""
    folder, figures = tmp_path_factory.mktemp(request.param), []
    cubes = [
        sweep.run(small(request.param, name), folder / f"{name}.zarr", engine="inline")
        for name in PAPERS[request.param]
    ]
    write = appendix._write

    def keeping_figures(document, folder):
        figures.extend(one for one in document.exhibits() if isinstance(one, Picture))
        return write(document, folder)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(appendix, "_write", keeping_figures)
        return cubes, sweep.report(cubes, folder / "appendix"), figures


def titles(cubes):
    return [describe(cube).study["title"] for cube in cubes]


def test_it_compiles(paper):
    cubes, written, figures = paper
    printed = typeset(written.standalone).replace("’", "'")
    assert all(title in printed for title in titles(cubes))
    assert f"Figure A.{len(figures)}." in printed and "U+" not in printed


def test_it_opens_in_a_browser(paper, tmp_path):
    cubes, written, figures = paper
    seen = browse(written.html, tmp_path)
    assert all(title in seen["text"] for title in titles(cubes))
    assert len(seen["images"]) == len(figures) > 0


def test_no_panel_is_empty_and_no_labels_overlap(paper):
    for picture in paper[2]:
        assert all(ax.has_data() for ax in picture.figure.axes), picture.key
        assert collisions(picture.figure) == [], picture.key


def test_it_has_every_claim_and_no_raw_name(paper):
    cubes, written, _ = paper
    page = words(written.html).partition("To reproduce")[0]
    for cube in cubes:
        for claim in describe(cube).study["claims"].values():
            assert text.prose(claim["text"]) in page
        raw = [name for name in map(str, cube.variables) if "_" in name]
        assert [name for name in raw if re.search(rf"\b{name}\b", page)] == []
    assert not re.search(r"not evaluated|not computed|\bnan\b", page)
