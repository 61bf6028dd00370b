"""The lowest value of a function on the unit box: a fixed scan, then a descent in every dip."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import optimize

_DIPS_REFINED = 8
_STENCIL = 1e-3


@cache
def _scan(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points of the scan, the distances between them, and each point's neighbours."""
    if size <= 3:
        axis = np.linspace(0, 1, (33, 13, 7)[size - 1])
        points = np.array(list(itertools.product(axis, repeat=size)))
    else:
        from scipy.stats import qmc

        points = qmc.Sobol(size, scramble=False).random_base2(9)
    distances = np.linalg.norm(points[:, None] - points, axis=-1)
    apart = np.where(distances > 0, distances, np.inf)
    reach = 1.01 * (apart.min() if size <= 3 else np.sort(apart)[:, 2 * size, None])
    return points, distances, apart <= reach


class BoxSearch:
    """Minimises `function`, which returns NaN where it fails, over `[0, 1] ** size`."""

    def __init__(self, function: Callable[[np.ndarray], float], size: int) -> None:
        self._function, self._size = function, size
        self._known: dict[tuple[float, ...], float] = {}
        self._penalty = math.inf
        self._spread = 1.0

    def minimum(self, begin: np.ndarray) -> np.ndarray | None:
        """The best point, or None if all fail. `begin` only sets the order of the scan."""
        points, distances, neighbours = _scan(self._size)
        values = np.empty(len(points))
        waiting = np.ones(len(points), dtype=bool)
        distance = np.linalg.norm(points - begin, axis=1)
        for _ in points:
            i = int(np.where(waiting, distance, np.inf).argmin())
            values[i], waiting[i], distance = self._value(points[i]), False, distances[i]
        solved = values[np.isfinite(values)]
        if not len(solved):
            return None
        self._spread = float(np.median(solved) - solved.min() or np.ptp(solved) or 1.0)
        # scipy's methods need a finite number where the function fails.
        self._penalty = solved.max() + abs(solved.max()) + self._spread

        rank = values.argsort(kind="stable").argsort()
        lowest = ~(neighbours & (rank < rank[:, None])).any(axis=1) & np.isfinite(values)
        dips = sorted(np.flatnonzero(lowest), key=lambda i: rank[i])[:_DIPS_REFINED]
        found = [self._descend(points[i], distances[i][neighbours[i]].min()) for i in sorted(dips)]
        # Dips that tie but for rounding go to the first, whatever the rounding.
        best = min(map(self._value, found))
        return next(u for u in found if self._value(u) <= best + 1e-10 * self._spread)

    def _value(self, u: np.ndarray) -> float:
        u = np.clip(u, 0, 1)
        key = tuple(u.tolist())
        if key not in self._known:
            self._known[key] = float(self._function(u))
        value = self._known[key]
        return self._penalty if math.isnan(value) else value

    def _descend(self, u: np.ndarray, spacing: float) -> np.ndarray:
        if self._size == 1:
            polished = self._polish(self._brent(u, spacing, 1e-5))
            return self._brent(u, spacing, 1e-11) if polished is None else polished
        rough = self._quasi_newton(u, spacing)
        polished = self._polish(rough)
        return self._simplex(rough, spacing) if polished is None else polished

    def _better(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        return np.clip(new, 0, 1) if self._value(new) < self._value(old) else old

    def _brent(self, u: np.ndarray, spacing: float, tolerance: float) -> np.ndarray:
        def along(z: float) -> float:  # Shifted by 1, because Brent's tolerance is relative.
            return self._value(np.array([z - 1]))

        middle = 1 + u[0]
        left, right = max(middle - spacing, 1), min(middle + spacing, 2)
        if middle in (left, right):
            inside = middle + (1e-7 if middle == left else -1e-7)
            if along(inside) >= along(middle):
                return u
            middle = inside
        if along(middle) < min(along(left), along(right)):
            found = optimize.brent(along, brack=(left, middle, right), tol=tolerance)
        else:
            found = optimize.fminbound(along, left, right, xtol=tolerance)
        return self._better(u, np.array([found - 1]))

    def _quasi_newton(self, u: np.ndarray, spacing: float) -> np.ndarray:
        # In these units the first step stays in the dip where it starts.
        unit, base = 2.0 ** math.floor(math.log2(spacing)), self._value(u)
        found = optimize.minimize(
            lambda z: (self._value(z * unit) - base) / self._spread,
            u / unit,
            method="L-BFGS-B",
            jac="3-point",
            bounds=[(0, 1 / unit)] * self._size,
            options={"ftol": 1e-13, "gtol": 1e-8, "maxiter": 200},
        )
        return self._better(u, found.x * unit)

    def _simplex(self, u: np.ndarray, spacing: float) -> np.ndarray:
        """Nelder-Mead, for kinks and the edges of failure. It can stall, so it is restarted."""
        for _ in range(8):
            angle = np.arcsin(np.sqrt(u))  # u = sin(angle)^2 keeps to the box.
            simplex = angle + np.vstack([np.zeros(self._size), spacing / 2 * np.eye(self._size)])
            found = optimize.minimize(
                lambda angle: self._value(np.sin(angle) ** 2),
                angle,
                method="Nelder-Mead",
                options={
                    "initial_simplex": simplex,
                    "xatol": 1e-10,
                    "fatol": math.inf,
                    "maxfev": 400 * self._size,
                    "adaptive": True,
                },
            )
            before, u = self._value(u), self._better(u, np.sin(found.x) ** 2)
            if before - self._value(u) <= 1e-10 * self._spread:
                break
        return u

    def _polish(self, u: np.ndarray) -> np.ndarray | None:
        """A Newton step from wide differences, or None unless `u` is near a smooth minimum.

        Comparing values places a minimum only to the square root of their noise. The slope
        across a wide stencil places it to about the noise itself.
        """
        h, axes, centre = _STENCIL, np.eye(self._size), self._value(u)
        free = (u > 0) & (u < 1)
        for i in np.flatnonzero(~free).tolist():
            if self._value(u + (1e-7 if u[i] == 0 else -1e-7) * axes[i]) < centre:
                return None
        if not free.any():
            return u
        if (np.minimum(u, 1 - u)[free] < 2 * h).any():
            return None
        steps = h * axes[free]
        far_back, back, ahead, far_ahead = (
            np.array([self._value(u + k * step) - centre for step in steps]) for k in (-2, -1, 1, 2)
        )
        slope = (8 * (ahead - back) - (far_ahead - far_back)) / 12
        bend = ahead + back
        if (np.abs((far_ahead + far_back) / 4 - bend) > 0.02 * bend).any():
            return None
        hessian = np.diag(bend)
        for i, j in itertools.combinations(range(len(steps)), 2):
            both = sum(self._value(u + k * (steps[i] + steps[j])) - centre for k in (-1, 1))
            hessian[i, j] = hessian[j, i] = (both - bend[i] - bend[j]) / 2
        if np.linalg.eigvalsh(hessian)[0] <= 1e-9 * bend.max():
            return None
        move = np.linalg.solve(hessian, -slope)
        if np.abs(move).max() > 0.1:
            return None
        polished = u + move @ steps
        surprise = self._value(polished) - centre - slope @ move / 2
        return polished if abs(surprise) <= 1e-3 * bend.min() else None
