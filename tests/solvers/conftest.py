import importlib.util
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def growth_file():
    return Path(__file__).with_name("growth.py")


@pytest.fixture(scope="session")
def Growth(growth_file):
    spec = importlib.util.spec_from_file_location("solver_tests_growth", growth_file)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.Growth
