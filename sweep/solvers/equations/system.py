"""A parsed system of equations, whatever it was read from, and the checks on its wiring."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from sweep.errors import ModelError
from sweep.names import did_you_mean

FUNCTIONS = ("exp", "log", "sqrt", "min", "max")


@dataclass(frozen=True)
class Name:
    """A variable, shock, definition or parameter, `shift` periods ahead."""

    name: str
    shift: int = 0


@dataclass(frozen=True)
class Steady:
    """A variable's value in the final steady state."""

    name: str


@dataclass(frozen=True)
class Call:
    """One of `+ - * / ^` or of `FUNCTIONS`. Operators, `min` and `max` take two arguments."""

    function: str
    arguments: tuple[Expression, ...]


Expression = float | Name | Steady | Call


@dataclass(frozen=True)
class Statement:
    """An equation, `expression = 0`, or the definition of `name` as `expression`."""

    name: str
    expression: Expression
    place: str
    """How an error refers to it: "equation 3 (y = c + i)"."""


def leaves(expression: Expression) -> Iterator[Name | Steady]:
    if isinstance(expression, Call):
        for argument in expression.arguments:
            yield from leaves(argument)
    elif isinstance(expression, Name | Steady):
        yield expression


def fail(problems: list[str]) -> None:
    """Raise all `problems` together, if there are any."""
    if len(problems) > 1:
        raise ModelError("\n  ".join([f"{len(problems)} problems in the equations:", *problems]))
    if problems:
        raise ModelError(problems[0])


