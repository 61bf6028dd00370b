"""Whether a sample is large enough for its indices, and what to do if it is not."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from sweep.analysis.common.parameter_space import Space
from sweep.analysis.sensitivity.estimation import Estimation
from sweep.analysis.sensitivity.estimators.emulated import FEWEST_TRUSTED, MOST_ROWS, TRUSTED_Q2

WANTED_HALF_WIDTH = 0.05
"""Of a share of variance or a distance between distributions, if the study has no `precision`."""
WANTED_MORRIS_SHARE = 0.1
"""Half a Morris interval, over the largest mean absolute effect."""
FEW_ROWS = 1024
USE_SOBOL = "use a sample with `method: sobol`, which needs no emulator"


@dataclass(frozen=True, kw_only=True)
class Sufficiency:
    half: float
    """The widest half-interval. NaN if there is none."""
    advice: str
    enough: bool = False
    trusted: bool = True
    """False if the intervals themselves cannot be relied on."""
    final: bool = False
    """Whether more rows cannot help."""


def sufficiency(space: Space, estimation: Estimation, result: xr.Dataset) -> Sufficiency:
    method, design = estimation.method, estimation.layout.design
    half = _widest(estimation, result)
    if space.info.records.get("audit", {}).get("random"):
        advice = (
            "No N is enough: the model is random, so its noise counts towards the indices of "
            "parameters that do nothing. Fix the model's seed, and run the study again."
        )
        return Sufficiency(half=half, advice=advice, trusted=False, final=True)
    if method.prepare is None:
        advice = "A one-at-a-time design has no sampling error, and shows no interactions."
        return Sufficiency(half=0.0, advice=advice, enough=True, final=True)
    if result[method.measures[0]].isnull().all():
        return Sufficiency(half=math.nan, advice="No index is defined.", trusted=False)
    if not method.bounded:
        other = "a sample with `method: sobol`" if design["method"] == "fast" else "given-data"
        advice = f"{method.title} have no intervals to say whether N is enough; {other} has them."
        return Sufficiency(half=half, advice=advice, trusted=False, final=True)
    morris = method.name == "morris"
    wanted = WANTED_MORRIS_SHARE if morris else design.get("precision") or WANTED_HALF_WIDTH

    def width(half: float) -> str:
        return f"±{100 * half:.0f}% of the largest effect" if morris else f"±{half:.2g}"

    # Methods for draws take two from each Sobol block; N is what the study file says.
    rows = int(estimation.available.max())
    n = max(rows // (2 if design["method"] == "sobol" and method.on_draws else 1), 1)
    final = method.emulated and rows >= MOST_ROWS
    if method.emulated and (doubt := _doubt(result, n, final, design["method"])):
        return Sufficiency(half=half, advice=doubt, trusted=False, final=final)
    if half <= wanted:
        advice = f"N = {n:,} is enough: the widest interval is {width(half)}."
        if method.emulated and design["method"] != "table" and rows < FEW_ROWS:
            # The rule of three: a larger region holds one of the points 19 times in 20.
            advice += (
                " The emulator cannot know of a region that holds no solved point, which can be "
                f"up to {3 / rows:.1%} of the distribution."
            )
        return Sufficiency(half=half, advice=advice, enough=True)
    # An emulator's error falls about as 1/N, and that of a mean as its square root.
    power = 1 if method.emulated and design["method"] != "table" else 2
    needed = 2 ** math.ceil(math.log2(n * min(half / wanted, 1e6) ** power))
    remedy = f"Raise N to about {needed:,}."
    if method.emulated and (final or needed > MOST_ROWS):
        remedy = f"The emulator reads at most {MOST_ROWS:,} rows: {USE_SOBOL}."
    advice = f"N = {n:,} is too small for {width(wanted)}: the widest interval is {width(half)}."
    return Sufficiency(half=half, advice=f"{advice} {remedy}", final=final)


def _widest(estimation: Estimation, result: xr.Dataset) -> float:
    if not estimation.method.bounded:
        return math.nan
    morris = estimation.method.name == "morris"
    names = ["mu_star"] if morris else estimation.method.measures
    halves = [(result[f"{m}_high"] - result[f"{m}_low"]) / 2 for m in names]
    if morris:
        halves = [halves[0] / result["mu_star"].max("parameter")]
    return float(np.fmax.reduce([np.fmax.reduce(h.values, axis=None) for h in halves]))


def _doubt(result: xr.Dataset, n: int, final: bool, design: str) -> str:
    """Why an emulator is not to be trusted, if it is not."""
    used = int(result["used"].where(result["q2"].notnull()).min())
    q2 = float(result["q2"].min())
    other = "take the method sobol" if design == "sobol" else USE_SOBOL
    if used < FEWEST_TRUSTED:
        needed = 2 ** math.ceil(math.log2(2 * FEWEST_TRUSTED * n / used))
        return (
            f"The emulator is not to be trusted with {used} solved points: below "
            f"{FEWEST_TRUSTED}, a good fit can mislead. Raise N to {needed:,}, or {other}."
        )
    if q2 < TRUSTED_Q2:
        return (
            f"The emulator is not to be trusted: at points left out it predicts "
            f"{'as little as ' * (result['q2'].size > 1)}{max(q2, 0):.1%} of the variance, and "
            f"{TRUSTED_Q2:.0%} is needed. The output may jump, or have a long tail. Read the "
            f"intervals and not the estimates, and {'raise N or ' * (not final)}{other}."
        )
    return ""
