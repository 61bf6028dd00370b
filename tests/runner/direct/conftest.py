import pytest

from sweep.cube import schema
from sweep.runner.engines.choice import Choice
from tests.runner.direct.office import Office


@pytest.fixture
def office(monkeypatch):
    """Every run gets this engine, and tiles of 50 points."""
    engine = Office()
    monkeypatch.setattr(schema, "TILE_POINTS", 50)
    monkeypatch.setattr(Choice, "first", lambda self, job, loaded, data: engine.open(job, loaded))
    monkeypatch.setattr(Choice, "ray_repays", lambda *_: False)
    return engine


@pytest.fixture(params=["disk", "s3"])
def out(request, tmp_path):
    if request.param == "disk":
        return str(tmp_path / "cube.zarr")
    request.getfixturevalue("s3")
    return f"s3://results/{tmp_path.name}/cube.zarr"
