"""What must be said beside a table of indices: failures, the size of the sample, caveats."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.common.parameter_space import TOLERATED_SHARE, Space, count, is_number, percent
from sweep.analysis.sensitivity.estimation import Estimation
from sweep.analysis.sensitivity.methods import DRAWS

WANTED_HALF_WIDTH = 0.05
"""Of a share of variance or a distance between distributions."""
WANTED_MORRIS_SHARE = 0.1
"""Half a Morris interval, over the largest mean absolute effect."""


def measures(estimation: Estimation) -> list[str]:
    second = estimation.method.name == "sobol" and estimation.layout.design["second_order"]
    return [*estimation.method.measures, *(["S2"] if second else [])]


def attributes(
    space: Space, estimation: Estimation, result: xr.Dataset, renamed: dict[str, str]
) -> dict[str, Any]:
    missing = float(np.fmax.reduce(result["missing"].values, axis=None, initial=0))
    representative = missing <= TOLERATED_SHARE and not estimation.layout.selected
    enough, advice = _advice(estimation, result)
    notes = _caveats(estimation) + [
        f"The dimension {old} is named {new} here." for old, new in renamed.items()
    ]
    if missing > TOLERATED_SHARE:
        worst = "Up to " if result["missing"].size > 1 else ""
        notes.insert(
            0,
            f"{worst}{percent(missing)} of the points have no value, so the indices no longer "
            "describe the stated distribution, only the part of it where there is a result.",
        )
    return {
        "method": estimation.method.name,
        "title": estimation.method.title,
        "measures": measures(estimation),
        "references": list(estimation.method.references),
        "confidence": estimation.confidence,
        "resamples": len(estimation.resampler.counts) - 1,
        "n": len(estimation.layout.rows),
        "points": space.cube["solve_status"].size,
        "failed": int(result["failed"].sum()),
        "pending": int(result["pending"].sum()),
        "treatment": _treatment(space, estimation, result),
        "representative": int(representative),
        "enough": int(enough),
        "advice": advice,
        "notes": notes,
    }


def _treatment(space: Space, estimation: Estimation, result: xr.Dataset) -> str:
    points, unit = space.cube["solve_status"].size, estimation.layout.unit
    failed, pending = int(result["failed"].sum()), int(result["pending"].sum())
    words = [f"{failed:,} of {count(points, 'point')} failed." if failed else "No point failed."]
    fewest, most, n = (
        int(result["used"].min()),
        int(result["used"].max()),
        len(estimation.layout.rows),
    )
    if pending:
        words.append(
            f"{count(pending, 'point')} remain to be solved, so the sample is cut before the first."
        )
    if (result["missing"] > 0).any():
        gap = "a failed point" if failed else "an undefined value of the output"
        words.append(f"Each {unit} with {gap} was left out, and nothing was imputed.")
    if fewest < n:
        used = f"{fewest:,}" if fewest == most else f"{fewest:,} to {most:,}"
        words.append(f"The indices use {used} of {count(n, unit)}.")
    return " ".join(words)


def _advice(estimation: Estimation, result: xr.Dataset) -> tuple[bool, str]:
    if estimation.method.prepare is None:
        return True, "A one-at-a-time design has no sampling error, and shows no interactions."
    morris = estimation.method.name == "morris"
    names = ["mu_star"] if morris else estimation.method.measures
    halves = [(result[f"{m}_high"] - result[f"{m}_low"]) / 2 for m in names]
    if morris:
        halves = [halves[0] / result["mu_star"].max("parameter")]
    widest = max(float(np.fmax.reduce(h.values, axis=None, initial=-1)) for h in halves)
    if widest < 0:
        return False, "No index is defined."
    wanted = WANTED_MORRIS_SHARE if morris else WANTED_HALF_WIDTH

    def width(half: float) -> str:
        return f"±{100 * half:.0f}% of the largest effect" if morris else f"±{half:.2g}"

    # Given-data methods take two draws from each Sobol block; N is what the study file says.
    doubled = estimation.layout.design["method"] == "sobol" and estimation.method.designs == DRAWS
    n = max(int(estimation.available.max()) // (2 if doubled else 1), 1)
    if widest <= wanted:
        return True, f"N = {n:,} is enough: the widest interval is {width(widest)}."
    needed = 2 ** math.ceil(math.log2(n * (widest / wanted) ** 2))
    return False, (
        f"N = {n:,} is too small for {width(wanted)}: the widest interval is {width(widest)}. "
        f"Raise N to about {needed:,}."
    )


def _caveats(estimation: Estimation) -> list[str]:
    layout, design = estimation.layout, estimation.layout.design["method"]
    notes = []
    if layout.selected:
        notes.append("The indices describe a selection of the sample, not the stated distribution.")
    if estimation.method.name == "given-data" and design != "sobol":
        notes.append(
            f"The design is {design}, not sobol, so these are given-data estimates of the "
            "first-order index. Total indices need a sample with `method: sobol`."
        )
    if estimation.method.designs == DRAWS:
        if design == "sobol":
            notes.append(
                "Only the rows A and B of each block are used: they are independent draws."
            )
        for name in layout.factors.keys() - layout.design["factors"].keys():
            notes.append(f"{name} is one factor, because its parameters are correlated.")
    if design == "table" and (pair := _dependent_columns(estimation)):
        notes.append(
            f"{pair} are correlated in the table, so each one's index includes the other's effect."
        )
    if estimation.method.name == "morris" and any(len(m) > 1 for m in layout.factors.values()):
        notes.append("A group's effects have no sign, so its mu and sigma are undefined.")
    return notes


def _dependent_columns(estimation: Estimation) -> str:
    """The first pair in different factors whose correlation is too large for chance."""
    values, factors = estimation.layout.values, estimation.layout.factors
    limit = max(0.2, 4 / math.sqrt(len(estimation.layout.rows)))
    for one, other in itertools.combinations(factors.values(), 2):
        for a, b in itertools.product(one, other):
            if is_number(values[a]) and is_number(values[b]):
                with np.errstate(all="ignore"):
                    if abs(np.corrcoef(values[a], values[b])[0, 1]) > limit:
                        return f"{a} and {b}"
    return ""
