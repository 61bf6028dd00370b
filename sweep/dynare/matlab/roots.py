"""`fsolve`, `fzero` and their kin. They ignore the file's tolerances, and solve to rounding error.

The root finders step all points of a batch together, which no library's do. A point that is done
stays where it is, so its result does not depend on the others.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sweep.dynare.matlab import values as v
from sweep.dynare.matlab.evaluator import Evaluator
from sweep.dynare.matlab.operators import LARGEST_SQUARE
from sweep.dynare.source import Unreadable

Residuals = Callable[[np.ndarray], np.ndarray]
"""From unknowns to residuals, each along the last axis."""

_ITERATIONS = 200
_EPSILON = float(np.finfo(float).eps)


def _length(x: np.ndarray) -> np.ndarray:
    return np.sqrt((x * x).sum(axis=-1, keepdims=True))


def _jacobian(function: Residuals, x: np.ndarray, f: np.ndarray) -> np.ndarray:
    columns = []
    for k, unit in enumerate(np.eye(x.shape[-1])):
        step = 1.5e-8 * np.maximum(abs(x[..., k, None]), 1e-3)
        slope = (function(x + step * unit) - f) / step
        if not np.isfinite(slope).all():
            slope = np.where(np.isfinite(slope), slope, (f - function(x - step * unit)) / step)
        columns.append(slope)
    found = np.stack(np.broadcast_arrays(*columns), axis=-1)
    return np.where(np.isfinite(found), found, 0.0)


def _dogleg(newton: np.ndarray, descent: np.ndarray, radius: np.ndarray) -> np.ndarray:
    leg = newton - descent
    along, short = (descent * leg).sum(-1, keepdims=True), radius**2 - _length(descent) ** 2
    share = (np.sqrt(along**2 + _length(leg) ** 2 * short) - along) / _length(leg) ** 2
    bent = np.where(short > 0, descent + share * leg, descent * radius / _length(descent))
    return np.where(_length(newton) <= radius, newton, bent)


def trust_region(function: Residuals, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Powell's dogleg method. Returns where it stopped, and whether that is a root."""
    f = function(x)
    v.require_room((*f.shape[:-1], f.shape[-1], x.shape[-1]))
    radius = np.maximum(_length(x), 1.0)
    moving = moved = np.isfinite(_length(f))
    for _ in range(_ITERATIONS):
        if moved.any() or _ == 0:
            slopes, clean = _jacobian(function, x, f), np.where(np.isfinite(f), f, 0.0)[..., None]
            rows = np.maximum(abs(slopes).max(-1, keepdims=True), 1e-300)
            rows = rows if slopes.shape[-1] == slopes.shape[-2] else 1.0
            newton = -(np.linalg.pinv(slopes / rows) @ np.nan_to_num(clean / rows))[..., 0]
            gradient = (slopes * clean).sum(-2)
            bend = _length((slopes @ gradient[..., None])[..., 0])
            descent = -gradient * (_length(gradient) / bend) ** 2
        step = _dogleg(newton, descent, radius)
        moving = moving & (abs(step) > 4 * _EPSILON * abs(x)).any(-1, keepdims=True)
        if not moving.any():
            break
        trial = np.where(moving, x + step, x)
        there = function(trial)
        hoped = _length(f) ** 2 - _length(f + (slopes @ step[..., None])[..., 0]) ** 2
        gained = _length(f) ** 2 - _length(there) ** 2
        moved = moving & (gained > 0)
        moving = moving & (moved | (_length(step) > 1e-11 * _length(x) + 1e-18))
        radius = np.where(gained > 0.1 * hoped, radius, _length(step) / 2)
        radius = np.where(gained > 0.5 * hoped, np.maximum(radius, 2 * _length(step)), radius)
        x, f = np.where(moved, trial, x), np.where(moved, there, f)
    terms = (abs(slopes) @ np.maximum(abs(x), 1e-3)[..., None])[..., 0]
    return x, (abs(f) <= 1e-9 * terms + 1e-13).all(-1, keepdims=True)


