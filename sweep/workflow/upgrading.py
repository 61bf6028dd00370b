"""Going on in a cube that another release's code of a shipped model has filled."""

from __future__ import annotations

import json
import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import sweep
from sweep.cube.checksums import STATUS
from sweep.cube.files import CubeFiles
from sweep.cube.growth import Growth
from sweep.flags import Status
from sweep.model.loading import LoadedModel
from sweep.runner.engines.choice import Choice
from sweep.workflow.comparing import Tolerance, at_point, solver_error
from sweep.workflow.further_solves import FurtherSolves
from sweep.workflow.plan import Plan

FEWEST_POINTS, MOST_POINTS, SECONDS = 2, 32, 30.0
"""How many stored points are solved again: those that took about this long."""

log = logging.getLogger("sweep")


def is_upgraded(model: LoadedModel, attributes: Mapping[str, Any]) -> bool:
    """Whether the model comes with macrosweep, and another release stored the cube."""
    named = model.root is None and model.target is None
    release = json.loads(attributes["versions"]).get("macrosweep")
    other = attributes["format_version"] == 1 or release != sweep.__version__
    return named and type(model.model).__module__.startswith("sweep_models.") and other


def disagreements(
    plan: Plan, choice: Choice, stored: CubeFiles, growth: Growth, status: np.ndarray
) -> list[str] | None:
    """Where the model's present code does not give the stored results. None if that is no test."""
    layout, solved = plan.layout, np.flatnonzero(status == Status.OK)
    if layout is None or not is_upgraded(plan.study.model, stored.attributes):
        return None
    names = [variable.name for variable in layout.variables]
    index = np.random.default_rng(0).choice(solved, min(MOST_POINTS, len(solved)), replace=False)
    then, intact, _ = stored.salvage([*names, "solve_seconds"], index)
    affordable = np.cumsum(np.nan_to_num(then["solve_seconds"][intact])) < SECONDS
    chosen = np.flatnonzero(intact)[: max(FEWEST_POINTS, affordable.sum())]
    with FurtherSolves(plan, layout, choice) as further:
        points = plan.design.take(growth.new_index(index[chosen]))
        batch = further.solve(replace(points, cold=True))
    assert batch.rows is not None
    now = layout.split(batch.rows)
    # A longer horizon on the grid lengthens every path.
    now = {name: now[name][(slice(None), *map(slice, stored.own_shape(name)))] for name in names}
    then = {name: then[name][chosen] for name in names}
    allowed, found, agree = Tolerance.over(then, *solver_error(plan.study)), [], 0
    for k, ended in enumerate(batch.diagnostics[STATUS]):
        where = f"point {index[chosen[k]]}"
        if ended == Status.OK:
            gaps = allowed.differences(at_point(then, k), at_point(now, k))
            agree += not gaps
            for gap in gaps[:1]:
                found.append(
                    f"at {where}, {gap['output']} was {gap['stored']:.9g} and is now "
                    f"{gap['cold']:.9g}"
                )
        elif ended != Status.NOT_CONVERGED:  # a cold start may fail where a warm one did not
            found.append(f"{where} was solved, and now fails: {batch.messages.get(k, '')}")
    if found or not agree:
        return found or ["none of the stored points could be solved again"]
    log.warning(
        "%s was stored by another release, whose code of the model differs. %d of its points were "
        "solved again and agree, so the run goes on in it. `sweep verify` checks more.",
        stored.store,
        agree,
    )
    return []
