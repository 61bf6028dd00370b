"""A study's `precision`: doubling the sample until every index is known well enough."""

from __future__ import annotations

import json
import logging
import math
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sweep.cube.metadata import read_metadata
from sweep.cube.reading import open_cube
from sweep.cube.store import Store
from sweep.errors import CubeError
from sweep.study import Study
from sweep.workflow.filling import Outcome

FIRST_N = 128
"""With fewer draws, a region that matters can lie between them unseen."""

log = logging.getLogger("sweep")


def fill_to_precision(
    study: Study, out: str | os.PathLike[str], fill: Callable[[Study], Outcome], *, resume: bool
) -> tuple[Study, Outcome, dict[str, Any]]:
    """The study with the `n` that was needed, what all rounds came to, and the cube's record."""
    from sweep.analysis.sensitivity.precision import widest_interval

    sample = study.sample
    assert sample is not None and sample.precision is not None
    n, rounds = min(max(FIRST_N, stored_n(out) if resume else 0), sample.n), []
    while True:
        current = replace(study, sample=replace(sample, n=n))
        rounds.append(fill(current))
        widest = widest_interval(open_cube(out), sample.precision if n < sample.n else math.inf)
        met = bool(widest.trusted and widest.half <= sample.precision)
        if met or widest.final or n == sample.n:
            break
        state = f"within ±{widest.half:.3g}" if widest.half > sample.precision else "not yet sure"
        log.info("At n = %d the indices are %s, so the sample doubles.", n, state)
        n = min(2 * n, sample.n)
    asked = f"the precision ±{sample.precision:g}"
    if met:
        log.info("At n = %d every index is within ±%.3g, which meets %s.", n, widest.half, asked)
    else:
        state = f"is ±{widest.half:.3g}, for {widest.output}" if widest.output else "is undefined"
        cause = f"The cap n = {n:,} came before {asked}"
        cause = f"No larger sample would meet {asked}" if widest.final else cause
        log.warning("%s: the widest interval %s. %s", cause, state, widest.advice)
    record = {"asked": sample.precision, "reached": widest.half, "n": n, "most": sample.n}
    return current, _joined(rounds), record | {"met": met}


def stored_n(out: str | os.PathLike[str]) -> int:
    try:
        sample = json.loads(read_metadata(Store(out).current())[".zattrs"]["study"])["sample"]
    except CubeError:  # there is none yet, or `fill` will say what is wrong with it
        return 0
    return int(sample["n"]) if sample else 0


def _joined(rounds: list[Outcome]) -> Outcome:
    worked = [outcome for outcome in rounds if outcome.record["points"]] or rounds
    totals = {key: sum(o.record[key] for o in worked) for key in ("points", "failed", "seconds")}
    traceback = next((outcome.traceback for outcome in rounds if outcome.traceback), "")
    return replace(rounds[-1], record=worked[-1].record | totals, traceback=traceback)
