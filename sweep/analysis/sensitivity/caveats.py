"""What must be said beside a table of indices: failures, the size of the sample, caveats."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.common.dependence import aliased, chain_note, draws_per_independent_one
from sweep.analysis.common.parameter_space import TOLERATED_SHARE, Space, count, is_number, percent
from sweep.analysis.common.sample_units import SampleUnits
from sweep.analysis.sensitivity.estimation import Estimates, Estimation
from sweep.analysis.sensitivity.estimators.resampling import BUCKETS
from sweep.analysis.sensitivity.sample_size import sufficiency
from sweep.flags import Status

MOST_MORRIS_LEVELS = 8
"""With more, the step is so near half the range that it hides an effect of that period."""


def measures(estimation: Estimation) -> list[str]:
    second = estimation.method.name == "sobol" and estimation.layout.design["second_order"]
    second |= estimation.method.name in ("emulator", "hdmr")
    return [*estimation.method.measures, *(["S2"] if second else [])]


def attributes(
    space: Space,
    estimation: Estimation,
    result: xr.Dataset,
    found: list[Estimates],
    renamed: dict[str, str],
) -> dict[str, Any]:
    missing = float(np.fmax.reduce(result["missing"].values, axis=None, initial=0))
    representative = missing <= TOLERATED_SHARE and not estimation.layout.selected
    size = sufficiency(space, estimation, result)
    notes = [_lost(space, result["missing"])] if missing > TOLERATED_SHARE else []
    notes += _from_the_run(space, estimation.layout)
    notes += list(dict.fromkeys(note for estimates in found for note in estimates.notes))
    notes += _caveats(estimation)
    notes += [f"The dimension {old} is named {new} here." for old, new in renamed.items()]
    return {
        "method": estimation.method.name,
        "title": estimation.method.title,
        "measures": measures(estimation),
        "references": list(estimation.method.references),
        "confidence": estimation.confidence,
        "resamples": estimation.resampler.resamples * estimation.method.resampled,
        "intervals": _intervals(estimation),
        "emulated": int(estimation.method.emulated),
        "n": len(estimation.layout.rows),
        "points": space.cube["solve_status"].size,
        "failed": int(result["failed"].sum()),
        "pending": int(result["pending"].sum()),
        "treatment": _treatment(space, estimation, result),
        "representative": int(representative),
        "enough": int(size.enough),
        "advice": size.advice,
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
    if estimation.method.most and n == estimation.method.most < len(estimation.layout.numbers):
        words.append(
            f"The method reads {n:,} of the sample's {len(estimation.layout.numbers):,} rows."
        )
    return " ".join(words)


def _intervals(estimation: Estimation) -> str:
    method, resampler = estimation.method, estimation.resampler
    if method.emulated:
        return (
            "The indices are those of a Gaussian process fitted to the solved points. Intervals "
            "come from its errors at points that it was not fitted to."
        )
    if not method.resampled:
        return ""
    if method.name == "rbd-fast":
        return "Intervals are those of the method given-data, extended to hold the estimate."
    buckets, units = resampler.counts.shape[1], len(estimation.layout.rows)
    of = f" of {buckets} independent parts of the sample" * (buckets < min(units, BUCKETS))
    if resampler.deletions:
        return (
            f"Intervals come from the spread between {resampler.deletions} consecutive parts of "
            f"the sequence, or from {resampler.resamples} bootstrap resamples if that is narrower."
        )
    return f"Intervals come from {resampler.resamples} bootstrap resamples{of}."


def _from_the_run(space: Space, layout: SampleUnits) -> list[str]:
    """What the run's audit found, which no index can show."""
    audit = space.info.records.get("audit", {})
    notes = list(audit.get("warnings", []))
    unread = [name for name in audit.get("unread", []) if name in layout.values]
    if unread:
        notes.append(
            f"An index of 0 for {' or '.join(unread)} says nothing about robustness: "
            f"the model never reads {'it' if len(unread) == 1 else 'them'}."
        )
    return notes


