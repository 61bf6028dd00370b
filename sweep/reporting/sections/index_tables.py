"""Tables of sensitivity indices."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np

from sweep.reporting import measures, text, wording
from sweep.reporting.document import Panel, Row, Table
from sweep.reporting.measures import MEASURES, show
from sweep.reporting.sections.chapter import Chapter
from sweep.reporting.sections.findings import Found

if TYPE_CHECKING:
    import xarray as xr

    from sweep.reporting.view import Cell, View

_FULL_TABLE = 20
_LONGEST_TABLE = 36
_MOST_PANELS = 6
_SMALL = 0.01
_PLACES = ("Largest", "Second", "Third")
_OF_A_PATH = "The index of a path is the mean over its elements, weighted by variance."


def _title(view: View, output: str, cell: Cell) -> str:
    title = view.title(output, cell)
    if view.own_dims(output):
        return f"{title}, {_whole(view, output)}"
    base = view.at_baseline(output, view.hold(view.grid) | cell)
    if base is None:
        return title
    return f"{title}: {wording.amount(view.labels[output], float(base))} at the baseline"


def _whole(view: View, output: str) -> str:
    return f"over every {text.listing(view.labels[dim].phrase for dim in view.own_dims(output))}"


def _estimate(result: xr.Dataset, name: str) -> list[str]:
    """One factor's measure, and its interval if it has one."""
    if f"{name}_low" not in result:
        return [show(result[name])]
    ends = text.interval(show(result[f"{name}_low"]), show(result[f"{name}_high"]))
    return [show(result[name]), ends + ("†" if ends and result[f"{name}_negligible"] else "")]


def _leaders(chapter: Chapter, found: Found, held: str, tag: str) -> Table:
    """Of many outputs and one measure: a row an output, with its largest indices."""
    view, first = chapter.view, found[0][2]
    lead, places = measures.leading(first), _PLACES[: first.sizes["parameter"]]
    rows: list[Row] = []
    for output, cell, result in found:
        row = [view.title(output, cell)]
        for factor in measures.order(result)[: len(places)]:
            one = result.isel(parameter=factor)
            value, low, high = (float(one.get(lead + end, np.nan)) for end in ("", "_low", "_high"))
            reach = np.maximum((high - low) / 2, 0.01)
            index = text.fixed(value, 2) + f"\u00a0±\u00a0{reach:.2f}" * bool(np.isfinite(reach))
            name = view.labels[str(one["parameter"].values)].short
            row += [name, index] if value >= _SMALL else ["", ""]
        rows.append(row)
    notes = [measures.explained([lead]) + measures.origin(first)]
    if f"{lead}_low" in first:
        notes.append(
            f"± is half the {measures.confidence(first)} interval, or 0.01 if that is more."
        )
    if any("" in row for row in rows if not isinstance(row, Panel)):
        notes.append(f"An index below {_SMALL} is left out.")
    notes += [_OF_A_PATH] * any(view.own_dims(output) for output, _, _ in found)
    return Table(
        key=chapter.key(f"indices-table{tag}"),
        caption=text.upper_first(str(first.attrs["title"])),
        header=["Output", *["Parameter", "Index"] * len(places)],
        groups=[("", 1), *((place, 2) for place in places)],
        align="l" + "lr" * len(places),
        rows=rows,
        notes=" ".join([*notes, *([f"Computed at {held}."] if held else [])]),
        dense=True,
    )


def indices(chapter: Chapter, found: Found, held: str, tag: str) -> Table:
    view, first = chapter.view, found[0][2]
    names, lead = measures.shown(first), measures.leading(first)
    if len(names) == 1 and MEASURES[lead].share and len(found) > _MOST_PANELS:
        return _leaders(chapter, found, held, tag)
    share, bounded = MEASURES[lead].share, f"{lead}_low" in first
    abridge = len(found) * first.sizes["parameter"] > _FULL_TABLE
    rows: list[Row] = []
    omitted, most = False, max(_LONGEST_TABLE // len(found), 3)
    most = 3 if chapter.stochastic and len(found) > 2 else most  # Its figure has the others.
    for output, cell, result in found:
        rows.append(Panel(_title(view, output, cell)))
        floor = _SMALL * (1 if share else float(result[lead].max()))
        for rank, factor in enumerate(measures.order(result)):
            one = result.isel(parameter=factor)
            if abridge and rank and (float(one[lead]) < floor or rank >= most):
                omitted = True
                continue
            cells = [entry for name in names for entry in _estimate(one, name)]
            label = view.labels[str(one["parameter"].values)]
            rows.append([label.full if len(names) < 3 else text.upper_first(label.short), *cells])
    notes = [measures.explained(names) + measures.origin(first)]
    if any("†" in cell for row in rows if not isinstance(row, Panel) for cell in row):
        notes.append("† Not distinguishable from zero.")
    reasons = (np.ravel(result.get("elasticity_reason", "")) for _, _, result in found)
    if why := text.listing(dict.fromkeys(filter(None, itertools.chain(*reasons))), "or"):
        notes.append(f"An elasticity is undefined where {why}.")
    if omitted:
        limit = f"{_SMALL}" if share else f"{_SMALL:.0%} of the largest"
        notes.append(f"Parameters whose {MEASURES[lead].name} is below {limit} are left out.")
        if most < first.sizes["parameter"]:
            notes.append(f"A panel has at most the {most} largest.")
    if any(view.own_dims(output) for output, _, _ in found):
        notes.append(_OF_A_PATH)
    titles = [MEASURES[name].title for name in names]
    pair = ["Estimate", f"{measures.confidence(first)} interval"] if bounded else []
    return Table(
        key=chapter.key(f"indices-table{tag}"),
        caption=text.upper_first(str(first.attrs["title"])),
        header=["Parameter", *(pair * len(names) or titles)],
        groups=[("", 1), *((title, 2) for title in titles)] if bounded else (),
        align="l" + ("rl" if bounded else "r") * len(names),
        rows=rows,
        notes=" ".join([*notes, *([f"Computed at {held}."] if held else [])]),
    )


def pairs(chapter: Chapter, found: Found) -> list[Table]:
    view, first = chapter.view, found[0][2]
    if "S2" not in first or first.sizes["parameter"] < 2:
        return []
    if not view.sample["second_order"] or "q2" in first:
        # Nobody asked for pairs, so only those that matter are worth a table.
        found = [entry for entry in found if entry[2]["S2"].max() >= 5 * _SMALL][:4]
        if not found:
            return []
    rows: list[Row] = []
    for output, cell, result in found:
        couples = itertools.combinations(range(result.sizes["parameter"]), 2)
        values = np.nan_to_num(result["S2"].values)
        rows.append(Panel(_title(view, output, cell)))
        for i, j in sorted(couples, key=lambda pair: -values[pair])[:3]:
            names = [view.labels[name].short for name in result["parameter"].values[[i, j]]]
            rows.append([" and ".join(names), *_estimate(result.isel(parameter=i, other=j), "S2")])
    table = Table(
        key=chapter.key("interactions"),
        caption="The largest interactions",
        header=["Pair", MEASURES["S2"].title, f"{measures.confidence(first)} interval"],
        align="lrl",
        rows=rows,
        notes=f"{measures.explained(['S2'])} † Not distinguishable from zero.",
    )
    return [table]
