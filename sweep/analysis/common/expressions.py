"""The value of a parsed expression over a cube. True is 1, false is 0 and unknown is NaN."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.common.streaming import chunk_sizes, windows
from sweep.analysis.common.variables import Variables
from sweep.errors import InputError
from sweep.flags import Status
from sweep.names import did_you_mean
from sweep.study.expression import (
    CALCULATIONS,
    CONNECTIVES,
    OPERATORS,
    Binary,
    Constant,
    Diff,
    Name,
    Node,
    Reduce,
    Select,
    Unary,
    names,
    parse,
    walk,
    worked_dims,
)
from sweep.study.labels import is_number, match_label, no_label, plain, positions

Scope = Mapping[str, xr.DataArray]


@dataclass(frozen=True)
class Expression:
    """A tree whose names are the cube's, with the arrays that they stand for, still unread."""

    text: str
    tree: Node
    scope: Scope
    point_dims: tuple[str, ...]
    condition: bool

    @classmethod
    def read(cls, space: Variables, text: str, *, condition: bool = False) -> Expression:
        """Parse a text. One that is a name, such as `K/Y`, needs no backticks."""
        name = space.find(text) if isinstance(text, str) else None
        tree = Name(name) if name else _bind(space, parse(text, condition=condition))
        scope = {name: space.variable(name) for name in names(tree)}
        return cls(name or text.strip(), tree, scope, space.info.point_dims, condition)

    @property
    def worked_dims(self) -> set[str]:
        """The dimensions that it selects or reduces along, and so needs whole."""
        own = {str(d) for a in self.scope.values() for d in a.dims if d not in self.point_dims}
        bare = any(isinstance(n, Reduce) and not n.dims for n in walk(self.tree))
        return worked_dims(self.tree) | (own if bare else set())

    @property
    def dims(self) -> set[str]:
        """The dimensions of its value."""
        return _dims(self.tree, self.scope, self.point_dims)

    def everywhere(self, dims: list[str]) -> Expression:
        """The condition that this one holds all along some dimensions."""
        return replace(self, tree=Reduce(self.tree, "all", tuple(dims)))

    def margin(self) -> Expression:
        """By how much this condition holds: negative where it fails."""
        return replace(self, tree=_margin(self.tree), condition=False)

    def sides(self) -> tuple[Expression, Expression] | None:
        """The left and the right side of a plain inequality."""
        if not isinstance(self.tree, Binary) or self.tree.op not in ("<", "<=", ">", ">="):
            return None
        left, right = self.tree.left, self.tree.right
        return replace(self, tree=left, condition=False), replace(self, tree=right, condition=False)

    def value(self, window: Mapping[str, Any] | None = None) -> xr.DataArray:
        scope = _within(self.scope, window or {})
        try:
            with np.errstate(all="ignore"), xr.set_options(arithmetic_join="inner"):
                value = _Evaluator(self.point_dims).value(self.tree, scope)
                return _truth(value) if self.condition else value.compute()
        except InputError as error:
            raise InputError(f"In {self.text!r}: {error}") from None


def _margin(node: Node) -> Node:
    match node:
        case Binary("<" | "<=", left, right):
            return Binary("-", right, left)
        case Binary(">" | ">=", left, right):
            return Binary("-", left, right)
        case Binary("and" | "or" as op, left, right):
            return Binary("min" if op == "and" else "max", _margin(left), _margin(right))
        case Unary("not", operand):
            return Unary("-", _margin(operand))
        case Reduce(operand, "all" | "any" as how, dims):
            return Reduce(_margin(operand), "min" if how == "all" else "max", dims)
        case Select():
            return replace(node, operand=_margin(node.operand))
    # An equality or a switch is true or false by no amount.
    return Binary("*", Binary("-", node, Constant(0.5)), Constant(np.inf))


