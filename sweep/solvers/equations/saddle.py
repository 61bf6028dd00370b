"""The stable solution of the equations, linearised at the terminal values.

With s the unknowns that have a lag and f those that have a lead, one period says

    s_t = a s_{t-1} + b f_{t+1},    f_t = c s_{t-1} + d f_{t+1}.

Joining two such stretches gives one of twice the length, in the same form. If `a` and `d` die out
as the length doubles, neither end reaches the other: Blanchard and Kahn's conditions hold, and
f_t = c s_{t-1} on every stable path.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sweep.solvers.equations.addresses import pointer
from sweep.solvers.equations.dense import invert
from sweep.solvers.equations.late_compiling import generated
from sweep.solvers.equations.sparsity import Sparsity

STABLE = 1 + 1e-6
"""A root of smaller modulus counts as stable."""
_MOST_DOUBLINGS = 32
UNIT_ROOT_DOUBLINGS = 21
"""A root that needs more is within 1e-5 of the unit circle."""
DIED_OUT = 1e-5


class Saddle:
    """Matrices are transposed, to act on rows: f_t = s_{t-1} @ `ahead`."""

    def __init__(
        self, layout: Sparsity, slopes: np.ndarray, natural: np.ndarray, tilted: bool = False
    ) -> None:
        """`tilted` measures f from an arbitrary function of s. That finds the solutions which no
        fixed terminal values lead to, as when prices must jump to keep debt from exploding."""
        self.layout, self.slopes, self.natural = layout, slopes, natural
        shape = len(layout.lagged), len(layout.led)
        self.ahead = np.random.default_rng(0).uniform(-1, 1, shape) if tilted else np.zeros(shape)
        self.behind = np.empty(shape[::-1])
        """Far from the start, s_t moves by f_{t+1} @ `behind` when the later f is imposed."""
        now, sides = np.zeros((layout.size, layout.size)), np.zeros((sum(shape), layout.size))
        lagged, places = layout.lagged, layout.places
        _one_period(layout.table, places, slopes, natural, self.ahead, lagged, now, sides)
        doublings = _double(sides.dot(now), lagged, layout.led, natural, self.ahead, self.behind)
        self.found = doublings > 0
        self.unit_roots = doublings > UNIT_ROOT_DOUBLINGS
        self.closes = self.found and (tilted or self.unit_roots)
        """Whether paths must end on this solution, since fixed terminal values would be wrong."""

    @cached_property
    def responses(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """N, F and G in x_t = r_t @ N - u_{t+1} @ F - s_{t-1} @ G, where r is a right-hand side
        and u is the part of f that s does not explain."""
        lag, now, lead = self.layout.blocks(self.slopes).transpose(0, 2, 1)
        lag, lead = lag[self.layout.lagged], lead[self.layout.led]
        inverse = np.ascontiguousarray(now)
        inverse[self.layout.lagged] += self.ahead @ lead
        invert(inverse, self.natural)
        return inverse, lead @ inverse, lag @ inverse

    def limit(self, deviation: np.ndarray) -> np.ndarray:
        """What unit roots leave for ever of one period's `deviation` from the terminal values."""
        lagged, transition = self.layout.lagged, -self.responses[2]
        # Averaging with the identity keeps the root 1, and damps all others on the circle.
        lasting = (transition[:, lagged] + np.eye(len(lagged))) / 2
        for _ in range(UNIT_ROOT_DOUBLINGS + 2):
            lasting = lasting @ lasting
        return np.asarray(deviation[lagged] @ lasting @ transition)


@generated
def _one_period(
    entries: np.ndarray,
    places: np.ndarray,
    slopes: np.ndarray,
    natural: np.ndarray,
    tilt: np.ndarray,
    lagged: np.ndarray,
    now: np.ndarray,
    sides: np.ndarray,
) -> None:
    """Fill the inverse of the current slopes, and less the lagged and led ones.

    They are in natural units, and discounted so that unit roots die out too.
    """
    n, ns = len(natural), len(lagged)
    top, ones = np.empty(n), np.empty(n)
    for i in range(n):
        ones[i], top[i] = 1.0, 0.0
    for k in range(len(entries)):
        top[entries[k, 0]] = max(top[entries[k, 0]], abs(slopes[k]) * natural[entries[k, 1]])
    for k in range(len(entries)):
        i, j, period = entries[k, 0], entries[k, 1], entries[k, 2]
        slope = slopes[k] * natural[j] / top[i]
        if period == 0:
            now[j, i] += slope
        else:
            slope *= STABLE if period > 0 else 1 / STABLE
            sides[places[k], i] -= slope
            for s in range(ns if period > 0 else 0):
                now[lagged[s], i] += tilt[s, places[k] - ns] * slope
    invert(now, ones)


@generated
def _double(
    solved: np.ndarray,
    lagged: np.ndarray,
    led: np.ndarray,
    natural: np.ndarray,
    ahead: np.ndarray,
    behind: np.ndarray,
) -> int:
    """Fill `ahead`, which holds the tilt, and `behind`. Return the doublings, or 0 on failure.

    `solved` gives one period's unknowns from s and f. Blocks are stacked, to need few products.
    """
    ns, nf = len(lagged), len(led)
    both = ns + nf
    cd, b, a_cd = np.empty((both, nf)), behind, np.empty((ns, both))
    cb_db, cd_dd, meeting = np.empty((both, ns)), np.empty((both, nf)), np.empty((ns, ns))
    outer, joined, ones = np.empty((both, ns)), np.empty((both, both)), np.empty(ns)
    for i in range(both):
        for f in range(nf):
            cd[i, f] = solved[i, led[f]] - (ahead[i, f] if i < ns else 0.0)
        for s in range(ns):
            if i < ns:
                a_cd[i, s], ones[s] = solved[i, lagged[s]], 1.0
            else:
                b[i - ns, s] = solved[i, lagged[s]]
    for doublings in range(1, _MOST_DOUBLINGS + 1):
        _multiply(cd, b, cb_db)
        _multiply(cd, cd[ns:], cd_dd)
        for i in range(ns):
            for s in range(ns):
                meeting[i, s], cb_db[i, s] = (i == s) - cb_db[i, s], a_cd[i, s]
            for f in range(nf):
                a_cd[i, ns + f] = cd_dd[i, f]
        invert(meeting, ones)
        _multiply(cb_db, meeting, outer)
        _multiply(outer, a_cd, joined)
        left = 0.0
        for i in range(ns):
            for s in range(ns):
                a_cd[i, s] = joined[i, s]
                left += abs(joined[i, s])
            for f in range(nf):
                cd[i, f] += joined[i, ns + f]
        for i in range(ns, both):
            for s in range(ns):
                b[i - ns, s] += joined[i, s]
            for f in range(nf):
                cd[i, f] = cd_dd[i, f] + joined[i, ns + f]
                left += abs(cd[i, f])
        if not left < 1e100:
            break
        if left < DIED_OUT:
            for s in range(ns):
                for f in range(nf):
                    ratio = STABLE * natural[led[f]] / natural[lagged[s]]
                    ahead[s, f], b[f, s] = (ahead[s, f] + cd[s, f]) * ratio, b[f, s] / ratio
            return doublings
    return 0


@generated
def _multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    if left.size and right.size:
        np.dot(left, right, out)
    else:
        for k in range(out.size):
            pointer(out, 0)[k] = 0.0
