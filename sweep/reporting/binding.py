"""The comparison that decides a claim: its two sides, where they are least in its favour."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.analysis.common.expressions import Expression
from sweep.analysis.common.parameter_space import Space
from sweep.reporting import text, wording
from sweep.study.expression import Binary, Constant, Node, Reduce, Select, Unary, names

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


@dataclass(frozen=True)
class Binding:
    value: float
    relation: str
    bound: float
    where: dict[str, Any]
    """The label along each dimension that had a choice."""
    target: float | None = None
    """Of `abs(x - target) < bound`, whose reader wants x. Then `value` is x less the target."""

    @property
    def margin(self) -> float:
        value = self.value if self.target is None else abs(self.value)
        return (self.bound - value) * (1 if "<" in self.relation else -1)

    @property
    def printed(self) -> tuple[str, str]:
        """The value and what it must be, with the digits that it takes to tell them apart."""
        if self.target is not None:
            size = abs(self.target + self.value) / self.bound
            value = text.number(self.target + self.value, int(np.log10(max(size, 1))) + 3)
            reach = np.format_float_positional(self.bound, 4, fractional=False, trim="-")
            reach = reach if len(reach) <= 8 else text.number(self.bound)
            return value, f"{text.number(self.target, 8)}\u00a0±\u00a0{reach}"
        digits = next(
            (d for d in range(3, 8) if text.number(self.value, d) != text.number(self.bound, d)), 3
        )
        value, bound = (text.number(number, digits) for number in (self.value, self.bound))
        return value, f"{wording.sign(self.relation)}\u00a0{bound}"

    @property
    def spoken(self) -> tuple[str, str]:
        """As `printed`, for a sentence."""
        value, needed = self.printed
        return value, needed.replace(
            f"{wording.sign(self.relation)}\u00a0", f"{wording.in_words(self.relation)} "
        )


def binding(space: Space, claim: str, at: Mapping[str, int]) -> Binding | None:
    """None unless the claim is inequalities that must all hold. `at` fixes some of its points."""
    stated = Expression.read(space, claim, condition=True)
    cell = {dim: position for dim, position in at.items() if dim in stated.dims}
    found = []
    for comparison in _comparisons(stated.tree):
        if comparison is None:
            return None
        relation, *sides, target = comparison
        value, bound = (
            replace(stated, tree=side, condition=False).value().isel(cell, missing_dims="ignore")
            for side in sides
        )
        bound = bound.transpose(*value.dims)
        sizes = value.values if target is None else np.abs(value.values)
        margins = (bound.values - sizes) * (1 if "<" in relation else -1)
        if not np.isnan(margins).all():
            index = np.unravel_index(np.nanargmin(margins), margins.shape)
            pairs = zip(value.dims, index, strict=True)
            where = {str(d): value[d].values[i] for d, i in pairs if value.sizes[d] > 1}
            found.append(Binding(value.values[index], relation, bound.values[index], where, target))
    return min(found, key=lambda one: one.margin, default=None)


def _comparisons(node: Node) -> Iterator[tuple[str, Node, Node, float | None] | None]:
    """Each inequality, its sides over the same elements with a number last, and any target."""
    match node:
        case Binary("and", left, right):
            yield from _comparisons(left)
            yield from _comparisons(right)
        case Reduce(operand, "all", _):
            yield from _comparisons(operand)
        case Select():
            for inner in _comparisons(node.operand):
                yield inner and (
                    inner[0],
                    replace(node, operand=inner[1]),
                    replace(node, operand=inner[2]),
                    inner[3],
                )
        case Binary(op, left, right) if op in _MIRRORED:
            if not names(left):
                op, left, right = _MIRRORED[op], right, left
            target = None
            match op[0], left, right:
                case "<", Unary("abs", Binary("+" | "-" as by, _, Constant(at)) as gap), Constant(
                    most
                ) if isinstance(at, int | float) and isinstance(most, int | float) and most > 0:
                    left, target = gap, float(at if by == "-" else -at)
            yield op, _spread(left, right), _spread(right, left), target
        case _:
            yield None


def _spread(node: Node, other: Node) -> Node:
    """Its values, over the other's dimensions too, and missing where the other is."""
    return Binary("+", node, Binary("*", Constant(0), Binary("<", other, Constant(0))))
