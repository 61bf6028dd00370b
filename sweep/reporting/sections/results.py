"""The outputs themselves: what stands out, with their tables and figures."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sweep.reporting import text, wording
from sweep.reporting.document import Block, Picture, Table
from sweep.reporting.figures import impulses, maps, profiles, responses
from sweep.reporting.fluctuations import Fluctuations
from sweep.reporting.sections import chosen, moments, values
from sweep.reporting.sections.chapter import Chapter, Pointers, cite, cite_all, say
from sweep.reporting.view import Cell, View

_MOST_PANELS = 6
_FEW_POINTS = 6


def _finding(view: View, output: str, *, first: bool) -> str:
    """Where the baseline lies in a sample, or how an output moves over a grid."""
    label, home = view.labels[output], view.hold(view.grid)
    numbers = view.cube[output].isel(home if view.sample else {}).values
    if not np.isfinite(numbers).any():
        return ""
    if not view.varies(output):
        value = wording.amount(label, round(float(np.nanmedian(numbers)), 9), 4)
        return f"The value of {label.named} is {value} at every solved point."
    if view.drawn:
        return _in_sample(view, output, home, numbers[np.isfinite(numbers)], first)
    if view.sample:
        return ""
    if curves := view.curves():
        return _along(view, output, curves[0], home)
    low, high = (
        view.name(dict(zip(view.grid, map(int, np.unravel_index(at, numbers.shape)), strict=True)))
        for at in (np.nanargmin(numbers), np.nanargmax(numbers))
    )
    ends = [wording.amount(label, end) for end in (np.nanmin(numbers), np.nanmax(numbers))]
    low, high = (f"for {case}" if ends[0].endswith(")") else f"({case})" for case in (low, high))
    return f"The cases take {label.named} from {ends[0]} {low} up to {ends[1]} {high}."


def _in_sample(view: View, output: str, home: Cell, numbers: np.ndarray, first: bool) -> str:
    label, where = view.labels[output], view.name(home)
    low, high = np.quantile(numbers, [0.05, 0.95])
    low, high = text.number(low, 3), wording.amount(label, high)
    sentence = f"For {label.named} that range is {low} to {high}"
    if first:
        subject = label.named + f" ({where})" * bool(where)
        sentence = f"Nine points in ten put {subject} between {low} and {high}"
    if (base := view.at_baseline(output, home)) is None:
        return f"{sentence}."
    below = float((numbers < base).mean())
    place = "is typical" if 0.25 <= below <= 0.75 else f"is above {below:.0%} of them"
    place = f"is below {1 - below:.0%} of them" if below < 0.25 else place
    return f"{sentence}; the baseline, {text.number(float(base), 3)}, {place}."


def _along(view: View, output: str, dim: str, home: Cell) -> str:
    label, x = view.labels[output], view.values(dim)
    held = {other: at for other, at in home.items() if other != dim}
    y = view.cube[output].isel(held).values[np.argsort(x)]
    x, y = np.sort(x)[np.isfinite(y)], y[np.isfinite(y)]
    if len(y) < 2:
        return ""
    where = view.where(held)
    opening = f"As {view.labels[dim].inline} rises{f' ({where})' * bool(where)}, there is"
    if turn := responses.turning_point(y):
        return (
            f"{opening} a {turn[1].lower()} in {label.named}, of "
            f"{wording.amount(label, y[turn[0]])} at {view.labels.setting(dim, x[turn[0]], 4)}."
        )
    steps = np.diff(y)
    shape = "steady rise" if (steps > 0).all() else "steady fall" if (steps < 0).all() else "change"
    return (
        f"{opening} a {shape} in {label.named}, from {text.number(y[0], 3)} "
        f"to {wording.amount(label, y[-1])}."
    )


def _figures(chapter: Chapter) -> Pointers:
    view = chapter.view
    figures: Pointers = []
    numbers, paths = chapter.numbers[:_MOST_PANELS], chapter.paths[:_MOST_PANELS]
    curves, spread_out = view.curves(), view.drawn and view.cube.sizes["sample"] >= 10
    if numbers and curves:
        drawn = chapter.draw("response", responses.response, outputs=numbers, x=curves[0])
        figures.append((drawn, f"the outputs against {view.labels[curves[0]].inline}"))
    elif numbers and not view.sample and view.status.size > _FEW_POINTS:
        drawn = chapter.draw("response", responses.response, outputs=numbers)
        figures.append((drawn, "the outputs side by side"))
    if numbers and len(curves) > 1:
        drawn = chapter.draw("heatmap", maps.heatmap, outputs=numbers[:4])
        names = text.listing(view.labels[dim].inline for dim in curves[:2])
        figures.append((drawn, f"the outputs over {names} together"))
    moving = [] if chapter.stochastic else list(filter(view.varies, numbers))
    if moving and view.drawn and view.solved >= 50:
        drawn = chapter.draw("distribution", responses.distribution, outputs=moving)
        figures.append((drawn, "the distributions"))
    if paths and chapter.stochastic and Fluctuations(view).responses:
        figures.append((chapter.draw("impulses", impulses.impulses), "the impulse responses"))
    elif paths:
        own = dict.fromkeys(view.labels[d].phrase for name in paths for d in view.own_dims(name))
        name, kind = ("fan", profiles.fan) if spread_out else ("paths", profiles.paths)
        drawn = chapter.draw(name, kind, outputs=paths)
        figures.append((drawn, f"the results by {text.listing(own)}"))
    return figures


def blocks(chapter: Chapter) -> list[Block]:
    view = chapter.view
    own, left_out = chosen.exhibits(chapter, lambda part: values.tables(part)[1])
    if chapter.stochastic and view.drawn:
        findings, tables = moments.account(chapter)
        summary = cite(tables, "give", "the moments")
        # The study's own outputs, such as derived ones, are in no table of moments.
        if others := [name for name in chapter.numbers if view.role(name) != "output"]:
            spread = values.tables(replace(chapter, numbers=others, chosen=True))[1]
            summary += " " + cite(spread, "summarise", "the other outputs")
            tables += spread
    else:
        outputs = chapter.numbers[:2] if view.solved > _FEW_POINTS else []
        findings = []
        for name in outputs[: 2 if view.sample else 1]:
            findings.append(_finding(view, name, first="Nine" not in "".join(findings)))
        summary, tables = values.tables(chapter)
    if any(isinstance(exhibit, Table) for exhibit in own):
        summary, tables = "", []
    figures = [] if any(isinstance(exhibit, Picture) for exhibit in own) else _figures(chapter)
    pointers = [f"{exhibit.ref} shows {text.lower_first(exhibit.caption)}." for exhibit in own]
    pointers += [summary, cite_all([(drawn, f"shows {what}") for drawn, what in figures])]
    pictures = [picture for drawn, _ in figures for picture in drawn]
    # The responses can fill a page, so they get the first one that starts.
    rest: list[Block] = [*pictures, *tables] if chapter.stochastic else [*tables, *pictures]
    return [*say(*findings, *pointers, *left_out), *own, *rest]
