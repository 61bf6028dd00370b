"""The vectorised elementary functions, and continuation."""

import numpy as np
import pytest

from sweep import NotConverged
from sweep.solvers.continuation import walk
from sweep.solvers.equations.generated import elementary
from sweep.solvers.equations.generated.code import Code
from sweep.solvers.equations.generated.library import address, library


def write():
    code = Code("apply", 4, "rows")
    with code.loop() as t:
        row = code.row("%rows", t, 3)
        for k, (name, *more) in enumerate([("exp",), ("log",), ("pow", -1.7)]):
            code.store(row, k, *elementary.apply(code, name, [[code.load(row, k), *more]]))
    return code.source() + elementary.support(4, code.source()), {}


@pytest.mark.parametrize("odd", [1.0, 0.0, -2.0, 1e-310, 800.0, np.inf, np.nan])
def test_rows_agree_with_numpy(odd):
    random = np.random.default_rng(0)
    small = np.append(random.uniform(-690, 690, 503), odd)
    positive = np.append([10 ** random.uniform(-40, 40, 250), random.normal(1, 1e-3, 250)], odd)
    positive = np.append([1.0, 2.0, 0.5], positive)
    rows = np.stack([a.reshape(-1, 4) for a in (small, positive, positive)], axis=1)
    library("elementary functions", write).function("apply", 1)(len(rows), address(rows))
    found = rows.transpose(1, 0, 2).reshape(3, -1)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found[0], np.exp(small), rtol=1e-15)
        np.testing.assert_allclose(found[1], np.log(positive), rtol=1e-15)
        # The error of exp(a log x) grows with its argument, which reaches 157 here.
        np.testing.assert_allclose(found[2], positive**-1.7, rtol=157 * 2**-51)


def test_continuation_shortens_its_stride_and_gives_up_at_a_wall():
    def solver(wall):
        def solve(share, reached):
            if share - reached > 0.2 or share > wall:
                raise NotConverged("too far")
            return share

        return solve

    assert walk(solver(wall=1), 0.0) == 1
    with pytest.raises(NotConverged, match="too far"):
        walk(solver(wall=0.7), 0.0)
