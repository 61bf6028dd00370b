"""What a file is before any number is put in: its names, its equations and their solvers."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from sweep.dynare import state
from sweep.dynare.equations import build_system, variables_of
from sweep.dynare.macros import Expansion
from sweep.dynare.matlab import syntax as s
from sweep.dynare.modfile import COMPUTING, Command
from sweep.dynare.parser import parse
from sweep.dynare.source import Folder
from sweep.solvers.equations.system import Name, Steady, System

if TYPE_CHECKING:
    from sweep.solvers.equations.taped import TapedSystem
    from sweep.solvers.steady import SteadyStates


class Structure:
    """One for each set of values of the macro variables."""

    def __init__(self, folder: Folder, expansion: Expansion) -> None:
        self.folder, self.file = folder, parse(expansion)
        file = self.file
        self.declared, self.variables = file.named("variable"), variables_of(file)
        self.shocks, self.parameters = file.named("shock", "known shock"), file.named("parameter")
        self.system = build_system(file)
        helpers = itertools.takewhile(bool, _assigned(file.program))
        self.named = {*file.symbols, *self.variables, *map(str, helpers)}
        """The names that the file uses before its first command, but for macro variables."""
        self.taken = self.named | expansion.settings.keys()
        self.sizes = {shock: self.unused_name(f"stderr_{shock}") for shock in file.named("shock")}
        """The parameter for each shock's standard deviation."""
        self.anchor: Any = None
        """The first steady state that the baseline searches: parameters, shocks and the guess."""

    def unused_name(self, name: str) -> str:
        while name in self.taken:
            name += "_"
        return name

    @cached_property
    def correlations(self) -> dict[str, tuple[str, str]]:
        """The parameter for each pair of shocks, in both orders."""
        pairs = itertools.permutations(self.sizes, 2)
        return {self.correlation(*pair): pair for pair in pairs}

    def correlation(self, a: str, b: str) -> str:
        return self.unused_name(f"corr_{a}_{b}")

    @cached_property
    def shifts(self) -> set[tuple[bool, int]]:
        """The leads and lags in the equations, each with whether a shock has it."""
        dated = (leaf for leaf in self.system.inputs if isinstance(leaf, Name))
        return {(leaf.name in self.shocks, leaf.shift) for leaf in dated if leaf.shift}

    @cached_property
    def has_auxiliaries(self) -> bool:
        """Whether Dynare would add variables for leads and lags."""
        return any(shock or abs(shift) > 1 for shock, shift in self.shifts)

    @cached_property
    def reads_steady_state(self) -> bool:
        return any(isinstance(leaf, Steady) for leaf in self.system.inputs)

    @cached_property
    def description(self) -> dict[str, Any]:
        shifts = [shift for _, shift in self.shifts]
        lagged, leading = min(shifts, default=0) < 0, max(shifts, default=0) > 0
        return state.description(self.file, self.folder.main.stem, lagged, leading)

    @cached_property
    def static_system(self) -> System:
        """The equations of the steady state, which the tags `static` and `dynamic` may change."""
        tagged = any({"static", "dynamic"} & set(e.tags) for e in self.file.equations)
        return build_system(self.file, static=True) if tagged else self.system

    @cached_property
    def taped(self) -> TapedSystem:
        from sweep.solvers.equations.taped import TapedSystem

        return TapedSystem(self.system)

    @cached_property
    def at_rest(self) -> SteadyStates:
        """Checks values against the equations that hold in every period."""
        from sweep.solvers.steady import SteadyStates

        if self.static_system is self.system:
            return self.steady_states
        return SteadyStates(self.taped)

    @cached_property
    def steady_states(self) -> SteadyStates:
        from sweep.solvers.equations.taped import TapedSystem
        from sweep.solvers.steady import SteadyStates

        static = self.static_system
        taped = self.taped if static is self.system else TapedSystem(static)
        return SteadyStates(taped, lambda: self.anchor())


def _assigned(node: Any) -> Iterator[str | None]:
    """The MATLAB variables that these statements assign, with None for a computing command."""
    if type(node) is s.Assign:
        yield from (target.name for target in node.targets if type(target) is s.Name)
    elif type(node) is Command and node.word in COMPUTING:
        yield None
    elif type(node) in (list, tuple, s.If, s.For, s.While, s.Switch, s.Try):
        for part in node:
            yield from _assigned(part)
