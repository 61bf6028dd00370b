"""An expression's value on a few points in memory. True is 1, false is 0 and unknown is NaN.

Searches evaluate one at every trial, where xarray's cost for each operation would dwarf the solve.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.study import expression as ex
from sweep.study.labels import positions

_UNARY: dict[str, Callable[[Any], Any]] = {"-": operator.neg, "abs": abs, "not": lambda x: 1 - x}
_BINARY = ex.CALCULATIONS | ex.OPERATORS | ex.CONNECTIVES


class Labelled(NamedTuple):
    values: Any
    axes: dict[str, np.ndarray]
    """The labels along each dimension of `values`, in order."""

    def labels(self, dim: str) -> np.ndarray:
        if dim not in self.axes:
            raise InputError(f"An expression works along {dim!r}, which its operand lacks.")
        return self.axes[dim]

    def take(self, dim: str, which: Any) -> Labelled:
        places = np.arange(len(self.labels(dim)))[which]
        axes = self.axes | {dim: self.axes[dim][places]}
        values = np.take(self.values, places, list(axes).index(dim))
        return Labelled(values, {d: labels for d, labels in axes.items() if np.ndim(labels)})

    def spread(self, dims: Sequence[str]) -> Any:
        """The values, shaped to broadcast over `dims`."""
        order = np.argsort([dims.index(dim) for dim in self.axes])
        shape = [len(self.axes[dim]) if dim in self.axes else 1 for dim in dims]
        return np.transpose(self.values, order).reshape(shape) if self.axes else self.values

    def reduce(self, how: str, dims: Sequence[str]) -> Labelled:
        along = tuple(list(self.axes).index(dim) for dim in dims if len(self.labels(dim)))
        values = getattr(np, {"all": "min", "any": "max"}.get(how, how))(self.values, along)
        if how in ("all", "any"):  # One solved counterexample, or example, decides.
            decisive = float(how == "any")
            values = np.where(np.any(self.values == decisive, along), decisive, values)
        return Labelled(values, {d: labels for d, labels in self.axes.items() if d not in dims})


def evaluate(
    node: ex.Node, look_up: Callable[[str], Labelled], point_dims: Collection[str] = ()
) -> Labelled:
    def value(node: ex.Node) -> Labelled:
        match node:
            case ex.Constant(given):
                return Labelled(given if isinstance(given, str) else np.float64(given), {})
            case ex.Name(name):
                return look_up(name)
            case ex.Binary(op, left, right):
                return _binary(op, value(left), value(right))
        operand = value(node.operand)
        match node:
            case ex.Unary(op):
                return operand._replace(values=_UNARY[op](np.asarray(operand.values, float)))
            case ex.Select(_, dim, key, True):
                return operand.take(dim, list(key) if isinstance(key, tuple) else key)
            case ex.Select(_, dim, key):
                return operand.take(dim, positions(dim, operand.labels(dim), key))
            case ex.Diff(_, dim):
                later, earlier = operand.take(dim, slice(1, None)), operand.take(dim, slice(-1))
                return later._replace(values=later.values - earlier.values)
        numbers = operand._replace(values=np.asarray(operand.values, float))
        return numbers.reduce(
            node.how, node.dims or [d for d in operand.axes if d not in point_dims]
        )

    with np.errstate(all="ignore"):
        return value(node)


def _binary(op: str, left: Labelled, right: Labelled) -> Labelled:
    for dim in left.axes.keys() & right.axes.keys():
        if not np.array_equal(left.axes[dim], right.axes[dim]):
            _, ours, theirs = np.intersect1d(left.axes[dim], right.axes[dim], return_indices=True)
            order = np.argsort(ours)
            left, right = left.take(dim, ours[order]), right.take(dim, theirs[order])
    axes = left.axes | right.axes
    a, b = (np.asarray(side.spread(list(axes))) for side in (left, right))
    if op in ("==", "!=") and {a.dtype.kind, b.dtype.kind} & set("OU"):
        return Labelled(np.asarray(_BINARY[op](a.astype(str), b.astype(str)), float), axes)
    a, b = a.astype(float), b.astype(float)
    unknown = np.isnan(a) | np.isnan(b)  # NaN > 0 is false, and NaN ** 0 is 1
    return Labelled(np.where(unknown, np.nan, _BINARY[op](a, b)), axes)
