"""A file with given values of its macro variables: its baseline, and what a study may set."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from sweep.dynare import labels, limits, priors
from sweep.dynare.edits import Trace
from sweep.dynare.influence import Effect, effects, final_values
from sweep.dynare.macros import Expansion
from sweep.dynare.matlab import values as v
from sweep.dynare.modfile import COMPUTING
from sweep.dynare.replay import Replay
from sweep.dynare.source import Folder, Unreadable, placed
from sweep.dynare.structure import Structure
from sweep.errors import ModelError
from sweep.model import Parameter
from sweep.solvers.equations.trees import Call, Name, parts

_ALL_PAIRS = 8
"""With more shocks, a correlation that the file does not mention is declared when it is named."""


class Variant:
    def __init__(self, folder: Folder, expansion: Expansion) -> None:
        self.structure = structure = Structure(folder, expansion)
        self.file, self._trace = structure.file, Trace()
        self.baseline = run = Replay(structure, self._trace, 1, None)
        try:
            run.play()
        except ModelError:
            if failure := run.steady.failures.get(0):
                raise ModelError(placed(run.place, str(failure))) from None
            raise
        self.settings, self.stochastic = run.settings, run.boundaries is None
        self.long_names = labels.long_names(self.file)
        with np.errstate(all="ignore"):
            self.estimated = self._read_estimated()
            self.values = self._read_values()
        """Each real parameter's value at the baseline. NaN if the file does not set it."""
        self.kept = self._trace.superseded(self.values)
        structure.taken.update(self.values.keys() - self._generated)
        self.order, self.irf_periods, self.horizon = map(
            structure.unused_name, ("order", "irf_periods", "horizon")
        )

    def _read_estimated(self) -> list[priors.Estimated]:
        try:
            return self.baseline.estimated()
        except (ModelError, v.Stopped) as cause:
            self.baseline.notes.append(f"The file's priors cannot be used. {cause}")
            return []

    def _read_values(self) -> dict[str, float]:
        structure, trace, run = self.structure, self._trace, self.baseline
        generated = list(structure.sizes.values()) if self.stochastic else []
        for a, b in itertools.combinations(structure.sizes if self.stochastic else (), 2):
            if len(structure.sizes) <= _ALL_PAIRS or (a, b) in run.state.covariance:
                generated.append(structure.correlation(a, b))
        if self.stochastic:
            generated += [row.name for row in self.estimated if row.kind and not row.measured]
        self._generated = set(generated)
        named = [*structure.parameters, *generated]
        found = dict(zip(named, map(float, final_values(run, named)), strict=True))
        others = {*self.file.symbols, *structure.sizes.values(), *trace.changing, *run.base.shared}
        helpers = {n: x for n, x in trace.last.items() if n not in others and math.isfinite(x)}
        assigned = [name for name in trace.last if name in helpers or name in structure.parameters]
        return dict.fromkeys([*assigned, *named], math.nan) | helpers | found

    def parameters(self) -> Iterator[Parameter]:
        estimated = {row.name for row in self.estimated}
        shocks = {name: shock for shock, name in self.structure.sizes.items()}
        for name, value in self.values.items():
            default = value if math.isfinite(value) else None
            if name in shocks:
                shock = shocks[name]
                script = labels.symbol(self.file.symbols[shock].tex)
                yield Parameter(
                    name,
                    None if name in estimated and not value else default,
                    valid=(0, math.inf),
                    ends="[)",
                    meaning=f"Standard deviation of {self.label(shock)}",
                    symbol=f"sd({script})" if script else "",
                )
            elif name in self._generated:
                yield self.correlation(name, default if -1 <= value <= 1 else None)
            else:
                tex = self.file.symbols[name].tex if name in self.file.symbols else ""
                meaning, symbol = self.long_names.get(name, ""), labels.symbol(tex)
                yield Parameter(name, default, kind="float", meaning=meaning, symbol=symbol)
        for name, count in self.counts.items():
            most = 2 if name == self.order else limits.PERIODS
            yield Parameter(
                name,
                count if count <= most else None,
                kind="int",
                valid=(1, most),
                restart=True,
                meaning={
                    self.order: "Order of the approximation",
                    self.irf_periods: "Periods of the impulse responses",
                    self.horizon: "Periods of the simulation",
                }[name],
            )

    def correlation(self, name: str, default: float | None) -> Parameter:
        a, b = map(self.label, self.structure.correlations[name])
        return Parameter(name, default, valid=(-1, 1), meaning=f"Correlation of {a} and {b}")

    def label(self, name: str) -> str:
        return self.long_names.get(name, name)

    @property
    def counts(self) -> dict[str, int]:
        if ends := self.baseline.boundaries:
            return {self.horizon: ends.periods}
        return {self.order: self.settings.order, self.irf_periods: self.settings.irf}

    @cached_property
    def listed(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.baseline.command.names)) or self.structure.declared

    @cached_property
    def featured(self) -> tuple[str, ...]:
        return labels.featured(self.file, self.listed, chosen=bool(self.baseline.command.names))

    @cached_property
    def active_shocks(self) -> tuple[str, ...]:
        sizes, asked = self.structure.sizes, self.settings.irf_shocks
        estimated = {row.name for row in self.estimated}
        shown = [shock for shock in sizes if self.stochastic and (shock in asked or not asked)]
        active = [s for s in shown if self.values[sizes[s]] > 0 or sizes[s] in estimated]
        return tuple(active or shown)

    @cached_property
    def priors(self) -> tuple[dict[str, dict[str, Any]], list[str]]:
        """The distributions, and a sentence for each that had to be left out."""
        found, notes = {}, []
        for row in self.estimated:
            if row.name in self.values and not row.measured:
                try:
                    found[row.name] = priors.distribution(row)
                except Unreadable as cause:
                    notes.append(f"{row.place}: {row.name} is not among the priors: {cause}.")
        if measured := [row.name for row in self.estimated if row.measured]:
            notes.append(f"Measurement errors are not part of the model: {', '.join(measured)}.")
        return found, notes

    def _effects(self, moves: dict[str, float]) -> dict[str, Effect]:
        return effects(self.structure, self.kept, self.baseline, moves)

    @cached_property
    def effects(self) -> dict[str, Effect]:
        values = {n: x for n, x in self.values.items() if math.isfinite(x)}
        moved = (n for n, x in values.items() if x or n not in self._generated)
        return self._effects({name: values[name] * 0.9993 or 0.0007 for name in moved})

    @cached_property
    def switches(self) -> frozenset[str]:
        """Whole numbers that choose between cases."""
        tests = (
            part
            for statement in (*self.structure.system.equations, *self.structure.system.definitions)
            for part in parts(statement.expression)
            if isinstance(part, Call) and part.function in ("==", "!=")
        )
        compared = {a.name for test in tests for a in test.arguments if isinstance(a, Name)}
        jumping = {name for name, effect in self.effects.items() if effect.jumps}
        return frozenset(n for n in compared | jumping if self.values.get(n, 0.5).is_integer())

    @cached_property
    def derived(self) -> frozenset[str]:
        return frozenset().union(*(effect.on_others for effect in self.effects.values()))

    @cached_property
    def unused(self) -> frozenset[str]:
        """Infinity shows an effect also where a factor of zero or a condition hides it."""
        names = self.values.keys() - self._generated - set(self.structure.system.used_parameters)
        for value in (math.inf, -math.inf) if names else ():
            found = self._effects(dict.fromkeys(sorted(names), value))
            names = {n for n, e in found.items() if not (e.on_results or e.on_guess or e.fails)}
        return frozenset(names)

    @cached_property
    def unread(self) -> tuple[str, ...]:
        """The statements after the first computing command."""
        command, listing = self.baseline.command, self.file.listing
        for k, (place, text) in enumerate(listing if command.word else ()):
            if place == command.place and command.word in text.lower():
                read = {block.place for block in self.file.estimation}
                return tuple(f"{at}: {line}" for at, line in listing[k + 1 :] if at not in read)
        return ()

    @cached_property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._notes())

    @cached_property
    def second_order_notes(self) -> tuple[str, ...]:
        if not self.stochastic or self.file.linear:
            return ()
        with np.errstate(all="ignore"):
            drifting = self.baseline.steady.drifting_variable()
        note = (
            f"{drifting} has a unit root, so Dynare's second-order means come from a singular "
            "system, and can differ from these even for stationary variables."
        )
        return (note,) if drifting else ()

    def _notes(self) -> Iterator[str]:
        run, settings, file = self.baseline, self.settings, self.file
        command = run.command
        yield from file.notes
        yield from run.notes
        for name, place in run.bypassed.items():
            yield (
                f"{place}: This goes to MATLAB, as does any line that does not begin with a "
                f"declared name. So, as in Dynare, it does not set the parameter {name}."
            )
        if run.started:
            yield f"The file sets no value for {', '.join(run.started)}, so estimated_params does."
        if command.word not in ("stoch_simul", "simul", "perfect_foresight_solver"):
            reached = f"reaches {command.word}" if command.word else "has no computing command"
            yield f"The file {reached}. Its model is solved by perturbation, as calibrated by then."
        words = (line.partition(": ")[2].partition("(")[0].split() for line in self.unread)
        if any(word and word[0].lower() in COMPUTING for word in words):
            yield f"Only the first computing command is used: {command.word} at {command.place}."
        if settings.unchecked and run.steady.is_given:
            yield "The file's steady state is not checked against its equations (nocheck)."
        if free := run.steady.free_variable(unless_guessed=file.linear):
            yield (
                f"The steady state is not unique: the equations leave {free} free. The one next to "
                "initval is used, and Dynare may find another. To choose one, write "
                "steady_state_model or a [static] equation."
            )
        if not self.stochastic:
            if not settings.bounded and any("mcp" in equation.tags for equation in file.equations):
                yield "As in Dynare, the mcp tags are ignored, because the solver lacks lmmcp."
            return
        if not any(self.values[size] > 0 for size in self.structure.sizes.values()):
            yield "The file gives no shock a variance. Unless a study does, nothing fluctuates."
        if settings.simulated:
            yield "The file asks for simulated moments. These are first-order theoretical moments."
        elif settings.pruning and settings.order > 1 and not file.linear:
            yield "The file asks for pruned moments. Those here are first-order, but for the means."
        if settings.order > 1 and not file.linear:
            yield (
                f"The file asks for order {settings.order}. Responses, standard deviations and "
                "correlations are first-order; only means and risk shifts are second-order."
            )
        if settings.one_sided_hp_filter:
            yield "The file's one-sided HP filter is not applied: these moments are unfiltered."
        yield from self.priors[1]
