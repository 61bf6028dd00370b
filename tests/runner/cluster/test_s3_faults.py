"""An object store that is slow, throttles, and fails."""

import itertools

import pytest
from werkzeug import Response

import sweep
from sweep.cube import describe, schema
from tests.runner.direct.office import check_line, line, study

server = pytest.importorskip("benchmarks.s3_server")


@pytest.fixture
def run(s3, tmp_path, monkeypatch):
    monkeypatch.setattr(schema, "TILE_POINTS", 50)

    def run(x):
        return sweep.run(study(line, x), run.url, engine="inline")

    run.url = f"s3://results/{tmp_path.name}/cube.zarr"
    return run


def test_requests_overlap_and_none_asks_for_a_chunk_that_cannot_exist(s3, run):
    s3.delay, s3.most_at_once = 0.02, 0
    run(range(50))
    check_line(run(range(100)))
    missed = [path for _, path, status in s3.requests if status == 404]
    assert not [path for path in missed if path.rpartition("/")[2][0].isdigit()]
    assert s3.most_at_once >= 8


def test_refused_deletes_lose_nothing(s3, run, monkeypatch):
    def refuse(request):
        if "delete" in request.args:
            refusal = "<Error><Key>any</Key><Code>AccessDenied</Code></Error>"
            return Response(f"<DeleteResult>{refusal}</DeleteResult>")
        return server.error(403, "AccessDenied") if request.method == "DELETE" else None

    s3.fault = refuse
    monkeypatch.setattr("sweep.cube.media.s3.TRIES", 2)
    for x in (range(10), range(-3, 20), range(-3, 20)):
        check_line(cube := run(x))
    assert [record["points"] for record in describe(cube).runs] == [10, 13]


def test_throttled_requests_are_tried_again(s3, run):
    count = itertools.count()
    s3.fault = lambda request: None if next(count) % 9 else server.error(503, "SlowDown")
    check_line(run(range(60)))


@pytest.mark.parametrize("after", [30, 55])
def test_writes_that_fail_from_some_moment_on_lose_nothing(s3, run, after):
    count = itertools.count()

    def fail(request):
        is_write = request.method == "PUT" and "sweep-lock" not in request.path
        return server.error(403, "AccessDenied") if is_write and next(count) >= after else None

    run(range(20))
    s3.fault = fail
    with pytest.raises(sweep.RunError, match="Cannot write"):
        run(range(-1, 60))
    check_line(sweep.open_cube(run.url).sel(x=slice(0, 19)))
    s3.fault = lambda request: None
    check_line(run(range(-1, 60)))


def test_a_listing_that_breaks_off_is_never_taken_for_whole(s3, run):
    def second_page_fails(request):
        if "list-type" in request.args and "sweep-next/" in request.args["prefix"]:
            if "continuation-token" in request.args:
                return server.error(403, "AccessDenied")
            request.environ["QUERY_STRING"] += "&max-keys=5"
        return None

    run(range(20))
    s3.fault = second_page_fails
    with pytest.raises(sweep.SweepError, match="AccessDenied"):
        run(range(-1, 60))
    s3.fault = lambda request: None
    check_line(sweep.open_cube(run.url).sel(x=slice(0, 19)))
    check_line(cube := run(range(-1, 60)))
    assert describe(cube).runs[-1]["points"] == 41