def _lost(space: Space, missing: xr.DataArray) -> str:
    worst = "Up to " if missing.size > 1 and missing.max() > missing.min() else ""
    codes = set(np.unique(space.status.values).tolist()) - {Status.OK, Status.PENDING}
    part = "where there is a result"
    if codes and codes <= {Status.INDETERMINATE, Status.UNSTABLE}:
        part = "where the model has a unique stable solution"
    return (
        f"{worst}{percent(float(missing.max()))} of the points have no value, so the indices no "
        f"longer describe the stated distribution, only the part of it {part}."
    )


def _caveats(estimation: Estimation) -> list[str]:
    layout, design = estimation.layout, estimation.layout.design["method"]
    notes = []
    if layout.selected:
        notes.append("The indices describe a selection of the sample, not the stated distribution.")
    if estimation.method.name == "given-data" and design != "sobol":
        notes.append(
            f"The design is {design}, not sobol, so these are given-data estimates of the "
            "first-order index. The method emulator gives total indices too."
        )
    if estimation.method.on_draws and design == "sobol":
        notes.append("Only the rows A and B of each block are used: they are independent draws.")
    correlated = {name for pair in layout.design.get("correlations") or () for name in pair[:2]}
    for name, members in layout.factors.items():
        if len(correlated & set(members)) > 1:
            notes.append(
                f"{name} is one factor, because its parameters are correlated. "
                "The method shapley gives each a share."
            )
    if estimation.method.name in ("pawn", "delta", "rbd-fast", "rsa") and (pair := aliased(layout)):
        notes.append(
            f"In these {len(layout.rows):,} rows of the sequence, {pair[0]} partly predicts "
            f"{pair[1]}, so its estimate can include the effect of {pair[1]}. "
            "The method given-data allows for that."
        )
    if estimation.method.ungrouped and len(layout.factors) > len(layout.design["factors"]):
        notes.append(
            "The method has no index for a group, so each parameter has its own."
            + " That of a correlated one includes effects of the others." * bool(correlated)
        )
    if estimation.method.name == "rsa":
        notes.append(
            "The statistic is about 0.17 for a parameter with no effect, if draws are "
            "independent. For any other it grows with N, so it ranks parameters and is no share."
        )
    if design == "table":
        notes += chain_note(layout, estimation.method.bounded)
        if not estimation.method.emulated and (names := _dependent_columns(estimation)):
            notes.append(
                f"{names} are correlated in the table, so each one's index includes the other's "
                "effect. The method shapley gives shares that sum to 1."
            )
    if design == "morris" and (levels := layout.design["levels"]) > MOST_MORRIS_LEVELS:
        notes.append(
            f"With {levels} levels every step is {levels / 2 / (levels - 1):.0%} of the range, so "
            "an effect that repeats over half the range is hidden, however large it is. Before you "
            "drop a parameter, check with `levels: 4`, or with the emulator on a qmc sample."
        )
    if estimation.method.name == "morris" and any(len(m) > 1 for m in layout.factors.values()):
        notes.append("A group's effects have no sign, so its mu and sigma are undefined.")
    return notes


def _dependent_columns(estimation: Estimation) -> str:
    """The first pair in different factors whose correlation is too large for chance."""
    values, factors = estimation.layout.values, estimation.layout.factors
    rows = estimation.layout.rows[:, 0]
    limit = max(0.2, 4 * math.sqrt(draws_per_independent_one(estimation.layout, rows) / len(rows)))
    for one, other in itertools.combinations(factors.values(), 2):
        for a, b in itertools.product(one, other):
            if is_number(values[a]) and is_number(values[b]):
                with np.errstate(all="ignore"):
                    if abs(np.corrcoef(values[a], values[b])[0, 1]) > limit:
                        return f"{a} and {b}"
    return ""