def _bind(space: Variables, node: Node) -> Node:
    def dim(name: str) -> str:
        return space.resolve(name, space.cube.dims, "dimension")

    match node:
        case Name(name):
            return Name(space.resolve(name))
        case Binary(op, left, right):
            left, right = _bind(space, left), _bind(space, right)
            if op in OPERATORS:
                left, right = _as_label(space, left, right), _as_label(space, right, left)
            return Binary(op, left, right)
        case Unary():
            return replace(node, operand=_bind(space, node.operand))
        case Select() | Diff():
            return replace(node, operand=_bind(space, node.operand), dim=dim(node.dim))
        case Reduce(operand, how, dims):
            return Reduce(_bind(space, operand), how, tuple(map(dim, dims)))
    return node


def _as_label(space: Variables, node: Node, other: Node) -> Node:
    """A constant as the label that it means, so that a typing error is not just false."""
    if not isinstance(node, Constant) or not isinstance(other, Name):
        return node
    name, label = other.name, node.value
    if name == "solve_status" and isinstance(label, str):
        codes = {status.label: int(status) for status in Status}
        if label.replace("_", " ") not in codes:
            raise InputError(f"There is no status {label!r}.{did_you_mean(label, codes)}")
        return Constant(codes[label.replace("_", " ")])
    axes = {axis["name"]: axis["values"] for axis in space.info.study["grid"]}
    if name in axes and name in space.cube.coords:
        values = np.array(axes[name], dtype=None if is_number(space.cube[name]) else object)
    elif name in space.sampled and isinstance(label, str):
        values = pd.unique(space.cube[name].values.ravel())
    else:
        return node
    found = match_label(values, label)
    if found is None and isinstance(label, str):
        raise InputError(no_label(name, values, label))
    return node if found is None else Constant(plain(values[found]))


def _dims(node: Node, scope: Scope, point_dims: tuple[str, ...]) -> set[str]:
    match node:
        case Constant():
            return set()
        case Name(name):
            return set(map(str, scope[name].dims))
        case Binary(_, left, right):
            return _dims(left, scope, point_dims) | _dims(right, scope, point_dims)
    dims = _dims(node.operand, scope, point_dims)
    if isinstance(node, Reduce):
        return dims - set(node.dims) if node.dims else dims & set(point_dims)
    if isinstance(node, Select) and not isinstance(node.key, slice | tuple):
        return dims - {node.dim}
    return dims


def _within(scope: Scope, window: Mapping[str, Any]) -> Scope:
    return {name: array.isel(window, missing_dims="ignore") for name, array in scope.items()}


@dataclass(frozen=True)
class _Evaluator:
    point_dims: tuple[str, ...]

    def value(self, node: Node, scope: Scope) -> xr.DataArray:
        """Evaluate in parts along a dimension of the points, if the whole is too large."""
        arrays = [scope[name] for name in names(node)]
        if not arrays or _is_unread(node):
            return self._apply(node, scope)
        largest = max(arrays, key=lambda array: array.size)
        reduced = node.dims if isinstance(node, Reduce) else ()
        worked = worked_dims(node.operand if isinstance(node, Reduce) else node)
        for dim in self.point_dims:
            if dim in worked or dim not in largest.dims:
                continue
            parts = list(windows(largest.sizes, [dim], chunk_sizes(largest), len(arrays)))
            if len(parts) == 1:
                continue
            if isinstance(node, Reduce) and dim in reduced:
                return self._in_two_stages(node, scope, dim, parts)
            values = [self.value(node, _within(scope, part)) for part in parts]
            return xr.concat(values, dim, coords="minimal", compat="override", join="exact")
        return self._apply(node, scope)

    def _in_two_stages(
        self, node: Reduce, scope: Scope, dim: str, parts: list[dict[str, slice]]
    ) -> xr.DataArray:
        size = max(array.sizes.get(dim, 0) for array in scope.values())
        values = (self.value(node, _within(scope, part)) for part in parts)
        if node.how == "mean":
            shares = (len(range(size)[part[dim]]) / size for part in parts)
            return reduce(operator.add, map(operator.mul, values, shares))
        total = next(values)
        for value in values:
            total = _reduce(xr.concat([total, value], dim), node.how, [dim])
        return total

    def _apply(self, node: Node, scope: Scope) -> xr.DataArray:
        match node:
            case Constant(value):
                return xr.DataArray(value if isinstance(value, str | bool) else float(value))
            case Name(name):
                return scope[name]
            case Binary(op, left, right):
                return _binary(op, self.value(left, scope), self.value(right, scope))
        operand = self.value(node.operand, scope)
        match node:
            case Unary("not"):
                return 1 - _truth(operand)
            case Unary(op):
                return abs(_number(operand)) if op == "abs" else -_number(operand)
            case Select():
                return _select(operand, node)
            case Diff(_, dim):
                if _size(operand, dim) < 2:
                    raise InputError(f"a difference along {dim} needs two values of it.")
                return _number(operand).diff(dim)
        dims = list(node.dims) or [str(d) for d in operand.dims if d not in self.point_dims]
        if not dims:
            raise InputError(
                f".{node.how}() runs over a path or profile, and this is a single number. "
                f'Name a dimension, as in .{node.how}("{next(iter(operand.dims), "sample")}").'
            )
        return _reduce(operand, node.how, dims)


