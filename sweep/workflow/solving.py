"""`sweep.solve`: one point."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sweep.cube.attributes import attributes_of, schema_of
from sweep.cube.writer import batch_values
from sweep.flags import Status
from sweep.runner.dispatch import Dispatcher
from sweep.runner.engines.choice import Choice
from sweep.solvers.equations.late_compiling import postponed
from sweep.study import load_study
from sweep.workflow.plan import Plan
from sweep.workflow.progress import is_interactive, remarks

if TYPE_CHECKING:
    import xarray as xr


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray
    attrs: dict[str, Any]


class Solved(NamedTuple):
    """A point without xarray, whose import would take as long as all the rest of `sweep solve`."""

    variables: dict[str, Variable]
    coords: dict[str, Variable]
    plan: Plan


def solve(model: Any, /, **parameters: Any) -> xr.Dataset:
    """Solve a model at one point, in this process. The result is a cube of that one point.

    If the point fails, its outputs are NaN, and `solve_message` and a logged warning say why.
    """
    import xarray as xr

    variables, coords, plan = solve_point(model, parameters)
    return xr.Dataset(variables, coords, attributes_of(plan.study, plan.fingerprint))


def solve_point(model: Any, parameters: dict[str, Any]) -> Solved:
    with remarks(is_interactive()), postponed():
        study = load_study({"model": model, "fixed": parameters})
        for note in study.model.model.notes:
            logging.getLogger("sweep").warning("Note: %s", note)
        plan, todo = Plan.of(study), np.ones(1, dtype=bool)
        inline = Choice(engine="inline")
        with Dispatcher(plan.job, study.model, plan.design, todo, plan.layout, inline) as run:
            ((_, batch),) = [result for results in run for result in results]
    if batch.messages:
        unexpected = run.traceback if batch.diagnostics["solve_status"][0] == Status.ERROR else ""
        logging.getLogger("sweep").warning("The point failed: %s", unexpected or batch.messages[0])
    values = batch_values(batch, run.layout)
    arrays = schema_of(study, plan.design, run.layout).arrays()
    order = sorted(values, key=lambda name: arrays[name].attrs.get("order", len(arrays)))
    variables = {
        n: Variable(arrays[n].dims, values[n][0, ...], dict(arrays[n].attrs)) for n in order
    }
    coords = {
        n: Variable(a.dims, a.values, dict(a.attrs))
        for n, a in arrays.items()
        if a.values is not None
    }
    return Solved(variables, coords, plan)