@dataclass(frozen=True, kw_only=True)
class System:
    """As many equations as variables, holding in every period. Checked on construction."""

    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    parameters: tuple[str, ...]
    definitions: tuple[Statement, ...]
    equations: tuple[Statement, ...]

    def __post_init__(self) -> None:
        fail([*self._repeated_names(), *self._misused_names()])
        for name in self.defined:
            self._follow(name, ())
        fail(list(self._unmatched()))

    @cached_property
    def defined(self) -> dict[str, Statement]:
        return {definition.name: definition for definition in self.definitions}

    @cached_property
    def columns(self) -> dict[str, tuple[str, int]]:
        """The role of everything that has a path, and its place among those of that role."""
        roles = {"variable": self.variables, "shock": self.shocks, "definition": [*self.defined]}
        return {name: (role, k) for role, names in roles.items() for k, name in enumerate(names)}

    def column(self, name: str, role: str, method: str) -> int:
        """The place of a variable or shock that the model's `method` has named."""
        found, column = self.columns.get(name, ("", 0))
        if found != role:
            known = self.variables if role == "variable" else self.shocks
            raise ModelError(
                f"`{method}` returned {name!r}, which is not a {role}.{did_you_mean(name, known)}"
            )
        return column

    def reads(self, statement: Statement) -> frozenset[Name | Steady]:
        """What `statement` depends on, with definitions written out."""
        found: set[Name | Steady] = set()
        for leaf in leaves(statement.expression):
            if isinstance(leaf, Steady) or leaf.name not in self.defined:
                found.add(leaf)
                continue
            for inner in self._follow(leaf.name, ()):
                if isinstance(inner, Name) and inner.name not in self.parameters:
                    inner = Name(inner.name, inner.shift + leaf.shift)
                found.add(inner)
        return frozenset(found)

    @cached_property
    def inputs(self) -> frozenset[Name | Steady]:
        """What any equation or definition depends on."""
        return frozenset().union(*map(self.reads, self.equations + self.definitions))

    @cached_property
    def used_parameters(self) -> tuple[str, ...]:
        return tuple(name for name in self.parameters if Name(name) in self.inputs)

    @cached_property
    def unknowns(self) -> tuple[Name, ...]:
        """The variables, then shifted copies that bring every lead and lag down to one period."""
        copies = []
        for name in self.variables:
            shifts = [0, *(n.shift for n in self.inputs if isinstance(n, Name) and n.name == name)]
            copies += [Name(name, k) for k in range(min(shifts) + 1, max(shifts)) if k]
        return (*map(Name, self.variables), *copies)

    @cached_property
    def reach(self) -> int:
        """How many periods of the shocks are needed before and after the horizon."""
        dated = (n for n in self.inputs if isinstance(n, Name) and n.name in self.shocks)
        return max([1, *(abs(n.shift) for n in dated)])

    def place(self, row: int) -> str:
        """The equation in this row of the residuals."""
        if row < len(self.equations):
            return self.equations[row].place
        copy = self.unknowns[row]
        return f"the link to {copy.name}({copy.shift:+d})"

    @cached_property
    def _followed(self) -> dict[str, frozenset[Name | Steady]]:
        return {}

    def _follow(self, name: str, chain: tuple[str, ...]) -> frozenset[Name | Steady]:
        if name in chain:
            circle = " -> ".join([*chain[chain.index(name) :], name])
            raise ModelError(
                f"In {self.defined[name].place}: {name} is defined by itself ({circle}). "
                "Make it a variable and write an equation with `=`."
            )
        if name not in self._followed:
            for leaf in leaves(self.defined[name].expression):
                if leaf.name in self.defined:
                    self._follow(leaf.name, (*chain, name))
            self._followed[name] = self.reads(self.defined[name])
        return self._followed[name]

    def _repeated_names(self) -> Iterator[str]:
        roles = {
            "a variable": self.variables,
            "a shock": self.shocks,
            "a parameter": self.parameters,
            "a definition": tuple(d.name for d in self.definitions),
        }
        for name, count in Counter(n for names in roles.values() for n in names).items():
            if count > 1:
                uses = [role for role, names in roles.items() for _ in range(names.count(name))]
                yield f"{name!r} is declared as {' and as '.join(uses)}."

    def _misused_names(self) -> Iterator[str]:
        known = [*self.variables, *self.shocks, *self.parameters, *self.defined]
        for statement in self.definitions + self.equations:
            for leaf in dict.fromkeys(leaves(statement.expression)):
                if leaf.name not in known:
                    fault = f"{leaf.name!r} is not declared.{did_you_mean(leaf.name, known)}"
                elif isinstance(leaf, Steady) and leaf.name not in self.variables:
                    fault = f"steady() takes a variable, and {leaf.name} is not one."
                elif isinstance(leaf, Name) and leaf.shift and leaf.name in self.parameters:
                    fault = f"{leaf.name} is a parameter, so it has no lead or lag."
                else:
                    continue
                yield f"In {statement.place}: {fault}"

    def _unmatched(self) -> Iterator[str]:
        """Pair each equation with a variable of its own period, and describe what is left over."""
        current = [
            [name for name in self.variables if Name(name) in reads]
            for reads in map(self.reads, self.equations)
        ]
        owner: dict[str, int] = {}

        def claim(row: int, tried: set[str]) -> bool:
            for name in current[row]:
                if name not in tried:
                    tried.add(name)
                    if name not in owner or claim(owner[name], tried):
                        owner[name] = row
                        return True
            return False

        if len(self.equations) != len(self.variables) or not self.variables:
            yield f"There are {len(self.equations)} equations for {len(self.variables)} variables."
        for row, equation in enumerate(self.equations):
            tried: set[str] = set()
            if not current[row]:
                yield (
                    f"In {equation.place}: no variable is dated in the current period. "
                    "Shift the equation in time."
                )
            elif not claim(row, tried):
                rivals = ", ".join(
                    self.equations[k].name for k in sorted(map(owner.__getitem__, tried))
                )
                yield (
                    f"In {equation.place}: nothing is left for it to determine. Its variables "
                    f"({', '.join(current[row])}) are needed for these equations: {rivals}."
                )
        for name in self.variables:
            if not any(name in names for names in current):
                yield f"The variable {name} is in no equation without a lead or lag."
            elif name not in owner:
                yield f"No equation is left to determine {name}."
