"""Which parameters matter."""

from __future__ import annotations

import itertools
import re
from typing import TYPE_CHECKING

import numpy as np

from sweep.errors import InputError
from sweep.reporting import index_methods, measures, text, wording
from sweep.reporting.document import Block, Picture, Table
from sweep.reporting.figures import responses, sensitivity, tornado
from sweep.reporting.measures import MEASURES
from sweep.reporting.sections import findings, index_tables, methods
from sweep.reporting.sections.chapter import Chapter, Pointers, cite_all, say
from sweep.reporting.sections.findings import Found
from sweep.reporting.view import NO_UNIQUE_SOLUTION

if TYPE_CHECKING:
    import xarray as xr

    from sweep.reporting.view import Cell, View

_MOST_CELLS = 6
_TOO_WIDE_TO_ADD = 0.15
_KEYBOARD = re.compile(r" ?The method \w+ gives [^.]*\.")
_CODED = re.compile(r"\bS[1T]\b")


def _explained(found: Found) -> str:
    """How much first-order indices leave out, where they are all that a reader gets."""
    if measures.shown(found[0][2]) != ["S1"] or index_methods.are_correlated(found[0][2]):
        return ""
    sums = sorted(float(result["S1"].sum().clip(0, 1)) for _, _, result in found)
    span = " to ".join(dict.fromkeys(f"{sums[end]:.0%}" for end in (0, -1)))
    rest = "; the rest is interaction" * (sums[0] < 0.95)
    return f" One at a time, the parameters explain about {span} of the variance{rest}."


def _precision(view: View, found: Found) -> str:
    first = found[0][2]
    names = [m for m in measures.shown(first) if MEASURES[m].share and f"{m}_low" in first]
    if not names:
        return ""
    widths = [(r[f"{m}_high"] - r[f"{m}_low"]).values / 2 for _, _, r in found for m in names]
    if not np.isfinite(widths).any():
        return "The sample is too small for intervals."
    widest = float(np.nanmax(widths))
    stated = f"The widest {measures.confidence(first)} interval is ±{text.number(widest, 2)}"
    if not all(view.indices(output).attrs["enough"] for output, _, _ in found):
        stated += ", so the sample is too small to rank parameters that lie close together"
    if "q2" not in first:
        return f"{stated}.{_explained(found) * (widest < _TOO_WIDE_TO_ADD)}"
    worst = np.floor(1000 * np.nanmin([float(result["q2"]) for _, _, result in found])) / 10
    return (
        f"These indices are emulated. At points that it was not fitted to, the emulator predicts "
        f"at least {worst:g}% of each output's variance. {stated}."
    )


def _caveats(view: View, results: list[xr.Dataset]) -> list[str]:
    """What the analysis says of failures and of the design, for the output that lost most."""
    worst = min(results, key=lambda result: int(result["used"].min()))
    treatment = worst.attrs["treatment"].removeprefix("No point failed.").strip()
    remarks = [treatment, *worst.attrs["notes"]]
    if view.count(*NO_UNIQUE_SOLUTION) and not view.failed:
        treatment = treatment.replace("points failed", "points have no unique stable solution")
        remarks[0] = treatment.replace("a failed point", "such a point")
        if int(worst["used"].min()) == view.solved:
            remarks = [note for note in remarks[1:] if "points have no value" not in note]
            remarks += [f"The indices describe only the {view.solved:,} determinate points."]
    elif view.count(*NO_UNIQUE_SOLUTION):
        remarks[0] = treatment.replace("points failed", "points failed or are not determinate")
        remarks[0] = remarks[0].replace("a failed point", "such a point")
    if len({result.attrs["treatment"] for result in results}) > 1:
        remarks.insert(
            0, f"The fewest values remain for {view.labels[worst.attrs['output']].phrase}."
        )
    # Two speak to the person at the keyboard, and the first page has the audit's.
    unsaid = ("The dimension", "The design is", *view.warnings)
    kept = (_KEYBOARD.sub("", remark) for remark in remarks if not remark.startswith(unsaid))
    spelt = (_CODED.sub(lambda m: f"the {MEASURES[m[0]].name}", remark) for remark in kept)
    return [wording.relabelled(view, remark) for remark in spelt]


