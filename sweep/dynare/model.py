"""A Dynare file as a model."""

from __future__ import annotations

import dataclasses
import itertools
import math
import numbers
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sweep.dynare import macros
from sweep.dynare.edits import Edits
from sweep.dynare.foresight import Foresight
from sweep.dynare.ranges import SHARE, natural_range
from sweep.dynare.replay import replays
from sweep.dynare.source import Folder
from sweep.dynare.stochastic import Stochastic
from sweep.dynare.variant import Variant
from sweep.errors import InputError, InvalidPoint, ModelError, PointFailure
from sweep.model import Model, Output, Parameter, Point, Solution, Solutions
from sweep.names import did_you_mean

_VARIANTS_KEPT = 64


class Inherited:
    """Marks a value that the study has not set. The point follows the file, whatever it says."""


class _Real(Inherited, float):
    pass


class _Whole(Inherited, int):
    pass


class _Text(Inherited, str):
    pass


def _inherited(value: Any) -> Any:
    kind = _Text if isinstance(value, str) else _Whole if isinstance(value, int) else _Real
    return None if value is None else kind(value)


def _macro_value(value: Any) -> bool | float | str:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, str):
        return value
    raise ModelError(f"A macro variable takes a number, true, false or text, not {value!r}.")


class DynareModel(Model):
    """A point is what Dynare would compute at the file's first computing command, had the user
    edited the assignments of the parameters that the point sets. See docs/dynare.md.

        model = DynareModel("nk.mod")
        model.solve(model.point({"phi_pi": 2.0}), None).outputs["pi_std"]
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().resolve()
        if not self.path.is_file():
            near = sorted(file.name for file in self.path.parent.glob("*.mod"))
            raise ModelError(f"There is no file {self.path}.{did_you_mean(self.path.name, near)}")
        self.title = self.path.stem
        self._folder = Folder(self.path)
        self._expansion = macros.expand(self._folder)
        self._variants: dict[str, tuple[Variant, Stochastic | Foresight]] = {}
        self._own = self._add("[]", self._expansion)
        named = {*self._own[0].structure.named, *self._own[0].values}
        self._defines = {name + "_" * (name in named): name for name in self._expansion.settings}
        self._present([self._own], {})

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), self.path, self._settings, [o.name for o in self.outputs])

    def _add(self, key: str, expansion: macros.Expansion) -> tuple[Variant, Stochastic | Foresight]:
        variant = Variant(self._folder, expansion)
        if len(self._variants) >= _VARIANTS_KEPT:
            del self._variants[list(self._variants)[1]]
        found = variant, (Stochastic if variant.stochastic else Foresight)(variant)
        self._variants[key] = found
        return found

    def _variant(self, given: Mapping[str, Any]) -> tuple[Variant, Stochastic | Foresight]:
        """The file as the macro variables among `given` expand it."""
        defined = {
            macro: _macro_value(value)
            for name, macro in self._defines.items()
            if (value := given.get(name)) is not None and not isinstance(value, Inherited)
        }
        key = repr(list(defined.items()))
        if key not in self._variants:
            expansion = macros.expand(self._folder, defined, self._expansion)
            if expansion.lines != self._expansion.lines:
                return self._add(key, expansion)
            if len(self._variants) >= _VARIANTS_KEPT:
                return self._own
            self._variants[key] = self._own
        return self._variants[key]

    def _present(
        self, used: list[tuple[Variant, Stochastic | Foresight]], settings: Mapping[str, Any]
    ) -> None:
        """Declare what these variants have. Where they differ, the first one counts."""
        self._used, self._settings = used, dict(settings)
        first = used[0][0]
        parameters: dict[str, Parameter] = {}
        outputs: dict[str, Output] = {}
        for variant, method in used:
            if method.dimensions() != used[0][1].dimensions():
                raise ModelError(
                    f"{self.path.name}: These values of its macro variables lead to commands "
                    "whose outputs have other dimensions. Use one study for each."
                )
            for parameter in variant.parameters():
                parameters.setdefault(parameter.name, parameter)
            sizes, active = variant.structure.sizes, variant.active_shocks
            shocks = [s for s in sizes if s in active or sizes[s] in settings]
            for output in method.outputs(_order(variant, settings), shocks, variant.listed):
                outputs.setdefault(output.name, output)
        for name, macro in self._defines.items():
            value = self._expansion.settings[macro]
            parameters[name] = Parameter(name, value, restart=True, meaning=f"@#define {macro}")
        self.parameters = list(parameters.values())
        self.outputs = list(map(self._optional, outputs.values()))
        self.dimensions = used[0][1].dimensions()
        self._remarks: list[str] = []
        self.priors = first.priors[0]
        self.is_bayesian = any(row.shape and row.name in self.priors for row in first.estimated)
        """Whether any of `priors` is more than the bounds of a likelihood's maximisation."""
        self.counts = first.counts
        self.kind = "stochastic" if first.stochastic else "foresight"
        self.command = first.baseline.command.word
        self.listed, self.featured, self.unread = first.listed, first.featured, first.unread
        self.active_shocks = first.active_shocks
        self.estimated = tuple(row.name for row in sorted(first.estimated, key=lambda r: r.rank))
        """In the order of the columns of Dynare's draws."""
        for cached in ("defaults", "_inherited"):
            vars(self).pop(cached, None)

    def _optional(self, output: Output) -> Output:
        """An output is NaN at the values of macro variables that do not have it."""
        everywhere = len(self._used) == 1 or all(m.output(output.name) for _, m in self._used)
        return output if everywhere else dataclasses.replace(output, may_be_nan=True)

    @property
    def notes(self) -> list[str]:  # type: ignore[override]
        own = (note for variant, _ in self._used for note in variant.notes)
        second = (v.second_order_notes for v, _ in self._used if _order(v, self._settings) > 1)
        return list(dict.fromkeys(itertools.chain(own, *second, self._remarks)))

    @property
    def own_conventions(self) -> dict[str, Any]:
        """What an appendix's reader must know of the parameters, moments and responses."""
        settings, filtered = self._used[0][0].settings, ""
        if settings.hp_filter:
            filtered = f"after a Hodrick-Prescott filter with smoothing {settings.hp_filter:g}"
        elif settings.bandpass:
            filtered = "after a band-pass filter of {:g} to {:g} periods".format(*settings.bandpass)
        return {
            "derived": sorted(self.derived),
            "filter": filtered,
            "logarithms": settings.loglinear,
            "relative_responses": settings.relative_irf,
        }

    @property
    def files(self) -> tuple[Path, ...]:
        """The file itself, and all that it includes, loads or calls."""
        return tuple(self._folder.files)

    @property
    def derived(self) -> frozenset[str]:
        """The parameters that follow others, unless a study sets them."""
        return self._used[0][0].derived

    @property
    def free(self) -> tuple[str, ...]:
        """The parameters that the file sets to a number, and that its results depend on."""
        variant = self._used[0][0]
        moving = {name for name, e in variant.effects.items() if e.on_results and not e.fails}
        return tuple(name for name in variant.values if name in moving - variant.derived)

    @property
    def unused(self) -> frozenset[str]:  # type: ignore[override]
        variants = [variant for variant, _ in self._used]
        declared = {name for variant in variants for name in variant.values}
        return frozenset(
            n for n in declared if all(n in v.unused or n not in v.values for v in variants)
        )

    def ranges(self, share: float = SHARE) -> dict[str, tuple[float, float]]:
        """For each of `free` that can be moved, a range that respects its natural bounds."""
        variant = self._used[0][0]
        found = {
            name: natural_range(variant.values[name], f"{name} {variant.label(name)}", share)
            for name in self.free
            if name not in variant.switches
        }
        return {name: ends for name, ends in found.items() if ends}

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self._used[0][0].structure.variables)

    def outputs_of(self, variables: Collection[str], shocks: Sequence[str]) -> list[Output]:
        """What a study would keep if the file had listed only these variables and shocks."""
        variant, method = self._used[0]
        return list(method.outputs(_order(variant, self._settings), shocks, tuple(variables)))

    def adapt(self, values: Mapping[str, Sequence[Any]]) -> None:
        names = [name for name in self._defines if values.get(name)]
        choices = itertools.product(*(dict.fromkeys(values[name]) for name in names))
        found = (
            self._variant(dict(zip(names, choice, strict=True)))
            for choice in itertools.islice(choices, _VARIANTS_KEPT)
        )
        self._present(list(dict.fromkeys(found)), values)
        for name in values:
            if str(name).startswith("corr_"):
                with suppress(InputError):
                    self.parameter(name)
        for variant, _ in self._used:
            if variant.counts.get(variant.order, 1) > 2 and variant.order not in values:
                raise ModelError(_order_refused(variant))

    def declare(self, names: Iterable[str]) -> None:
        known = {output.name for output in self.outputs}
        for name in (name for name in dict.fromkeys(names) if name not in known):
            found = (method.output(name) for _, method in self._used)
            if output := next(filter(None, found), None):
                self.outputs = [*self.outputs, self._optional(output)]
                self._note_order(name)

    def _note_order(self, name: str) -> None:
        variant, method = self._used[0]
        is_first = _order(variant, self._settings) == 1 and not variant.file.linear
        if isinstance(method, Stochastic) and method.needs_second_order(name) and is_first:
            note = f"At order 1, risk does not move {name}. Set `fixed: {{{variant.order}: 2}}`."
            self._remarks.append(note)

    def parameter(self, name: str) -> Parameter:
        try:
            return super().parameter(name)
        except InputError:
            variant = self._used[0][0]
            pairs = variant.structure.correlations if str(name).startswith("corr_") else {}
            if not variant.stochastic or name not in pairs:
                raise
        own = variant.structure.correlation(
            *sorted(pairs[name], key=variant.structure.shocks.index)
        )
        if own not in self.defaults:
            self.parameters = [*self.parameters, variant.correlation(own, 0.0)]
            self.defaults[own], self._inherited[own] = 0.0, _Real(0)
        return super().parameter(own)

    @cached_property
    def _inherited(self) -> dict[str, Any]:
        return {name: _inherited(value) for name, value in self.defaults.items()}

    def point(self, given: Mapping[str, Any]) -> Point:
        point = Point(self._inherited)
        if self._defines:
            try:
                counts = self._variant(given)[0].counts
            except ModelError:
                counts = {}
            point.update({name: _inherited(count) for name, count in counts.items()})
        point.update((name, value) for name, value in given.items() if value is not None)
        return point

    def _prepare(self, p: Point) -> tuple[Variant, Stochastic | Foresight, dict[str, Any]]:
        given = {
            n: p[n] for n, x in dict.items(p) if x is not None and not isinstance(x, Inherited)
        }
        try:
            variant, method = self._variant(given)
        except ModelError as error:
            raise InvalidPoint(str(error)) from None
        if variant.stochastic != (self.kind == "stochastic"):
            raise InvalidPoint("At these macro variables, the file has another kind of command.")
        if variant.stochastic and not 1 <= (p[variant.order] or 3) <= 2:
            raise InvalidPoint(_order_refused(variant))
        others = self._defines.keys() | variant.counts.keys()
        return variant, method, {n: np.float64(x) for n, x in given.items() if n not in others}

    def _names(self, method: Stochastic | Foresight) -> tuple[list[str], list[Output]]:
        """The wanted outputs that this variant has, and those that it lacks."""
        wanted = [o for o in self.outputs if self.wanted is None or o.name in self.wanted]
        if len(self._used) == 1 and method is self._used[0][1]:
            return [output.name for output in wanted], []
        lacking = [output for output in wanted if not method.output(output.name)]
        for output in lacking:
            if not output.may_be_nan:
                raise InvalidPoint(f"At these macro variables, the file has no {output.name}.")
        return [output.name for output in wanted if output not in lacking], lacking

    def _blank(self, output: Output, p: Point, *points: int) -> np.ndarray:
        lengths = {dimension.name: len(dimension.labels(p)) for dimension in self.dimensions}
        return np.full((*points, *(lengths[dim] for dim in output.dims)), math.nan)

    def setup(self) -> None:
        variant, method = self._used[0]
        if isinstance(method, Foresight):
            method.solver(variant.settings.bounded)

    def solve(self, p: Point, start: Any) -> Solution:
        variant, method, given = self._prepare(p)
        names, lacking = self._names(method)
        blanks = {output.name: self._blank(output, p) for output in lacking}
        horizon = None if isinstance(p.get(variant.horizon), Inherited) else p.get(variant.horizon)
        ((_, run),) = replays(variant.structure, Edits(given, variant.kept), 1, horizon)
        if isinstance(run, PointFailure):
            raise run
        if (run.boundaries is None) != variant.stochastic:
            raise InvalidPoint("At this point, the file has another kind of command.")
        try:
            with np.errstate(all="ignore"):
                if isinstance(method, Foresight):
                    one = method.solve(run, start, names, self.study_determinacy)
                    return dataclasses.replace(one, outputs={**one.outputs, **blanks})
                found = method.solve(run, p, names, self.study_determinacy)
        except ModelError as error:
            raise InvalidPoint(str(error)) from None
        if found.failures:
            raise found.failures[0]
        return Solution({name: values[0] for name, values in found.outputs.items()} | blanks)

    def solve_many(self, p: Point, columns: Mapping[str, Any]) -> Solutions | None:
        try:
            variant, method, given = self._prepare(p)
            names, lacking = self._names(method)
        except InvalidPoint:
            return None
        if isinstance(method, Foresight):
            return None
        edits = Edits(given | {n: np.asarray(x, float) for n, x in columns.items()}, variant.kept)
        points = len(next(iter(columns.values())))
        declared = {output.name: output for output in self.outputs}
        outputs = {o.name: self._blank(o, p, points) for o in lacking}
        failures: dict[int, PointFailure] = {}
        for at, run in replays(variant.structure, edits, points):
            if isinstance(run, PointFailure):
                failures |= dict.fromkeys(at.tolist(), run)
                continue
            if run.boundaries is not None:
                return None
            with np.errstate(all="ignore"):
                found = method.solve(run, p, names, self.study_determinacy)
            failures |= {int(at[k]): failure for k, failure in found.failures.items()}
            if len(at) == points:
                return Solutions({**found.outputs, **outputs}, failures=failures)
            for name, values in found.outputs.items():
                if name not in outputs:
                    outputs[name] = np.full((points, *values.shape[1:]), math.nan)
                outputs[name][at] = values
        blanks = {n: self._blank(declared[n], p, points) for n in names if n not in outputs}
        return Solutions(outputs | blanks, failures=failures)


def _order(variant: Variant, settings: Mapping[str, Any]) -> int:
    """The highest order that a study with these settings solves at."""
    orders = settings.get(variant.order) or [variant.settings.order]
    return 1 if all(order == 1 for order in orders) else 2


def _order_refused(variant: Variant) -> str:
    return (
        f"{variant.baseline.command.place}: The file asks for order {variant.settings.order}, and "
        f"macrosweep has orders 1 and 2. Set `{variant.order}` to one of them, as in "
        f"`fixed: {{{variant.order}: 2}}`."
    )


def _restored(
    kind: type[DynareModel], path: Path, settings: Any, outputs: list[str]
) -> DynareModel:
    model = kind(path)
    if settings:
        model.adapt(settings)
    model.declare(outputs)
    return model
