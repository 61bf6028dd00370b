"""Swept parameters that the model never reads. Their index of 0 would pass for robustness."""

from __future__ import annotations

import inspect
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sweep.cube.files import CubeFiles
from sweep.flags import Status
from sweep.model.function import FunctionModel
from sweep.model.loading import LoadedModel
from sweep.model.program import Program
from sweep.workflow.comparing import Values
from sweep.workflow.further_solves import FurtherSolves
from sweep.workflow.plan import Plan

_LARGEST_SEARCHED = 32 * 2**20


def unread_warning(names: Sequence[str]) -> str:
    several = len(names) > 1
    listed = f"{', '.join(names[:-1])} or {names[-1]}" if several else names[0]
    return (
        f"The model never reads {listed}, which the study varies. That no result moves with "
        f"{'them' if several else 'it'} is no sign of robustness. Check the "
        f"{'names' if several else 'name'} in the model's code, or vary something else."
    )


def known_unread(plan: Plan, files: CubeFiles, status: np.ndarray) -> list[str]:
    """Those that the model's code shows to be unused, and those that no worker saw it read."""
    unread = set(plan.study.model.model.unused)
    runs = json.loads(files.attributes["runs"])
    # A killed run leaves no record, and its points may have been the ones that read a parameter.
    if sum(run["points"] for run in runs) >= (status != Status.PENDING).sum():
        seen = [set(run.get("unread", ())) for run in runs if run["points"] > run["failed"]]
        unread |= set.intersection(*seen) if seen else set()
    return [name for name in plan.job.swept if name in unread]


def probed_unread(
    plan: Plan, further: FurtherSolves, index: int, outputs: Values, most: float
) -> list[str]:
    """The same for a program or a function of `**parameters`, whose reading cannot be watched.

    A parameter is unread if its name is nowhere in the code, and its farthest value leaves
    every bit of `outputs`, those of the point `index`, as it is. At `most` so many are tried.
    """
    point, unread = replace(plan.design.take(np.array([index])), cold=True), []
    for name in _unnamed(plan.study.model, list(point.columns))[: int(most)]:
        column = point.columns[name].copy()
        others = [value for value in plan.design.values(name) if value != column[0]]
        if not others:
            continue
        is_number = column.dtype.kind in "fi"
        column[0] = max(others, key=lambda v: abs(v - column[0])) if is_number else others[0]
        batch = further.solve(replace(point, columns={**point.columns, name: column}))
        if batch.solved and batch.rows is not None:
            again = further.layout.split(batch.rows)
            if all(np.array_equal(again[n][0], outputs[n], equal_nan=True) for n in again):
                unread.append(name)
    return unread


def _unnamed(loaded: LoadedModel, names: list[str]) -> list[str]:
    model = loaded.model
    if isinstance(model, FunctionModel) and model.takes_any_name:
        declared = {parameter.name for parameter in model.parameters}
        names = [name for name in names if name not in declared]
    elif not isinstance(model, Program):
        return []
    texts = [path.read_bytes() for path in loaded.code if path.stat().st_size < _LARGEST_SEARCHED]
    if isinstance(model, Program):
        texts.append(" ".join(model.command).encode())
    elif loaded.target is not None:
        with suppress(OSError, TypeError):
            texts.append(inspect.getsource(loaded.target).encode())
        if not texts:
            return []
    words = {name: re.compile(rb"(?<!\w)%b(?!\w)" % re.escape(name.encode())) for name in names}
    return [name for name, word in words.items() if not any(map(word.search, texts))]
