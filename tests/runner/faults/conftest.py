import sys

import pytest

from tests.runner.cluster.hosts import Host, Machine
from tests.runner.faults.bench import Bench


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """For runs that do not start Ray."""
    if sys.platform != "linux":
        pytest.skip("the faults are made with Linux's signals and C library")
    monkeypatch.chdir(tmp_path)
    with Machine() as machine:
        yield Bench(tmp_path, machine)


@pytest.fixture
def isolated(tmp_path):
    with Host() as host:
        yield Bench(tmp_path, host)
