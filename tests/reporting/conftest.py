import pytest

import sweep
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
