import re
import runpy
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import sweep
from sweep.cli.main import app
from tests.reporting.readers import typeset, words

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text("utf-8")
BLOCKS = re.findall(r"(?:as\s`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The folder of a reader who has done all that the page says, up to running LaTeX."""
    folder = tmp_path_factory.mktemp("tutorial")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name, language, content in BLOCKS:
            if name:
                Path(name).write_text(content, "utf-8")
            elif language == "python":
                Path("typed.py").write_text(content, "utf-8")
                runpy.run_path("typed.py")
            else:
                for program, *arguments in map(shlex.split, content.splitlines()):
                    assert program in ("sweep", "pdflatex")
                    if program == "sweep":
                        engine = ["--engine", "inline"] * (arguments[0] == "run")
                        done = CliRunner().invoke(app, arguments + engine, catch_exceptions=False)
                        assert done.exit_code == 0, done.output
    return folder


def test_the_model_has_twenty_lines(followed):
    assert len((followed / "solow.py").read_text().splitlines()) == 20


def test_the_page_is_right_about_its_results(followed):
    cube = sweep.open_cube(followed / "robustness.zarr")
    total = sweep.indices(cube, "long_run")["ST"].to_series()
    assert total["alpha"] > total["s"] > 0.1
    assert total[["delta", "n"]].max() < 1e-12
    failing = cube["long_run"] <= 0
    assert cube["alpha"][failing].mean() < 0.27 and cube["s"][failing].mean() > 0.24
    verdict = sweep.claims(cube)["pays"]
    assert round(verdict.margin, 1) == 4.6 and round(verdict.breakdown["alpha"][0], 3) == 0.224


def test_the_figures_and_the_appendix_are_written(followed):
    assert (followed / "gain.pdf").read_bytes().startswith(b"%PDF")
    assert (followed / "fan.png").read_bytes().startswith(b"\x89PNG")
    page = words(followed / "appendix" / "appendix.html")
    assert "Saving more raises consumption in the long run." in page
    assert "sweep run policy.yaml -o policy.zarr" in page
    assert not re.search(r"long_run|phase_in|after_30", page)


def test_the_paper_compiles_with_the_appendix_in_another_folder(followed):
    printed = typeset(followed / "paper.tex")
    assert "Does saving more pay?" in printed and "Capital share" in printed