def find_root(function: Residuals, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As MATLAB searches; where that fails, with the unknowns, then the residuals, scaled."""
    x, solved = trust_region(function, guess)
    units = np.where(guess == 0, 1.0, abs(guess))
    for weighted in (False, True):
        if solved.all():
            break
        weights: Any = 1.0
        if weighted:
            slopes = _jacobian(function, guess, function(guess)) * units[..., None, :]
            weights = 1 / np.maximum(abs(slopes).max(-1), 1e-100)
        start = np.where(solved, x, guess) / units
        other, found = trust_region(lambda z, w=weights: w * function(z * units), start)  # type: ignore[misc]
        x, solved = np.where(found & ~solved, other * units, x), solved | found
    return x, solved


def _bracket(function: Residuals, x: np.ndarray) -> tuple[np.ndarray, ...]:
    """The nearest change of sign on either side of `x`: two ends, and the residuals there."""
    f = function(x)
    a, b, fa, fb = x, x, f, f
    step = np.where(x == 0, 1.0, abs(x)) / 50
    last = {-1: (x, f), 1: (x, f)}
    for _ in range(80):
        for side, (before, f_before) in last.items():
            searching = (fa * fb > 0) & np.isfinite(f_before)
            if searching.any():
                trial = np.where(searching, x + side * step, before)
                last[side] = trial, (there := function(trial))
                hit = searching & (there * f <= 0)
                a, fa = np.where(hit, before, a), np.where(hit, f_before, fa)
                b, fb = np.where(hit, trial, b), np.where(hit, there, fb)
        step = step * np.sqrt(2)
    return a, b, fa, fb


def _narrow(function: Residuals, *bracket: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """False position (Illinois), with a bisection at every fourth step."""
    a, b, fa, fb = bracket
    changes, first = fa * fb <= 0, np.maximum(abs(fa), abs(fb))
    b, fb = np.where(fa == 0, a, b), np.where(fa == 0, fa, fb)
    for k in range(2 * _ITERATIONS):
        x = b - fb * (b - a) / (fb - fa)
        moving = changes & (abs(fb) > 0) & (abs(x - b) > _EPSILON * abs(b))
        moving |= changes & (abs(fb) > 1e-10 * first) & (abs(b - a) > 4 * _EPSILON * abs(b))
        if not moving.any():
            break
        x = np.where(moving, np.where(np.isfinite(x) & (k % 4 < 3), x, (a + b) / 2), b)
        f = function(x)
        crossed = moving & (f * fb < 0)
        a, fa = np.where(crossed, b, a), np.where(crossed, fb, np.where(moving, fa / 2, fa))
        b, fb = x, f
    return b, changes & (abs(fb) <= 1e-6 * first)


def _problem(run: Evaluator, function: Any, guess: Any, extra: Sequence[Any]) -> tuple[Any, ...]:
    """The residuals as a function of flat unknowns, the flat guess, and the way back."""
    rows, columns = v.shape(guess)
    if not 0 < rows * columns <= LARGEST_SQUARE:
        raise Unreadable(f"A solver takes from 1 to {LARGEST_SQUARE} unknowns.")

    def shaped(x: np.ndarray) -> Any:
        return v.tidy(v.folded(x, rows, columns))

    def residuals(x: np.ndarray) -> np.ndarray:
        run.spend(5 + x.shape[-1] ** 2 / 1000)
        (found,) = run.apply(function, [shaped(x), *extra], 1)
        return v.flat(v.matrix(v.number(found)))

    return residuals, v.flat(v.matrix(v.number(guess))), shaped


def _results(residuals: Residuals, shaped: Any, x: np.ndarray, solved: Any, told: bool) -> Any:
    """A file that does not ask whether the search failed gets NaN if it did."""
    f = v.tidy(residuals(x)[..., None])
    flag = np.where(solved[..., 0], 1.0, -2.0)[()]
    return shaped(x if told else np.where(solved, x, np.nan)), f, flag, {}


def _fsolve(run: Evaluator, wanted: int, function: Any, guess: Any, *rest: Any) -> Any:
    residuals, x, shaped = _problem(run, function, guess, rest[1:])
    return _results(residuals, shaped, *find_root(residuals, x), told=wanted > 2)


def _fzero(run: Evaluator, wanted: int, function: Any, guess: Any, *rest: Any) -> Any:
    residuals, _, shaped = _problem(run, function, v.ZERO, rest[1:])
    x = v.flat(v.matrix(v.number(guess)))
    if x.shape[-1] == 2:
        a, b = x[..., :1], x[..., 1:]
        ends = residuals(a), residuals(b)
        if not v.truth((ends[0] * ends[1] <= 0)[..., 0][()]):
            raise v.Stopped("fzero needs an interval at whose ends the signs differ.")
        root, solved = _narrow(residuals, a, b, *ends)
    else:
        root, solved = _narrow(residuals, *_bracket(residuals, x))
        if not solved.all():
            other, found = trust_region(residuals, x)
            root, solved = np.where(solved, root, other), solved | found
    return _results(residuals, shaped, root, solved, told=wanted > 2)


def _csolve(run: Evaluator, wanted: int, function: Any, guess: Any, *rest: Any) -> Any:
    """Sims's solver, whose return code is 0 for success."""
    found = _fsolve(run, wanted + 1, function, guess, *rest[2:])
    return found[0], np.where(found[2] > 0, 0.0, 4.0)[()]


def _dynare_solve(run: Evaluator, wanted: int, function: Any, guess: Any, *rest: Any) -> Any:
    """The function's own arguments follow `options_`, or in Dynare 4.4 a flag."""
    last = next((k for k, given in enumerate(rest[:4]) if isinstance(given, dict)), 0)
    x, f, flag, _ = _fsolve(run, wanted + 1, function, guess, *rest[last:])
    return x, flag < 0, f


def _lsqnonlin(run: Evaluator, wanted: int, function: Any, guess: Any, *rest: Any) -> Any:
    """Only as a root finder: a minimum that is no root within the bounds counts as a failure."""
    residuals, x, shaped = _problem(run, function, guess, rest[3:])
    x, solved = find_root(residuals, x)
    for bound, side in zip(rest, (1, -1), strict=False):
        if v.count(bound):
            solved = solved & (side * (x - v.flat(v.matrix(bound))) >= 0).all(-1, keepdims=True)
    x, f, flag, _ = _results(residuals, shaped, x, solved, told=False)
    return x, (v.flat(v.matrix(f)) ** 2).sum(-1), f, flag, {}


def _one_point(run: Evaluator, function: Any, guess: Any, extra: Sequence[Any]) -> tuple[Any, ...]:
    """As `_problem`, for scipy, with one number as the result."""
    residuals, x, shaped = _problem(run, function, v.uniform(guess), extra)
    return (
        lambda x: float(v.uniform(v.scalar(v.tidy(residuals(np.ravel(x))[..., None])))),
        x,
        shaped,
    )


def _fminsearch(run: Evaluator, wanted: int, function: Any, guess: Any, *rest: Any) -> Any:
    from scipy.optimize import minimize

    objective, x, shaped = _one_point(run, function, guess, rest[1:])
    options = {"xatol": 1e-11, "fatol": 1e-14, "maxfev": 2000 * len(x)}
    found = minimize(objective, x, method="Nelder-Mead", options=options)
    x = found.x if found.success or wanted > 2 else found.x * np.nan
    return shaped(x), np.float64(found.fun), np.float64(found.success), {}


def _fminbnd(run: Evaluator, wanted: int, function: Any, low: Any, high: Any, *rest: Any) -> Any:
    from scipy.optimize import minimize_scalar

    objective, _, _ = _one_point(run, function, v.ZERO, rest[1:])
    bounds = [v.uniform(v.scalar(end)) for end in (low, high)]
    found = minimize_scalar(objective, bounds=bounds, method="bounded", options={"xatol": 1e-12})
    return np.float64(found.x), np.float64(found.fun), np.float64(found.success), {}


def _integral(run: Evaluator, wanted: int, function: Any, low: Any, high: Any, *rest: Any) -> Any:
    from scipy.integrate import quad

    named = bool(rest) and isinstance(rest[0], str)
    integrand, _, _ = _one_point(run, function, v.ZERO, () if named else rest[2:])
    ends = [v.uniform(v.scalar(end)) for end in (low, high)]
    area, error, *_ = quad(integrand, *ends, epsabs=1e-13, epsrel=1e-12, limit=200, full_output=1)
    return np.float64(area if error <= 1e-8 * max(abs(area), 1e-3) else np.nan)


BUILTINS: dict[str, Callable[..., Any]] = {
    "fsolve": _fsolve,
    "fzero": _fzero,
    "csolve": _csolve,
    "dynare_solve": _dynare_solve,
    "lsqnonlin": _lsqnonlin,
    "fminbnd": _fminbnd,
    **dict.fromkeys(("fminsearch", "fminunc"), _fminsearch),
    **dict.fromkeys(("integral", "quad", "quadl", "quadgk", "quadv"), _integral),
}
