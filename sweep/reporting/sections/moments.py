"""The tables of a stochastic model over a sample: moments, and variance by shock."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sweep.reporting import labels, text
from sweep.reporting.document import Row, Table
from sweep.reporting.figures.impulses import MOST_SHOCKS
from sweep.reporting.fluctuations import Fluctuations
from sweep.reporting.sections.chapter import Chapter

if TYPE_CHECKING:
    from sweep.reporting.view import View

_MOST_ROWS = 16
_MOMENTS = {
    "ss": "Steady state",
    "mean": "Mean",
    "std": "Standard deviation",
    "autocorr": "Autocorrelation",
}
_RANGE = "The range is the central 90% of the points with a solution."


def spread(view: View, output: str | None, at: int = 0) -> list[float]:
    """The baseline, or without one the median, and the 5% and 95% quantiles."""
    if output is None:
        return [np.nan] * 3
    cell = view.hold(view.grid) | dict.fromkeys(view.own_dims(output), at)
    values = view.cube[output].isel(cell).values
    values = values[np.isfinite(values)]
    middle, *ends = np.quantile(values, [0.5, 0.05, 0.95]) if len(values) else [np.nan] * 3
    if view.baseline is not None:
        base = view.at_baseline(output, cell)
        middle = np.nan if base is None else base
    return [float(middle), *ends]


def printed(values: list[float]) -> list[str]:
    """With a third decimal below 1, or 0.07 would have one digit."""
    small = 0.1 <= np.nan_to_num(np.abs(values)).max() < 1
    return text.aligned(np.round(values, 10).tolist(), 4 if small else 3)


def _centre(view: View) -> str:
    return "Median" if view.baseline is None else "Baseline"


def kind(view: View) -> str:
    """Which moments they are, as far as the model says."""
    of = " of the variables' logarithms" * bool(view.conventions.get("logarithms"))
    filtered = view.conventions.get("filter")
    return f"First-order theoretical moments{of}{f', {filtered}' if filtered else ''}."


def _held(view: View) -> str:
    held = view.where(view.hold(view.grid))
    return f" Held fixed: {held}." if held else ""


def _moments(chapter: Chapter, variables: list[str]) -> list[Table]:
    view, model = chapter.view, Fluctuations(chapter.view)
    found = {
        which: np.array([spread(view, model.moment(name, which)) for name in variables])
        for which in _MOMENTS
    }
    # The steady state of a linear model is zero by construction.
    found = {which: v for which, v in found.items() if (np.abs(v) > 1e-10).any()}
    if not found:
        return []
    rows: list[Row] = []
    for position, name in enumerate(variables):
        row = [text.upper_first(model.variable(name))]
        for values in found.values():
            centre, low, high = printed(values[position].tolist())
            row += [centre, text.interval(low, high) if low != high else ""]
        rows.append(row)
    notes = f"{kind(view)} {_RANGE}"
    notes += " The mean is of second order." if "mean" in found else ""
    notes += " The autocorrelation is at one lag." if "autocorr" in found else ""
    if any("" in row for row in rows if isinstance(row, list)):
        notes += " A range is blank if its ends agree to the digits shown."
    if any(text.MISSING in row for row in rows if isinstance(row, list)):
        notes += " A dash marks a moment without a value, as with a unit root."
    if len(variables) < len(model.variables):
        notes += f" {len(variables)} of the {len(model.variables)} variables are shown."
    table = Table(
        key=chapter.key("moments"),
        caption="Moments over the sample",
        header=["", *[_centre(view), "Range"] * len(found)],
        groups=[("", 1), *((_MOMENTS[which], 2) for which in found)],
        align="l" + "rl" * len(found),
        rows=rows,
        notes=notes + _held(view),
    )
    return [table]


def _shares(chapter: Chapter, variables: list[str]) -> list[Table]:
    view, model = chapter.view, Fluctuations(chapter.view)
    shares = np.array([[model.share(v, s) for s in model.shocks] for v in variables])
    if len(model.shocks) < 2 or not np.isfinite(shares).any():
        return []
    largest = np.sort(np.argsort(-np.nansum(shares, axis=0), kind="stable")[:MOST_SHOCKS])
    shocks = [model.shocks[i] for i in largest]
    rows: list[Row] = []
    for name in variables:
        found = [spread(view, model.moment(name, f"share_{shock}")) for shock in shocks]
        if np.isfinite(found).any():
            cells = [[text.fixed(value, 0) for value in three] for three in found]
            rows.append([text.upper_first(model.variable(name)), *(cell[0] for cell in cells)])
            rows.append(["", *(text.interval(*cell[1:]) for cell in cells)])
    notes = f"{_centre(view)}, with the range below it. {_RANGE}"
    if len(shocks) < len(model.shocks):
        notes += f" The {len(shocks)} largest of the {len(model.shocks)} shocks are shown."
    table = Table(
        key=chapter.key("variance-shares"),
        caption="Percent of each variable's variance that is due to each shock",
        header=["", *(text.upper_first(model.shock(s).removesuffix(" shock")) for s in shocks)],
        align="l" + "c" * len(shocks),
        dense=len(shocks) > 5,
        rows=rows,
        notes=notes + _held(view),
    )
    return [table]


def _the(words: str) -> str:
    return labels.with_article(text.lower_first(words))


def _findings(view: View, variables: list[str]) -> list[str]:
    """Whose volatility is least certain, and whether each variable's main shock stays the same."""
    model, sentences = Fluctuations(view), []
    spreads = {name: spread(view, model.moment(name, "std")) for name in variables}
    ratios = {name: high / low for name, (_, low, high) in spreads.items() if low > 1e-10}
    if ratios and max(ratios.values()) > 1.01:
        name = max(ratios, key=lambda name: ratios[name])
        centre, low, high = (text.number(value, 3) for value in spreads[name])
        sentences.append(
            f"The least certain volatility is that of {_the(model.variable(name))}: "
            f"nine points in ten put its standard deviation between {low} and {high}, against a "
            f"{_centre(view).lower()} of {centre}."
        )
    stays, cell = {}, view.hold(view.grid)
    for name in variables if len(model.shocks) > 1 else ():
        outputs = [model.moment(name, f"share_{shock}") for shock in model.shocks]
        if all(outputs):
            shares = np.array([view.cube[output].isel(cell).values for output in outputs])
            shares = shares[:, np.isfinite(shares).all(axis=0)]
            if shares.size:
                main = model.shocks.index(model.main_shock(name))
                stays[name] = float((shares.argmax(axis=0) == main).mean())
    if stays:
        name = min(stays, key=lambda name: stays[name])
        variable, shock = model.variable(name), model.shock(model.main_shock(name))
        sentences.append(
            "Each variable has the same main source of variance at every point."
            if stays[name] == 1
            else f"The main source of variance is least settled for {_the(variable)}: "
            f"{_the(shock)} leads at {text.percent(stays[name])} of the points."
        )
    return sentences


def account(chapter: Chapter) -> tuple[list[str], list[Table]]:
    """Sentences on what the tables show, and the tables."""
    view, model = chapter.view, Fluctuations(chapter.view)
    featured = model.featured()
    variables = list(dict.fromkeys([*featured, *model.variables]))[:_MOST_ROWS]
    tables = [*_moments(chapter, variables), *_shares(chapter, featured)]
    return _findings(view, featured), tables
