"""Which parameters matter."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np

from sweep.errors import InputError
from sweep.reporting import measures, text, wording
from sweep.reporting.document import Block, Panel, Picture, Row, Table
from sweep.reporting.figures import responses, sensitivity
from sweep.reporting.measures import MEASURES, show
from sweep.reporting.sections import methods
from sweep.reporting.sections.chapter import Chapter, cite, say

if TYPE_CHECKING:
    import xarray as xr

    from sweep.reporting.view import Cell, View

_MOST_CELLS = 6
_FULL_TABLE = 36
_LONGEST_TABLE = 66
_SMALL = 0.01
Found = list[tuple[str, "Cell", "xr.Dataset"]]


def _title(view: View, output: str, cell: Cell) -> str:
    return view.title(output, cell) + (f", {_whole(view, output)}" if view.own_dims(output) else "")


def _whole(view: View, output: str) -> str:
    return f"over every {text.listing(view.labels[dim].phrase for dim in view.own_dims(output))}"


def _estimate(result: xr.Dataset, name: str) -> list[str]:
    """One factor's measure, and its interval if it has one."""
    if f"{name}_low" not in result:
        return [show(result[name])]
    ends = text.interval(show(result[f"{name}_low"]), show(result[f"{name}_high"]))
    return [show(result[name]), ends + ("†" if ends and result[f"{name}_negligible"] else "")]


