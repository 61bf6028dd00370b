"""For the first page of a sample that states no claim: the outputs, and what drives them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sweep.reporting import measures, text, wording
from sweep.reporting.document import Row, Table
from sweep.reporting.figures import profiles
from sweep.reporting.fluctuations import Fluctuations
from sweep.reporting.measures import MEASURES
from sweep.reporting.sections import findings, moments

if TYPE_CHECKING:
    from sweep.reporting.sections.chapter import Chapter
    from sweep.reporting.view import Cell, View


def _leaders(chapter: Chapter, output: str) -> list[str]:
    """Two, if the second counts: the size of a shock often leads, which surprises nobody."""
    if output not in chapter.indices:
        return []
    return findings.leaders_of(chapter.indices[output], least=0.1)[:2]


def _driven_by(chapter: Chapter, output: str) -> str:
    cells = []
    for name in _leaders(chapter, output):
        result = chapter.indices[output]
        index = text.fixed(float(result[measures.leading(result)].sel(parameter=name)), 2)
        mark = "\u00a0e" * bool(result.attrs.get("emulated"))
        cells.append(f"{chapter.view.labels[name].inline}\u00a0({index}{mark})")
    return ", ".join(cells)


def _peak(view: View, output: str) -> Cell:
    """Where a path's median is furthest from its end. Nothing for a number."""
    if not (dims := view.own_dims(output)):
        return {}
    median = profiles.line(view, output, view.hold(view.grid))
    return {dims[0]: int(np.nan_to_num(np.abs(median - median[-1])).argmax())}


def _notes(chapter: Chapter, outputs: list[str], shocks: bool) -> list[str]:
    view, notes = chapter.view, ["The range is the central 90% of the points with a solution."]
    results = [chapter.indices[name] for name in outputs if _leaders(chapter, name)]
    kinds = {
        MEASURES[measures.leading(one)].name + " (e: emulated)" * bool(one.attrs.get("emulated"))
        for one in results
    }
    if kinds:
        shock = "a shock's share of the variance, and " * shocks
        notes.append(f"In brackets, {shock}a parameter's {text.listing(sorted(kinds), 'or')}.")
    if view.own_dims(outputs[0]):
        notes.append("A path is shown where it is furthest from its end; indices cover all of it.")
    named = (view.labels[name] for output in outputs for name in _leaders(chapter, output))
    defined = (f"{one.symbol}, {one.phrase}" for one in named if one.words and one.symbol)
    if entries := "; ".join(dict.fromkeys(defined)):
        notes.append(f"Symbols: {entries}.")
    if held := view.where(view.hold(view.grid)):
        notes.append(f"Held fixed: {held}.")
    return notes


def table(chapter: Chapter) -> list[Table]:
    view, model = chapter.view, Fluctuations(chapter.view)
    outputs = [name for name in chapter.numbers if view.has_values(name)]
    if chapter.stochastic:
        outputs = [name for name in outputs if model.variables_of([name])] or outputs
    outputs = outputs or [name for name in chapter.paths if len(view.own_dims(name)) == 1]
    if not (view.drawn and view.solved and outputs):
        return []
    variables = [model.variables_of([name]) for name in outputs]
    volatility = chapter.stochastic and all(variables)
    lines = []
    for name, variable in zip(outputs, variables, strict=True):
        peak = _peak(view, name)
        centre, low, high = moments.printed(moments.spread(view, name, *peak.values()))
        dates = {dim: view.values(dim)[at] for dim, at in peak.items()}
        title, shock = view.labels[name].heading, ""
        title += f", {wording.place(view, dates)}" * bool(peak)
        if volatility:
            title, main = text.upper_first(model.variable(variable[0])), model.main_shock(*variable)
            if len(model.shocks) > 1 and np.isfinite(share := model.share(variable[0], main)):
                shock = f"{text.upper_first(model.shock(main))} ({share:.0f}%)"
        lines.append([title, centre, text.interval(low, high), shock, _driven_by(chapter, name)])
    centre = "Median" if view.baseline is None else "Baseline"
    header = ["", centre, "Range", "Main shock", "Main parameters"]
    kept = [i for i in range(len(header)) if any(line[i] for line in lines)]
    rows: list[Row] = [[line[i] for i in kept] for line in lines]
    subject = "The standard deviation of each main variable" if volatility else "The main outputs"
    found = Table(
        key=chapter.key("overview"),
        caption=f"{subject}, and what drives {'it' if volatility else 'them'}",
        header=[header[i] for i in kept],
        align="".join("lrlll"[i] for i in kept),
        rows=rows,
        notes=" ".join([moments.kind(view)] * volatility + _notes(chapter, outputs, 3 in kept)),
    )
    return [found]
