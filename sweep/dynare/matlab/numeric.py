"""MATLAB's functions of numbers and matrices."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sweep.dynare.matlab import operators
from sweep.dynare.matlab import values as v
from sweep.dynare.matlab.operators import elementwise
from sweep.dynare.source import Unreadable


def _special(name: str) -> Callable[..., Any]:
    def function(*arguments: Any) -> Any:
        from scipy import special

        return getattr(special, name)(*arguments)

    return function


def _each(function: Callable[[float], float]) -> Callable[[Any], Any]:
    """The common special functions come from `math`, since importing scipy takes long."""
    vectorised = np.vectorize(function, otypes=[float])
    return lambda x: vectorised(x)[()]


_erfc, _ndtri = _each(math.erfc), _special("ndtri")


def _normcdf(x: Any, mean: Any = 0.0, sd: Any = 1.0) -> Any:
    return np.where(sd > 0, _erfc((mean - x) / sd / math.sqrt(2)) / 2, np.nan)[()]


def _normpdf(x: Any, mean: Any = 0.0, sd: Any = 1.0) -> Any:
    return np.exp(-(((x - mean) / sd) ** 2) / 2) / sd / math.sqrt(math.tau)


def _round(x: Any, digits: Any = 0.0) -> Any:
    return np.copysign(np.floor(abs(x) * 10**digits + 0.5), x) / 10**digits


def _nthroot(x: Any, n: Any) -> Any:
    return np.where((x < 0) & (n % 2 != 1), np.nan, np.copysign(abs(x) ** (1 / n), x))[()]


ELEMENTARY: dict[str, Callable[..., Any]] = {
    **{n: getattr(np, n) for n in ("exp", "expm1", "log", "log2", "log10", "log1p", "sqrt")},
    **{n: getattr(np, n) for n in ("cbrt", "abs", "sign", "floor", "ceil", "hypot")},
    **{n: getattr(np, n) for n in ("isnan", "isinf", "isfinite", "sin", "cos", "tan")},
    **{n: getattr(np, n) for n in ("sinh", "cosh", "tanh")},
    **{f"a{n}": getattr(np, f"arc{n}") for n in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{n: _special(n) for n in ("erfinv", "erfcinv", "erfcx", "gamma", "gammaln", "beta")},
    **dict.fromkeys(("double", "real", "full", "conj"), lambda x: x),
    "imag": lambda x: np.where(x == x, 0.0, np.nan)[()],
    "atan2": np.arctan2,
    "fix": np.trunc,
    "round": _round,
    "nthroot": _nthroot,
    "mod": lambda a, b: np.where(b == 0, a, np.mod(a, b))[()],
    "rem": np.fmod,
    "factorial": lambda n: _special("gamma")(n + 1),
    "erf": _each(math.erf),
    "erfc": _erfc,
    "normcdf": _normcdf,
    "normpdf": _normpdf,
    "norminv": lambda p, mean=0.0, sd=1.0: mean + sd * _ndtri(p),
    "logncdf": lambda x, mean=0.0, sd=1.0: _normcdf(np.log(np.maximum(x, 0)), mean, sd),
    "lognpdf": lambda x, mean=0.0, sd=1.0: _normpdf(np.log(x), mean, sd) / x,
    "logninv": lambda p, mean=0.0, sd=1.0: np.exp(mean + sd * _ndtri(p)),
    "gammainc": lambda x, a: _special("gammainc")(a, x),
    "betainc": lambda x, a, b: _special("betainc")(a, b, x),
    "logical": lambda x: x != 0,
    "not": lambda x: x == 0,
    "xor": np.logical_xor,
}
_OPERATORS = {"plus": "+", "minus": "-", "times": ".*", "rdivide": "./", "power": ".^"}
_OPERATORS |= {"mtimes": "*", "mldivide": "\\", "mpower": "^", "and": "&", "or": "|", "eq": "=="}


def _plain(function: Callable[..., Any]) -> Callable[..., Any]:
    """A ufunc would write into an extra argument."""
    if not isinstance(function, np.ufunc):
        return partial(elementwise, function)

    def checked(*arguments: Any) -> Any:
        if len(arguments) != function.nin:
            raise Unreadable(f"This function takes {function.nin} argument(s).")
        return elementwise(function, *arguments)

    return checked


def size_given(*arguments: Any) -> tuple[int, int]:
    if len(arguments) == 1 and v.count(arguments[0]) == 2:
        arguments = tuple(v.flat(v.uniform(arguments[0])))
    sizes = [max(v.whole(argument), 0) for argument in arguments] or [1]
    if any(extra != 1 for extra in sizes[2:]):
        raise Unreadable("Arrays of more than two dimensions are not supported.")
    v.require_room((sizes[0], sizes[:2][-1]))
    return sizes[0], sizes[:2][-1]


def _filled(value: Any) -> Callable[..., Any]:
    return lambda *size: v.tidy(np.full(size_given(*size), value))


def _along(value: Any, dimension: Any = None) -> tuple[np.ndarray, int]:
    array = v.matrix(v.number(value))
    if dimension is not None:
        if v.whole(dimension) not in (1, 2):
            raise Unreadable("Arrays of more than two dimensions are not supported.")
        return array, v.whole(dimension) - 3
    if array.shape == (0, 0):
        array = array.reshape(0, 1)
    return array, -1 if array.shape[-2] == 1 else -2


def _reducing(function: Callable[..., Any]) -> Callable[..., Any]:
    def reduce(value: Any, dimension: Any = None) -> Any:
        if isinstance(dimension, str) and dimension == "all":
            value, dimension = _reshape(value, v.EMPTY, v.ONE), None
        array, axis = _along(value, dimension)
        if not array.size and function in (np.mean, np.median):
            return v.NAN
        return v.tidy(function(array, axis=axis, keepdims=True))

    return reduce


def _running(function: Callable[..., Any]) -> Callable[..., Any]:
    def accumulate(value: Any, dimension: Any = None) -> Any:
        array, axis = _along(value, dimension)
        return v.tidy(function(array, axis=axis))

    return accumulate


def _extreme(pair: np.ufunc, position: Callable[..., Any]) -> Callable[..., Any]:
    """NaN is passed on, unlike in MATLAB: here it may stand for a complex number."""

    def extreme(a: Any, b: Any = v.EMPTY, dimension: Any = None) -> Any:
        if v.count(b):
            return elementwise(pair, a, b)
        if not v.count(a):
            return v.EMPTY, v.EMPTY
        array, axis = _along(a, dimension)
        at = position(array, axis=axis, keepdims=True)
        return v.tidy(np.take_along_axis(array, at, axis)), v.tidy(at + 1.0)

    return extreme


def _variance(value: Any, weight: Any = v.EMPTY, dimension: Any = None) -> Any:
    array, axis = _along(value, dimension)
    lost = 0 if (v.count(weight) and v.whole(weight)) or array.shape[axis] == 1 else 1
    return v.tidy(array.var(axis, ddof=lost, keepdims=True)) if array.size else v.NAN


def _sort(value: Any, order: str = "ascend") -> Any:
    array, axis = _along(value)
    keys = array if _word(order, "ascend", "descend") == "ascend" else -array
    at = np.argsort(keys, axis, kind="stable")
    return v.tidy(np.take_along_axis(array, at, axis)), v.tidy(at + 1.0)


def _word(given: Any, *allowed: str) -> str:
    if v.text(given) not in allowed:
        raise Unreadable(f"This option must be {' or '.join(allowed)}.")
    return v.text(given)


def _reshape(value: Any, *size: Any) -> Any:
    if len(size) == 2 and not all(map(v.count, size)):
        other = np.float64(v.count(value) / v.whole(size[0] if v.count(size[0]) else size[1]))
        size = tuple(given if v.count(given) else other for given in size)
    if isinstance(value, v.Cell):
        return v.Cell(v.folded(v.flat(value.items), *size_given(*size)))
    return v.tidy(v.folded(v.flat(v.matrix(value)), *size_given(*size)))


def _repmat(value: Any, *size: Any) -> Any:
    (down, across), (rows, columns) = size_given(*size), v.shape(value)
    v.require_room((*np.shape(value)[:-2][:1], rows * down, columns * across))
    if isinstance(value, str):
        return v.join([value * across] * down, -2)
    if isinstance(value, v.Cell):
        return v.Cell(np.tile(value.items, (down, across)))
    return v.tidy(np.tile(v.matrix(value), (down, across)))


def _diag(value: Any, offset: Any = v.ZERO) -> Any:
    array, k = v.matrix(value), v.whole(offset)
    if 1 not in array.shape[-2:]:
        return v.tidy(np.diagonal(array, k, -2, -1)[..., None])
    at, n = np.arange(v.count(array)), v.count(array) + abs(k)
    v.require_room(size := (*array.shape[:-2], n, n))
    found = np.zeros(size)
    found[..., at + max(-k, 0), at + max(k, 0)] = v.flat(array)
    return v.tidy(found)


def _kron(a: Any, b: Any) -> Any:
    a, b = v.matrix(v.number(a)), v.matrix(v.number(b))
    size = (*v.points_of([a, b]), a.shape[-2] * b.shape[-2], a.shape[-1] * b.shape[-1])
    v.require_room(size)
    return v.tidy((a[..., :, None, :, None] * b[..., None, :, None, :]).reshape(size))


def _linspace(first: Any, last: Any, points: Any = 100 * v.ONE) -> Any:
    share = np.linspace(0, 1, size_given(v.ONE, points)[1])[None]
    return elementwise(lambda a, b, t: np.where(t == 1, b, a + (b - a) * t), first, last, share)


def _chol(value: Any, side: str = "upper") -> Any:
    array, lower = v.uniform(operators.square(value)), _word(side, "upper", "lower") == "lower"
    try:
        factor = np.linalg.cholesky(array if lower else array.T)
    except np.linalg.LinAlgError:
        raise v.Stopped("chol needs a positive definite matrix.") from None
    return v.tidy(factor if lower else factor.T)


def _norm(value: Any, order: Any = 2 * v.ONE) -> Any:
    array = v.matrix(v.number(value))
    kind: Any = order.lower() if isinstance(order, str) else float(v.uniform(v.scalar(order)))
    kind = np.inf if kind == "inf" else kind
    if 1 in array.shape[-2:] or kind == "fro":
        return np.linalg.norm(v.flat(array), 2 if kind == "fro" else kind, axis=-1)
    return np.linalg.norm(_small(array), kind, axis=(-2, -1))


def _symmetric_eigenvalues(value: Any) -> Any:
    array = operators.square(value)
    if not np.array_equal(array, array.swapaxes(-1, -2)):
        raise v.Unavailable("The eigenvalues of a matrix that is not symmetric are not available.")
    return v.tidy(np.linalg.eigvalsh(array)[..., None])


def _small(value: Any) -> np.ndarray:
    array = v.matrix(v.number(value))
    if max(array.shape[-2:]) > operators.LARGEST_SQUARE:
        raise Unreadable(f"This takes at most {operators.LARGEST_SQUARE} rows and columns.")
    return array


def _roots(coefficients: Any) -> Any:
    """In the order of the companion matrix's eigenvalues, as in MATLAB."""
    found = np.roots(v.flat(v.uniform(_small(coefficients))))
    return v.tidy(np.where(found.imag == 0, found.real, np.nan).reshape(-1, 1))


