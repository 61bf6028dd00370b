import tracemalloc

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import analysis
from sweep.cube.media.disk import Disk

WEEKS = np.linspace(0, 1, 500)


@pytest.fixture(scope="module")
def large(run, tmp_path_factory):
    """64 MB of paths on disk, in chunks as small beside it as a large cube's are."""

    def model(a=0.5, b=0.5):
        return {"path": a * WEEKS + b, "top": a + b}

    ranges = {"a": {"uniform": [0, 1]}, "b": {"uniform": [0, 1]}}
    cube = run(model, sample={"method": "sobol", "n": 4096, "parameters": ranges})
    path = tmp_path_factory.mktemp("large") / "cube.zarr"
    layout = {"path": {"chunks": (256, 500), "compressors": None}}
    cube.drop_encoding().to_zarr(path, zarr_format=2, encoding=layout)
    return sweep.open_cube(path)


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda c: sweep.indices(c, "path").ST[0], WEEKS**2 / (1 + WEEKS**2)),
        (lambda c: analysis.quantiles(c, "path", [0.5])[0], (1 + WEEKS) / 2),
        (lambda c: sweep.claims(c, {"c": "path < 1"})["c"].share, 0.5),
        (lambda c: sweep.claims(c, {"c": "path.mean('sample') < 1.01"})["c"].share, 1),
        (lambda c: sweep.query(c, "path", statistics="mean")["mean"], 0.75),
        (lambda c: sweep.frontier(c, minimize="b", maximize="path.max()").a.iloc[-1], 1),
    ],
)
def test_memory_stays_well_below_the_cubes_size(large, small_pieces, call, expected):
    import moocore  # noqa: F401 (so that importing it is not counted)

    small_pieces(2**18)
    tracemalloc.start()
    try:
        found = call(large)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    np.testing.assert_allclose(found, expected, atol=0.02)
    assert peak < large.path.nbytes / 2


@pytest.mark.parametrize("summary", [False, True])
@pytest.mark.parametrize("budget", [5000, 15_000])
def test_pieces_do_not_change_indices(policy_cube, spoil, small_pieces, summary, budget):
    cube = spoil(policy_cube, (policy_cube.a > 0.95) & (policy_cube.rule == "loose"))
    whole = sweep.indices(cube, "path", summary=summary)
    small_pieces(budget)
    xr.testing.assert_allclose(sweep.indices(cube.transpose(), "path", summary=summary), whole)


@pytest.mark.parametrize(
    "options", [{"select": {"sample": 9000}}, {"where": "sample == 9000"}, {"limit": 3}]
)
def test_a_query_reads_only_the_chunks_that_it_needs(large, monkeypatch, options):
    keys, read = [], Disk.read
    monkeypatch.setattr(Disk, "read", lambda disk, asked: keys.extend(asked) or read(disk, asked))
    assert len(sweep.query(large, "path", **options))
    assert len({key for key in keys if key.startswith(("path/", "top/"))}) == 1
