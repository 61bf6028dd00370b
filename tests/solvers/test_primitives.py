"""The vectorised elementary functions, and continuation."""

import numpy as np
import pytest
from numba import njit

from sweep import NotConverged
from sweep.solvers.continuation import walk
from sweep.solvers.equations.primitives import exp_row, log_row, pointer, power_row


@njit
def in_place(exps, logs, powers, exponent):
    exp_row(pointer(exps, 0), len(exps))
    log_row(pointer(logs, 0), len(logs))
    power_row(pointer(powers, 0), len(powers), exponent)


@pytest.mark.parametrize("odd", [1.0, 0.0, -2.0, 1e-310, 800.0, np.inf, np.nan])
def test_rows_agree_with_numpy(odd):
    random = np.random.default_rng(0)
    small = np.append(random.uniform(-690, 690, 500), odd)
    positive = np.append([10 ** random.uniform(-40, 40, 250), random.normal(1, 1e-3, 250)], odd)
    found = small.copy(), positive.copy(), positive.copy()
    in_place(*found, -1.7)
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
