"""MATLAB's functions of numbers, and those that make, reduce and rearrange arrays."""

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
    "mod": lambda a, b: np.asarray(np.where(b == 0, a, np.mod(a, b)))[()],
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
    "betaln": _special("betaln"),
    "psi": lambda x: _special("psi")(x),
    "realsqrt": np.sqrt,
    "reallog": np.log,
    "realpow": np.power,
    "uminus": np.negative,
    "logical": lambda x: x != 0,
    "not": lambda x: x == 0,
    "xor": np.logical_xor,
}
_OPERATORS = {"plus": "+", "minus": "-", "times": ".*", "rdivide": "./", "power": ".^"}
_OPERATORS |= {"mtimes": "*", "mldivide": "\\", "mpower": "^", "and": "&", "or": "|", "eq": "=="}
_OPERATORS |= {"mrdivide": "/", "ne": "~=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}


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
    keys = array if option_word(order, "ascend", "descend") == "ascend" else -array
    at = np.argsort(keys, axis, kind="stable")
    return v.tidy(np.take_along_axis(array, at, axis)), v.tidy(at + 1.0)


def option_word(given: Any, *allowed: str) -> str:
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


def _linspace(first: Any, last: Any, points: Any = 100 * v.ONE) -> Any:
    share = np.linspace(0, 1, size_given(v.ONE, points)[1])[None]
    return elementwise(lambda a, b, t: np.where(t == 1, b, a + (b - a) * t), first, last, share)


def _meshgrid(x: Any, y: Any = None) -> Any:
    across = _reshape(v.number(x), v.ONE, v.EMPTY)
    down = _reshape(v.number(x if y is None else y), v.EMPTY, v.ONE)
    return tuple(
        elementwise(lambda *both, k=k: np.broadcast_arrays(*both)[k], across, down) for k in (0, 1)
    )


def _diff(value: Any, times: Any = v.ONE, dimension: Any = None) -> Any:
    array, axis = _along(value, dimension)
    if v.whole(times) > max(array.shape[axis] - 1, 1):
        raise TypeError
    return v.tidy(np.diff(array, v.whole(times), axis))


def _trapz(x: Any, y: Any = None) -> Any:
    array, axis = _along(x if y is None else y)
    heights = np.moveaxis(array, axis, -1)
    widths = 1.0 if y is None else v.matrix(v.number(x))
    if y is not None and v.count(x) > 1:
        widths = np.diff(v.flat(v.matrix(v.number(x))))[..., None, :]
    areas = (heights[..., 1:] + heights[..., :-1]) / 2 * widths
    return v.tidy(np.moveaxis(areas.sum(-1, keepdims=True), -1, axis))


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
    "diff": _diff,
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
    "cat": lambda dimension, *parts: v.join(parts, _along(v.ONE, dimension)[1]),
    "nnz": lambda value: (v.flat(v.matrix(v.number(value))) != 0).sum(-1) * v.ONE,
    "linspace": _linspace,
    "logspace": lambda a, b, n=50 * v.ONE: 10 ** _linspace(a, b, n),
    "meshgrid": _meshgrid,
    "flip": _running(np.flip),
    "circshift": lambda value, k, dimension=None: _running(partial(np.roll, shift=v.whole(k)))(
        value, dimension
    ),
    "trapz": _trapz,
    "sparse": lambda value: v.number(value),
    "speye": lambda *size: v.tidy(np.eye(*size_given(*size))),
}
