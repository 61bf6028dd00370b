"""Solving a sampled study's baseline, in every cell of its grid."""

from __future__ import annotations

from typing import Any

import numpy as np

from sweep.analysis.common.baseline import stand_ins
from sweep.analysis.common.parameter_space import Space
from sweep.cube.records import as_text
from sweep.workflow.further_solves import FurtherSolves
from sweep.workflow.search.probe import Probe

MOST_VALUES = 2**19
"""Beyond this many in all, the record leaves the paths out: it is read whenever the cube is."""


def solve_baseline(further: FurtherSolves, space: Space) -> dict[str, Any]:
    given, layout = stand_ins(space), further.layout
    batch = Probe(further, space, space.grid_dims).solve([given]).batch
    assert batch.rows is not None
    with_paths = batch.rows.size <= MOST_VALUES
    kept = [batch.rows[:, a:b] for v, a, b in layout.spans() if with_paths or not v.dims]
    dims = [*space.grid_dims, *layout.labels]
    return {
        "stand_ins": given,
        "grid": list(space.grid_dims),
        "labels": {dim: space.cube[dim].values.tolist() for dim in dims},
        "variables": {v.name: [v.dims, with_paths or not v.dims] for v in layout.variables},
        "values": as_text(np.hstack(kept) if kept else np.empty(0)),
        "status": batch.diagnostics["solve_status"].tolist(),
        "messages": [batch.messages.get(cell, "") for cell in range(len(batch))],
    }