def _polyval(coefficients: Any, x: Any) -> Any:
    found: Any = np.float64(0)
    v.require_room((v.count(coefficients), v.count(x)))
    for coefficient in np.moveaxis(v.flat(v.matrix(coefficients)), -1, 0):
        found = elementwise(lambda sum_, at, c: sum_ * at + c, found, x, coefficient)
    return found


def _interp1(x: Any, y: Any, at: Any) -> Any:
    x, y = (v.flat(v.uniform(v.matrix(v.number(given)))) for given in (x, y))
    order = np.argsort(x)
    return elementwise(lambda at: np.interp(at, x[order], y[order], np.nan, np.nan), at)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _plain(function) for name, function in ELEMENTARY.items()},
    **{name: partial(operators.binary, sign) for name, sign in _OPERATORS.items()},
    **{n: _reducing(getattr(np, n)) for n in ("sum", "prod", "mean", "median", "any", "all")},
    **{n: _running(getattr(np, n)) for n in ("cumsum", "cumprod")},
    **{name: _filled(np.nan) for name in ("nan", "NaN", "NA")},
    **{name: _filled(np.inf) for name in ("inf", "Inf")},
    "zeros": _filled(0.0),
    "ones": _filled(1.0),
    "true": _filled(True),
    "false": _filled(False),
    "pi": _filled(np.pi),
    "realmax": _filled(np.finfo(float).max),
    "realmin": _filled(np.finfo(float).tiny),
    "eps": lambda x=v.ONE: elementwise(lambda x: np.spacing(abs(x)), x),
    "eye": lambda *size: v.tidy(np.eye(*size_given(*size))),
    "cell": lambda *size: _repmat(v.Cell.of([v.EMPTY]), *size),
    "max": _extreme(np.maximum, np.argmax),
    "min": _extreme(np.minimum, np.argmin),
    "diff": lambda value: _running(np.diff)(value),
    "var": _variance,
    "std": lambda *arguments: np.sqrt(_variance(*arguments)),
    "sort": _sort,
    "reshape": _reshape,
    "repmat": _repmat,
    "squeeze": lambda value: value,
    "transpose": operators.transpose,
    "horzcat": lambda *parts: v.join(parts, -1),
    "vertcat": lambda *parts: v.join(parts, -2),
    "fliplr": lambda value: v.tidy(v.matrix(v.number(value))[..., ::-1]),
    "flipud": lambda value: v.tidy(v.matrix(v.number(value))[..., ::-1, :]),
    "tril": lambda value, k=v.ZERO: v.tidy(np.tril(v.matrix(value), v.whole(k))),
    "triu": lambda value, k=v.ZERO: v.tidy(np.triu(v.matrix(value), v.whole(k))),
    "diag": _diag,
    "kron": _kron,
    "cat": lambda dimension, *parts: v.join(parts, _along(v.ONE, dimension)[1]),
    "nnz": lambda value: (v.flat(v.matrix(v.number(value))) != 0).sum(-1) * v.ONE,
    "linspace": _linspace,
    "inv": lambda a: operators.solve(a, np.eye(operators.square(a).shape[-1])),
    "det": lambda a: np.linalg.det(operators.square(a)),
    "trace": lambda a: np.trace(operators.square(a), 0, -2, -1),
    "dot": lambda a, b: (v.flat(v.matrix(_vector(a))) * v.flat(v.matrix(_vector(b)))).sum(-1),
    "chol": _chol,
    "norm": _norm,
    "eig": _symmetric_eigenvalues,
    "rcond": lambda a: 1 / np.linalg.cond(operators.square(a), 1),
    "cond": lambda a: np.linalg.cond(operators.square(a)),
    "rank": lambda a: np.linalg.matrix_rank(_small(a)) * v.ONE,
    "pinv": lambda a: v.tidy(np.linalg.pinv(_small(a))),
    "roots": _roots,
    "polyval": _polyval,
    "interp1": _interp1,
}


def _vector(value: Any) -> Any:
    if 1 not in v.shape(value):
        raise Unreadable(f"A vector is needed here, not {v.describe(value)}.")
    return v.number(value)
