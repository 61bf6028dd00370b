import os

import fsspec
import pytest

from tests.runner.cluster.hosts import Machine


@pytest.fixture(scope="session")
def s3_server():
    pytest.importorskip("s3fs")
    pytest.importorskip("moto.server")
    from benchmarks.s3_server import S3Server

    server = S3Server()
    yield server
    server.close()


@pytest.fixture
def s3(s3_server, monkeypatch):
    """The server, which this process then uses. `files` reads its buckets."""
    for name in os.environ.keys() - Machine().env.keys():
        monkeypatch.delenv(name)
    for name, value in (s3_server.env | {"AWS_MAX_ATTEMPTS": "1"}).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("sweep.cube.lock.SETTLING_SECONDS", 0)
    s3_server.files = fsspec.filesystem("s3", use_listings_cache=False)
    s3_server.requests.clear()
    yield s3_server
    s3_server.fault, s3_server.delay = lambda request: None, 0