def _is_unread(node: Node) -> bool:
    """A selection from a name reads nothing until its values are needed."""
    return all(isinstance(part, Name | Select) for part in walk(node))


def _size(array: xr.DataArray, dim: str) -> int:
    if dim not in array.dims:
        has = ", ".join(map(str, array.dims)) or "no dimension"
        raise InputError(f"{array.name or 'this value'} does not vary along {dim}; it has {has}.")
    return array.sizes[dim]


def _select(array: xr.DataArray, node: Select) -> xr.DataArray:
    size = _size(array, node.dim)
    if not node.by_position:
        return array.isel(
            {node.dim: positions(node.dim, array[node.dim].values, node.key)}, drop=True
        )
    key: Any = list(node.key) if isinstance(node.key, tuple) else node.key
    try:
        if not np.arange(size)[key].size:
            raise IndexError(key)
    except IndexError:
        raise InputError(f"{node.dim} has {size:,} values, and none at position {key}.") from None
    return array.isel({node.dim: key}, drop=True)


def _is_text(array: xr.DataArray) -> bool:
    return array.dtype.kind not in "fiub"


def _number(array: xr.DataArray) -> xr.DataArray:
    if _is_text(array):
        raise InputError(
            f"{array.name or 'a label'} is not a number. Compare labels with == or !=."
        )
    return array.compute().astype(float, copy=False)


def _truth(array: xr.DataArray) -> xr.DataArray:
    number = _number(array)
    values = number.values
    if not ((values == 0) | (values == 1) | np.isnan(values)).all():
        raise InputError(
            f"{array.name or 'this'} is a number, not true or false. Add a comparison."
        )
    return number


def _binary(op: str, left: xr.DataArray, right: xr.DataArray) -> xr.DataArray:
    try:
        left, right = xr.align(left, right, join="inner", copy=False)
    except ValueError:
        raise InputError(f"the two sides of {op} have different lengths.") from None
    if not left.size or not right.size:
        raise InputError(f"the two sides of {op} have no label in common. Reduce each side first.")
    if op in CONNECTIVES:
        return CONNECTIVES[op](_truth(left), _truth(right))
    if op in ("==", "!=") and _is_text(left) and _is_text(right):
        return OPERATORS[op](left.astype(object), right.astype(object)).astype(float)
    left, right = _number(left), _number(right)
    value = (CALCULATIONS | OPERATORS)[op](left, right)
    if op in OPERATORS or op == "**":  # NaN ** 0 is 1, and NaN > 0 is false.
        return value.astype(float).where(left.notnull() & right.notnull())
    return value


def _reduce(array: xr.DataArray, how: str, dims: list[str]) -> xr.DataArray:
    for dim in dims:
        _size(array, dim)
    if how not in ("all", "any"):
        return getattr(_number(array), how)(dims, skipna=False)
    # One solved counterexample refutes "all", and one solved example proves "any".
    decisive = float(how == "any")
    array = _truth(array)
    otherwise = xr.where(array.isnull().any(dims), np.nan, 1 - decisive)
    return otherwise.where(~(array == decisive).any(dims), decisive)
