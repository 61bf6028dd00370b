"""`sweep.check`: whether a study is sound, and what it would cost."""

from __future__ import annotations

from time import monotonic
from typing import Any

import numpy as np

from sweep.cube.attributes import schema_of
from sweep.cube.batch import DIAGNOSTICS
from sweep.flags import VERDICTS
from sweep.model.loading import is_dynare_file
from sweep.runner.dispatch import Dispatcher
from sweep.runner.engines.choice import Choice
from sweep.study import load_study
from sweep.worker.process import usable_cores
from sweep.workflow.plan import Plan
from sweep.workflow.progress import is_interactive, remarks

TRIAL_POINTS = 24
TRIAL_SECONDS = 3.0
"""Counted from the first result."""
PATIENCE_SECONDS = 120.0


def check(study: Any, *, solve: bool = True) -> dict[str, Any]:
    """Check a study, count its points, and estimate its time and disk. Writes nothing.

    The time comes from solving a few points; `solve=False` leaves that out. Raises `StudyError`
    with every problem found. `notes` has what the model says of itself, `unused` the varied
    parameters that it ignores, and `unread` what follows a Dynare file's first computing command.
    """
    with remarks(is_interactive()):
        plan = Plan.of(load_study(study))
        schema_of(plan.study, plan.design, plan.layout).arrays()
        layout, seconds, messages, verdicts = plan.layout, [], [], 0
        if solve:
            todo = np.zeros(plan.design.size, dtype=bool)
            middle = max(0, (len(todo) - TRIAL_POINTS) // 2)
            todo[middle : middle + TRIAL_POINTS] = True
            deadline = monotonic() + PATIENCE_SECONDS
            with Dispatcher(
                plan.job, plan.study.model, plan.design, todo, layout, Choice(alone=True)
            ) as trial:
                batches = []
                for results in trial:
                    batches += [batch for _, batch in results]
                    if trial.seconds_a_point > 0:
                        deadline = min(deadline, monotonic() + TRIAL_SECONDS)
                    if monotonic() > deadline:
                        batches += [batch for _, batch in trial.remainder()]
                        break
            layout = trial.layout
            schema_of(plan.study, plan.design, layout).arrays()
            seconds = [s for batch in batches for s in batch.diagnostics["solve_seconds"]]
            ended = [(b.diagnostics["solve_status"], b.messages) for b in batches]
            messages = [m for s, said in ended for at, m in said.items() if s[at] not in VERDICTS]
            verdicts = sum(len(said) for _, said in ended) - len(messages)
    model = plan.study.model.model
    is_dynare = is_dynare_file(plan.study.model.reference)
    size = plan.design.size
    # The first point is a cold start.
    each = float(np.mean(seconds[1:] or seconds)) if seconds else None
    coordinates = sum(values.nbytes for _, values in plan.design.coords.values())
    return {
        "study": plan.study.name,
        "model": plan.study.model.reference,
        "dimensions": dict(zip(plan.design.dims, plan.design.shape, strict=True)),
        "points": size,
        "seconds_a_point": each,
        "cpu_seconds": each and each * size,
        "cores": usable_cores(),
        "disk_bytes": layout and size * (8 * layout.width + DIAGNOSTICS.itemsize) + coordinates,
        "trial": {"points": len(seconds), "failed": len(messages), "messages": messages[:3]},
        "no_unique_solution": verdicts,
        "notes": list(model.notes),
        "unused": [name for name in plan.job.swept if name in model.unused],
        "unread": list(getattr(model, "unread", ())) if is_dynare else [],
    }
