"""A parsed system of equations, whatever it was read from, and the checks on its wiring."""

from __future__ import annotations

import graphlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from sweep.errors import ModelError
from sweep.names import did_you_mean
from sweep.solvers.equations.matching import match
from sweep.solvers.equations.trees import ARITY, Call, Expression, Name, Steady, leaves, parts

__all__ = ["ARITY", "Call", "Expression", "Name", "Statement", "Steady", "System", "fail", "leaves"]


@dataclass(frozen=True)
class Statement:
    """An equation, `expression = 0`, or the definition of `name` as `expression`."""

    name: str
    expression: Expression
    place: str
    """How an error refers to it: "equation 3 (y = c + i)"."""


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
        fail(list(self._unmatched(current=False)))

    def require_current(self) -> None:
        """Raise unless each equation has a variable of its own period to determine.

        A path over a finite horizon needs that; a perturbation solution does not.
        """
        fail(list(self._unmatched(current=True)))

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
        return self._written_out(statement, self._definition_reads)

    @cached_property
    def inputs(self) -> frozenset[Name | Steady]:
        """What any equation or definition depends on."""
        return frozenset().union(*self._equation_reads, *self._definition_reads.values())

    @property
    def definition_order(self) -> tuple[str, ...]:
        """The definitions, each after those that it uses."""
        return tuple(self._definition_reads)

    @cached_property
    def used_parameters(self) -> tuple[str, ...]:
        return tuple(name for name in self.parameters if Name(name) in self.inputs)

    @cached_property
    def unknowns(self) -> tuple[Name, ...]:
        """The variables, then shifted copies that bring every lead and lag down to one period."""
        shifts: dict[str, list[int]] = defaultdict(lambda: [0])
        for leaf in self.inputs:
            if isinstance(leaf, Name):
                shifts[leaf.name].append(leaf.shift)
        copies = [
            Name(name, k)
            for name in self.variables
            for k in range(min(shifts[name]) + 1, max(shifts[name]))
            if k
        ]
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
    def _equation_reads(self) -> list[frozenset[Name | Steady]]:
        _ = self._definition_reads  # a circle is an error even if no equation uses it
        return [self.reads(equation) for equation in self.equations]

    @cached_property
    def _definition_reads(self) -> dict[str, frozenset[Name | Steady]]:
        uses = {
            name: [leaf.name for leaf in leaves(definition.expression) if leaf.name in self.defined]
            for name, definition in self.defined.items()
        }
        found: dict[str, frozenset[Name | Steady]] = {}
        try:
            for name in graphlib.TopologicalSorter(uses).static_order():
                found[name] = self._written_out(self.defined[name], found)
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            raise ModelError(
                f"In {self.defined[circle[0]].place}: {circle[0]} is defined by itself "
                f"({' -> '.join(circle)}). Make it a variable and write an equation with `=`."
            ) from None
        return found

    def _written_out(
        self, statement: Statement, definitions: dict[str, frozenset[Name | Steady]]
    ) -> frozenset[Name | Steady]:
        found: set[Name | Steady] = set()
        for leaf in set(leaves(statement.expression)):
            if leaf.name not in self.defined:
                found.add(leaf)
            elif leaf == Name(leaf.name):
                found |= definitions[leaf.name]
            else:
                found.update(self._dated(inner, leaf) for inner in definitions[leaf.name])
        return frozenset(found)

    def _dated(self, inner: Name | Steady, outer: Name | Steady) -> Name | Steady:
        """What `inner` means inside a definition that is read as `outer`."""
        if isinstance(inner, Steady) or inner.name not in self.columns:
            return inner
        if isinstance(outer, Steady):
            return Steady(inner.name)
        return Name(inner.name, inner.shift + outer.shift)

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
        known = dict.fromkeys([*self.variables, *self.shocks, *self.parameters, *self.defined])
        for statement in self.definitions + self.equations:
            faults = (self._fault(part, known) for part in parts(statement.expression))
            for fault in dict.fromkeys(filter(None, faults)):
                yield f"In {statement.place}: {fault}"

    def _fault(self, part: Expression, known: dict[str, None]) -> str:
        if isinstance(part, Call):
            function, count = part.function, len(part.arguments)
            if function not in ARITY:
                return f"there is no function {function!r}.{did_you_mean(function, ARITY)}"
            if count not in ARITY[function]:
                return f"{function} cannot take {count} arguments."
            when = part.arguments[0]
            if function == "expectation" and not (isinstance(when, int | float) and when % 1 == 0):
                return "an expectation needs a whole number of periods."
        elif isinstance(part, Name | Steady) and part.name not in self.columns:
            if part.name not in known:
                return f"{part.name!r} is not declared.{did_you_mean(part.name, known)}"
            if isinstance(part, Steady):
                return f"steady() takes a variable, and {part.name} is not one."
            if part.shift:
                return f"{part.name} is a parameter, so it has no lead or lag."
        return ""

    def _unmatched(self, current: bool) -> Iterator[str]:
        """Pair each equation with a variable, and describe what is left over."""
        place = {name: k for k, name in enumerate(self.variables)}
        options = []
        for reads in self._equation_reads:
            dated = (n for n in reads if isinstance(n, Name) and not (current and n.shift))
            options.append(sorted({place[n.name] for n in dated if n.name in place}))
        owner, rivals = match(options)

        if len(self.equations) != len(self.variables) or not self.variables:
            yield f"There are {len(self.equations)} equations for {len(self.variables)} variables."
        for row, others in rivals.items():
            if options[row]:
                names = ", ".join(self.variables[k] for k in options[row])
                fault = (
                    f"nothing is left for it to determine. Its variables ({names}) are needed for "
                    f"these equations: {', '.join(self.equations[k].name for k in others)}."
                )
            elif current:
                fault = "no variable is dated in the current period. Shift the equation in time."
            else:
                fault = "it holds no variable."
            yield f"In {self.equations[row].place}: {fault}"
        used = {k for columns in options for k in columns}
        for name, k in place.items():
            if k not in used:
                how = " without a lead or lag" if current else ""
                yield f"The variable {name} is in no equation{how}."
            elif k not in owner:
                yield f"No equation is left to determine {name}."