def _table(chapter: Chapter, found: Found, held: str) -> Table:
    view, first = chapter.view, found[0][2]
    names, lead = measures.shown(first), measures.leading(first)
    share, bounded = MEASURES[lead].share, f"{lead}_low" in first
    abridge = len(found) > 1 and len(found) * first.sizes["parameter"] > _FULL_TABLE
    rows: list[Row] = []
    omitted, most = False, max(_LONGEST_TABLE // len(found), 3)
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
    notes = [measures.explained(names)]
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
        notes.append("The index of a path is the mean over its elements, weighted by variance.")
    titles = [MEASURES[name].title for name in names]
    pair = ["Estimate", f"{measures.confidence(first)} interval"] if bounded else []
    return Table(
        key=chapter.key("indices-table"),
        caption=text.upper_first(str(first.attrs["title"])),
        header=["Parameter", *(pair * len(names) or titles)],
        groups=[("", 1), *((title, 2) for title in titles)] if bounded else (),
        align="l" + ("rl" if bounded else "r") * len(names),
        rows=rows,
        notes=" ".join([*notes, *([f"Computed at {held}."] if held else [])]),
    )


def _pairs(chapter: Chapter, found: Found) -> list[Table]:
    view, first = chapter.view, found[0][2]
    if "S2" not in first or first.sizes["parameter"] < 2:
        return []
    rows: list[Row] = []
    for output, cell, result in found:
        pairs = itertools.combinations(range(result.sizes["parameter"]), 2)
        values = np.nan_to_num(result["S2"].values)
        rows.append(Panel(_title(view, output, cell)))
        for i, j in sorted(pairs, key=lambda pair: -values[pair])[:3]:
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


def _finding(view: View, output: str, cell: Cell, result: xr.Dataset) -> str:
    lead = measures.leading(result)
    first, *second = (result.isel(parameter=factor) for factor in measures.order(result)[:2])

    def shows(one: xr.Dataset) -> bool:
        return float(one[lead]) > 0 and not one.get(f"{lead}_negligible", False)

    def score(one: xr.Dataset) -> str:
        return f"{view.labels[str(one['parameter'].values)].inline} ({show(one[lead])})"

    scope = "; ".join(
        filter(None, [_whole(view, output) * bool(view.own_dims(output)), view.where(cell)])
    )
    opening = f"For {view.labels[output].phrase}{f' ({scope})' * bool(scope)}, the largest"
    finding = f"{opening} {MEASURES[lead].name} is that of {score(first)}"
    if not shows(first):
        return f"{finding}, which cannot be told from zero."
    return finding + "".join(f", then {score(one)}" for one in second if shows(one)) + "."


def _precision(view: View, found: Found) -> str:
    first = found[0][2]
    names = [m for m in measures.shown(first) if MEASURES[m].share and f"{m}_low" in first]
    if not names:
        return ""
    widths = [(r[f"{m}_high"] - r[f"{m}_low"]).values / 2 for _, _, r in found for m in names]
    if not np.isfinite(widths).any():
        return "The sample is too small for intervals."
    widest = float(np.nanmax(widths))
    stated = f"The widest {measures.confidence(first)} interval is ±{text.number(widest, 2)}."
    if widest <= 0.05:
        return stated
    return (
        f"{stated} If intervals shrink with the square root of the sample size, ±0.05 needs a "
        f"sample {text.number((widest / 0.05) ** 2, 2)} times as large."
    )


def _caveats(view: View, results: list[xr.Dataset]) -> list[str]:
    """What the analysis says of failures and of the design, for the output that lost most."""
    worst = min(results, key=lambda result: int(result["used"].min()))
    remarks = [worst.attrs["treatment"], *worst.attrs["notes"]]
    if len({result.attrs["treatment"] for result in results}) > 1:
        remarks.insert(
            0, f"The fewest values remain for {view.labels[worst.attrs['output']].phrase}."
        )
    # These two speak to the person at the keyboard. The table's title names the method.
    printed = (r for r in remarks if not r.startswith(("The dimension", "The design is")))
    return [wording.relabelled(view, remark) for remark in printed]


def _figures(
    chapter: Chapter, outputs: list[str], dims: list[str]
) -> list[tuple[list[Picture], str]]:
    view = chapter.view
    numbers = [name for name in outputs if name in chapter.numbers][:6]
    paths = [name for name in outputs if name in chapter.paths][:6]
    figures = []
    if view.method == "oat":
        if numbers:
            figures.append(
                (chapter.draw("tornado", sensitivity.tornado, outputs=numbers), "the swings")
            )
    else:
        shown, by = numbers or paths, dims[0] if len(dims) == 1 else None
        shown = shown[: max(6 // view.size(dims), 1)] if by else shown
        figures.append(
            (chapter.draw("indices", sensitivity.bars, outputs=shown, by=by), "the ranking")
        )
    if paths:
        drawn = chapter.draw("indices-over-time", sensitivity.over_time, outputs=paths)
        figures.append((drawn, "the indices of each element"))
    if numbers and (curves := view.curves()):
        drawn = chapter.draw(
            "indices-over-grid", sensitivity.over_time, outputs=numbers, x=curves[0]
        )
        figures.append((drawn, f"the indices against {view.labels[curves[0]].inline}"))
    if numbers:
        drawn = chapter.draw("effects", responses.response, outputs=numbers[:3])
        figures.append((drawn, "the direction and shape of the main effects"))
    if view.method != "oat":
        drawn = chapter.draw("convergence", sensitivity.convergence, outputs=(numbers or paths)[:2])
        figures.append((drawn, "how the estimates change as the sample grows"))
    return figures


def blocks(chapter: Chapter) -> list[Block]:
    view = chapter.view
    outputs = [*chapter.numbers, *chapter.paths]
    if not view.sample or not outputs:
        return []
    try:
        results = {output: view.indices(output) for output in outputs}
    except InputError as refusal:
        return [*say(f"No sensitivity indices are given. {wording.relabelled(view, str(refusal))}")]
    dims = view.varied if view.size(view.varied) <= _MOST_CELLS else []
    held = view.hold(view.grid, dims)
    found: Found = []
    undefined: dict[str, list[str]] = {}
    for (output, whole), cell in itertools.product(results.items(), view.cells(dims)):
        result = view.at(whole, held | cell)
        if result[measures.leading(result)].notnull().any():
            found.append((output, cell, result))
        else:
            name = view.labels[output].phrase + (f" ({view.name(cell)})" if cell else "")
            undefined.setdefault(str(result["reason"].values), []).append(name)
    missing = [
        f"The indices of {text.listing(names)} are undefined: {why}."
        for why, names in undefined.items()
    ]
    if not found:
        return [*say(*missing)]
    methods.note_indices(chapter.shared, found[0][2])
    table, pairs = _table(chapter, found, view.where(held)), _pairs(chapter, found)
    figures = _figures(chapter, list(dict.fromkeys(output for output, _, _ in found)), dims)
    home = view.hold(dims)
    leading = [entry for entry in found if entry[1] == home][:4]
    return [
        *say(
            f"{table.ref} gives the indices{f', at {view.where(held)}' * bool(view.where(held))}.",
            *(_finding(view, *entry) for entry in leading),
            cite(pairs, "list", "the largest interactions"),
            *missing,
        ),
        *say(
            *_caveats(view, [results[output] for output, _, _ in found]),
            _precision(view, found),
            *(cite(drawn, "show", what) for drawn, what in figures),
        ),
        table,
        *pairs,
        *(picture for drawn, _ in figures for picture in drawn),
    ]