def _figures(chapter: Chapter, outputs: list[str], dims: list[str], tag: str) -> Pointers:
    """Of outputs whose indices have one method."""
    view = chapter.view
    numbers = [name for name in outputs if name in chapter.numbers][:6]
    paths = [name for name in outputs if name in chapter.paths][:6]
    if chapter.stochastic:
        drawn = chapter.draw(f"drivers{tag}", sensitivity.drivers, outputs=outputs)
        return [(drawn, "shows them side by side")]
    figures: Pointers
    if view.method == "oat":
        drawn = chapter.draw("tornado", tornado.tornado, outputs=numbers) if numbers else []
        figures = [(drawn, "shows the swings")]
    else:
        shown, by = numbers or paths, dims[0] if len(dims) == 1 else None
        shown = shown[: max(6 // view.size(dims), 1)] if by else shown
        drawn = chapter.draw(f"indices{tag}", sensitivity.bars, outputs=shown, by=by)
        figures = [(drawn, "shows the ranking")]
    if paths:
        drawn = chapter.draw(f"indices-over-time{tag}", sensitivity.over_time, outputs=paths)
        over = dict.fromkeys(view.labels[d].phrase for name in paths for d in view.own_dims(name))
        figures.append((drawn, f"shows the indices by {text.listing(over)}"))
    if numbers and (curves := view.curves()):
        drawn = chapter.draw(
            f"indices-over-grid{tag}", sensitivity.over_time, outputs=numbers, x=curves[0]
        )
        figures.append((drawn, f"shows the indices against {view.labels[curves[0]].inline}"))
    # An emulator's fit says more than a trace, which would take a new fit at each size.
    if view.method not in ("oat", "fast") and not tag and "q2" not in view.indices(outputs[0]):
        drawn = chapter.draw(
            "convergence",
            sensitivity.convergence,
            outputs=(numbers or paths)[:2],
            method=view.methods.get(outputs[0]),
        )
        figures.append((drawn, "shows their convergence as the sample grows"))
    return figures


def _effects(chapter: Chapter, found: Found) -> Pointers:
    numbers = list(dict.fromkeys(name for name, _, _ in found if name in chapter.numbers))
    drawn = chapter.draw("effects", responses.response, outputs=numbers[:3]) if numbers else []
    return [(drawn, "shows the direction and shape of the main effects")]


def _found(view: View, outputs: list[str], cells: list[Cell]) -> tuple[Found, list[str]]:
    """The indices that are defined, and sentences on the others."""
    found: Found = []
    undefined: dict[str, list[str]] = {}
    for output, cell in itertools.product(outputs, cells):
        result = view.at(view.indices(output), view.hold(view.grid, list(cell)) | cell)
        if result[measures.leading(result)].notnull().any():
            found.append((output, cell, result))
        else:
            name = view.labels[output].phrase + (f" ({view.name(cell)})" if cell else "")
            undefined.setdefault(str(result["reason"].values), []).append(name)
    return found, [
        f"The indices of {text.listing(names)} are undefined: {why}."
        for why, names in undefined.items()
    ]


def blocks(chapter: Chapter) -> list[Block]:
    view = chapter.view
    outputs = [*chapter.numbers, *chapter.paths]
    if not view.sample or not outputs:
        return []
    dims = view.varied if view.size(view.varied) <= _MOST_CELLS else []
    try:
        missed = index_methods.choose(view, outputs)
        found, missing = _found(view, outputs, view.cells(dims))
    except InputError as refusal:
        return [*say(f"No sensitivity indices are given. {wording.relabelled(view, str(refusal))}")]
    if not found:
        return [*say(*missing)]
    held, home = view.hold(view.grid, dims), view.hold(dims)
    groups: dict[str, Found] = {}
    for entry in sorted(found, key=lambda entry: "q2" not in entry[2]):
        groups.setdefault(entry[2].attrs["method"], []).append(entry)
    place = view.where(held | home)
    opening = [f"The findings here are for the case {place}." * bool(place)]
    paragraphs: list[Block] = []
    exhibits: list[Table | Picture] = []
    said: set[str] = set()
    for position, group in enumerate(groups.values()):
        tag, names = "-2" * position, list(dict.fromkeys(name for name, _, _ in group))
        table = index_tables.indices(chapter, group, view.where(held), tag)
        pairs = index_tables.pairs(chapter, group)
        pointers: Pointers = [([table], "gives the indices")]
        pointers += [(pairs, "lists the largest interactions")]
        pointers += _figures(chapter, names, dims, tag)
        pointers += [] if position else _effects(chapter, found)
        caveats = [c for c in _caveats(view, list(map(view.indices, names))) if c not in said]
        said.update(caveats)
        technical = [c for c in caveats if c.startswith(("The emulator is", "There the"))]
        methods.note_indices(chapter.shared, group[0][2], technical)
        caveats = [c for c in caveats if c not in technical]
        if "q2" not in group[0][2] and missed:
            poor = text.listing(view.labels[name].named for name in missed)
            caveats.insert(0, f"No emulator fits {poor} well enough to give total indices.")
        paragraphs += say(
            *(["The other outputs have first-order indices only."] if position else opening),
            *findings.leading(view, [entry for entry in group if entry[1] == home]),
            findings.idle(view, group),
            *(() if position else missing),
        )
        chapter.indices.update({name: result for name, cell, result in group if cell == home})
        paragraphs += say(_precision(view, group), *caveats, cite_all(pointers))
        exhibits += [one for some, _ in pointers for one in some]
    return [*paragraphs, *exhibits]
