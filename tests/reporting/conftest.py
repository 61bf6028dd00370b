import pytest

import sweep
from tests.reporting.readers import words
from tests.reporting.toys import STUDIES


@pytest.fixture(scope="session")
def toy(tmp_path_factory):
    """The cube of one of the toy studies, solved on first use."""
    folder, cubes = tmp_path_factory.mktemp("toys"), {}

    def cube(name):
        if name not in cubes:
            cubes[name] = sweep.run(STUDIES[name], folder / f"{name}.zarr", engine="inline")
        return cubes[name]

    return cube


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are drawn, but not rendered, which takes longer."""
    for step in ("settle", "as_bytes"):
        monkeypatch.setattr(f"sweep.reporting.figures.style.{step}", lambda *_: b"")


@pytest.fixture
def page(tmp_path, unrendered):
    """The words of an appendix."""
    return lambda cube, **options: words(sweep.report(cube, tmp_path / "r", **options).html)
