"""A stochastic file's outputs, by perturbation."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from sweep.dynare.matlab import values as v
from sweep.dynare.replay import Replay
from sweep.dynare.state import stack
from sweep.dynare.variant import Variant
from sweep.errors import PointFailure
from sweep.model import Dimension, Output, Point, Solutions
from sweep.solvers.perturbation import Catalogue, Options, Perturbation

_CORRELATED = 12
"""With more variables, correlations are kept only if the study names them."""
_HEADLINE_SHOCKS = 8


class Stochastic:
    def __init__(self, variant: Variant) -> None:
        self._variant, structure = variant, variant.structure
        self._catalogue = Catalogue(
            structure.variables,
            structure.shocks,
            taken={*structure.taken, *variant.values, *variant.counts},
            labels=variant.long_names,
        )

    def dimensions(self) -> list[Dimension]:
        return [
            Dimension("period", length=self._variant.irf_periods, start=1, long_name="Period"),
            Dimension("lag", length=self._variant.settings.lags, start=1, long_name="Lag"),
        ]

    def outputs(self, order: int, shocks: Sequence[str], listed: Sequence[str]) -> Iterator[Output]:
        variant = self._variant
        names = self._catalogue.names(
            listed,
            shocks,
            order=1 if variant.file.linear else order,
            correlations=len(listed) <= _CORRELATED,
        )
        for name in names:
            found = self._catalogue.get(name)
            assert found
            shown = found.kind == "response" and found.other in shocks[:_HEADLINE_SHOCKS]
            headline = found.variable in variant.featured and (shown or found.kind == "std")
            yield dataclasses.replace(self._catalogue.output(name), headline=headline)

    def output(self, name: str) -> Output | None:
        return self._catalogue.output(name) if self._catalogue.get(name) else None

    def needs_second_order(self, name: str) -> bool:
        found = self._catalogue.get(name)
        return found is not None and found.kind in ("mean", "risk")

    @cached_property
    def _solver(self) -> Perturbation:
        return Perturbation(self._variant.structure.taped, self._catalogue)

    def solve(self, run: Replay, p: Point, names: list[str], determinacy: bool | None) -> Solutions:
        variant, structure, state, settings = self._variant, run.structure, run.state, run.settings
        steady = run.steady.rows(v.force(state.steady))
        parameters = run.steady.parameters(state.parameters, structure.system)
        run.steady.check()
        failures: dict[int, PointFailure] = run.steady.failures
        steady[list(failures)] = np.nan
        covariance = run.covariance_matrix(state.covariance, structure.shocks)
        options = Options(
            order=int(p[variant.order]),
            periods=int(p[variant.irf_periods]),
            lags=variant.settings.lags,
            hp_filter=settings.hp_filter,
            bandpass=settings.bandpass,
            filter_grid=settings.filter_grid,
            loglinear=settings.loglinear,
            relative_irf=settings.relative_irf,
            qz_criterium=settings.qz_criterium,
            determinacy=determinacy is not False,
        )
        results = self._solver.solve(
            parameters,
            stack(state.shocks.values(), run.points),
            steady,
            np.broadcast_to(covariance, (run.points, *covariance.shape[-2:])),
            names,
            options,
        )
        return Solutions(results.outputs, failures={**results.failures, **failures})
