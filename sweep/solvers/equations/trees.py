"""Expression trees. Nothing here recurses, so a sum may have any number of terms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

_UNARY = """
    exp log log10 sqrt cbrt abs sign sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh
    erf erfc floor ceil round gamma lgamma
"""
OPERATORS = ("+", "-", "*", "/", "^", "<", ">", "<=", ">=", "==", "!=")
ARITY: dict[str, tuple[int, ...]] = {
    **dict.fromkeys((*OPERATORS, "min", "max", "expectation"), (2,)),
    **dict.fromkeys(_UNARY.split(), (1,)),
    "normcdf": (1, 3),
    "normpdf": (1, 3),
    "where": (3,),
}
"""Every function of a `Call`, with the numbers of arguments that it may take."""


@dataclass(frozen=True)
class Name:
    """A variable, shock, definition or parameter, `shift` periods ahead."""

    name: str
    shift: int = 0


@dataclass(frozen=True)
class Steady:
    """The value of a variable, shock or definition in the final steady state."""

    name: str


@dataclass(frozen=True, eq=False, repr=False)
class Call:
    """A function of `ARITY` and its arguments.

    A comparison gives 0 or 1. Where the arguments of `min` or `max` are equal, the slope is that
    of the second. `expectation` takes a whole number of periods and an expression: with -1, it
    is what was expected of the expression a period earlier.
    """

    function: str
    arguments: tuple[Expression, ...]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Call) and self._listing() == other._listing()

    def __hash__(self) -> int:
        return hash(self._listing())

    def __repr__(self) -> str:
        return f"Call{self._listing()!r}"

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_listing, (self._listing(),)

    def _listing(self) -> tuple[Any, ...]:
        """Each distinct part once. A call is its function and the places of its arguments."""
        places: dict[Any, int] = {}
        place_of: dict[int, int] = {}
        for part in parts(self):
            entry: Any = part
            if isinstance(part, Call):
                entry = (part.function, *(place_of[id(a)] for a in part.arguments))
            place_of[id(part)] = places.setdefault(entry, len(places))
        return tuple(places)


Expression = float | Name | Steady | Call


def _from_listing(listing: tuple[Any, ...]) -> Expression:
    built: list[Expression] = []
    for entry in listing:
        call = isinstance(entry, tuple)
        built.append(Call(entry[0], tuple(built[k] for k in entry[1:])) if call else entry)
    return built[-1]


def parts(expression: Expression) -> Iterator[Expression]:
    """All of `expression` from left to right, each part after its arguments, a shared one once."""
    seen: set[int] = set()
    stack: list[tuple[Expression, bool]] = [(expression, False)]
    while stack:
        part, opened = stack.pop()
        if opened:
            yield part
        elif id(part) not in seen:
            seen.add(id(part))
            if isinstance(part, Call):
                stack.append((part, True))
                stack += [(argument, False) for argument in reversed(part.arguments)]
            else:
                yield part


def leaves(expression: Expression) -> Iterator[Name | Steady]:
    return (part for part in parts(expression) if isinstance(part, Name | Steady))
