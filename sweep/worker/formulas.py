"""Derived outputs at a single point, for `optimize` and `calibrate` to aim at."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.errors import InputError, ModelError
from sweep.model import Model, Point, Solution
from sweep.names import did_you_mean, fold
from sweep.study import expression as ex
from sweep.study.evaluating import Labelled, evaluate
from sweep.worker.outputs import array_axes
from sweep.worker.packing import as_real
from sweep.worker.trials import Adjusting


class WithFormulas(Adjusting):
    """`inner`, whose solutions can also be asked for these derived outputs."""

    def __init__(self, inner: Model, formulas: Mapping[str, str]) -> None:
        super().__init__(inner, ())
        self.continuation_solves = inner.continuation_solves
        self.trees = {name: ex.parse(text) for name, text in formulas.items()}
        declared: list[Any] = [*inner.parameters, *inner.outputs]
        self.spellings = {
            fold(getattr(one, spelling)): one.name
            for spelling in ("symbol", "name")
            for one in declared
        }

    @property
    def reads(self) -> set[str]:
        names = {name for tree in self.trees.values() for name in ex.names(tree)}
        return {self.spellings.get(fold(name), name) for name in names}

    def check(self, p: Point) -> None:
        self.inner.check(p)

    def solve(self, p: Point, start: Any) -> Solution:
        found = self.inner.solve(p, start)
        return replace(found, outputs=_Outputs(self, p, found.outputs))


class _Outputs(Mapping[str, Any]):
    """Lists the model's own outputs alone, since the cube stores no derived one."""

    def __init__(self, model: WithFormulas, p: Point, own: Mapping[str, Any]) -> None:
        self._model, self._p, self._own = model, p, own

    def __iter__(self) -> Iterator[str]:
        return iter(self._own)

    def __len__(self) -> int:
        return len(self._own)

    def __getitem__(self, name: str) -> Any:
        if name not in self._model.trees:
            return self._own[name]
        try:
            return self._named(name).values
        except InputError as error:
            raise ModelError(f"The derived output {name}: {error}") from None

    def _named(self, typed: str) -> Labelled:
        model, p = self._model, self._p
        if typed in model.trees:
            return evaluate(model.trees[typed], self._named)
        name = model.spellings.get(fold(typed), typed)
        declared = {d.name: d for d in model.dimensions}
        if name in declared:
            labels = np.asarray(declared[name].labels(p))
            return Labelled(labels, {name: labels})
        output = next((o for o in model.outputs if o.name == name), None)
        if name in p and not output and (model.outputs or name not in self._own):
            return Labelled(p[name], {})
        if not output and name not in self._own:
            raise ModelError(f"The model has no output {name!r}.{did_you_mean(name, self._own)}")
        value = self._own[name]
        axes: Any = output and [(dim, declared[dim].labels(p)) for dim in output.dims]
        axes = axes if output else array_axes(name, value, np.shape(value))
        return Labelled(np.asarray(as_real(name, value), float), {d: np.array(x) for d, x in axes})
