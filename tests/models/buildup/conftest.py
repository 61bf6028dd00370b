import pytest

from sweep_models.buildup import Buildup
from sweep_models.buildup.reforms import Memory, Search


@pytest.fixture(scope="session")
def experiment():
    """From parameters to the initial path, the reform and the final path, solved cold."""
    model, memory = Buildup(), Memory(64)
    return lambda **given: Search(memory, None).experiment(model.point(given))
