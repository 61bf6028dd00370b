"""Where each claim holds, and what it takes to overturn it."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING, Any

from sweep import analysis
from sweep.analysis.common.parameter_space import Space
from sweep.errors import InputError
from sweep.reporting import labels, text, wording
from sweep.reporting.binding import Binding, binding
from sweep.reporting.document import Block, Picture, Row, Table
from sweep.reporting.figures import regions
from sweep.reporting.sections import breakdown, methods
from sweep.reporting.sections.chapter import Chapter, cite, cite_all, say
from sweep.study import expression

if TYPE_CHECKING:
    from sweep.analysis import Verdict
    from sweep.reporting.view import View

_MOST_MAPS = 4
_FEW_POINTS = 12
_LISTED_POINTS = 4
"""A claim over no more points of a grid than this has its values at each."""


def judged(view: View) -> dict[int, Verdict]:
    """The claims that can be evaluated, by their numbers."""
    verdicts = {}
    for number, name in enumerate(view.study["claims"], 1):
        try:
            verdicts[number] = view.verdict(name)
        except InputError:
            continue
    return verdicts


def deciding_values(view: View, verdict: Verdict) -> Binding | None:
    """In a sample, at the baseline. On a grid, where they are least in the claim's favour."""
    if not view.sample:
        return binding(view.space, verdict.expression, {})
    if view.baseline is None or verdict.baseline is None:
        return None
    home = {dim: view.home(dim) for dim in view.varied}
    cell = {dim: at for dim, at in home.items() if view.is_baseline({dim: at})}
    return binding(Space.open(view.baseline), verdict.expression, cell)


def margin(view: View, verdict: Verdict, found: Binding | None) -> str:
    """At the point of `deciding_values`."""
    value = verdict.margin
    if not view.sample:
        value = float(analysis.margins(view.cube, verdict.name).min())
    value = found.margin if found else value
    return text.number(value, 2) if math.isfinite(value) else ""


def _is_of_status(verdict: Verdict) -> bool:
    return list(expression.names(expression.parse(verdict.expression))) == ["solve_status"]


def _each_value(view: View, verdict: Verdict) -> str:
    """The values at every point of a grid that has few."""
    truth = analysis.truth(view.cube, verdict.name)
    if any(view.cube.sizes[dim] != size for dim, size in truth.sizes.items()):
        return ""
    cells = view.cells([dim for dim in view.varied if dim in truth.dims])
    found = [(cell, binding(view.space, verdict.expression, cell)) for cell in cells]
    told = {
        wording.place(view, {d: view.values(d)[i] for d, i in cell.items()} | one.where): one.spoken
        for cell, one in found
        if one
    }
    bounds = {bound for _, bound in told.values()}
    if len(bounds) == 1:
        values = text.listing(f"{value} ({place})" for place, (value, _) in told.items())
        return f"The value must be {bounds.pop()}, and is {values}."
    pairs = (f"{value} where it must be {bound} ({at})" for at, (value, bound) in told.items())
    return f"The value is {text.listing(pairs)}." if told else ""


def _tests(chapter: Chapter, verdicts: dict[int, Verdict]) -> Table:
    view = chapter.view
    rows: list[list[str]] = []
    for number, verdict in verdicts.items():
        found = deciding_values(view, verdict)
        place = text.upper_first(wording.place(view, found.where)) if found else ""
        test = wording.formula(view, verdict.expression)
        test = test if re.match(r"\w+\(", test) else text.upper_first(test)
        share = f"{verdict.holds:,} of {verdict.holds + verdict.fails:,}"
        ends = text.interval(text.percent(verdict.low), text.percent(verdict.high))
        ends = "" if verdict.exact else ends + " e" * verdict.emulated
        rows.append([str(number), test, place, share, ends])
    header = ["", "Test", "Weakest at", "Holds at", "95% interval"]
    kept = [i for i in range(len(header)) if any(row[i] for row in rows)]
    notes = ["Holds at: the points where the claim is true, out of those where it can be judged."]
    if any(verdict.points < view.status.size for verdict in verdicts.values()):
        notes.append("A claim that compares or pools points of the grid counts each case once.")
    if any(verdict.emulated for verdict in verdicts.values()):
        notes.append("e: the interval is emulated.")
    if 2 in kept:
        notes.append("Weakest at: where the summary takes its value and margin.")
    if symbols := wording.glossary(view, (verdict.expression for verdict in verdicts.values())):
        notes.append(f"Symbols: {symbols}")
    body: list[Row] = [[row[i] for i in kept] for row in rows]
    return Table(
        key=chapter.key("claims"),
        caption="The test of each claim",
        header=[header[i] for i in kept],
        align="".join("lllrl"[i] for i in kept),
        rows=body,
        notes=" ".join(notes),
    )


def _at_baseline(view: View, verdict: Verdict, found: Binding | None) -> str:
    if verdict.baseline is None or (not view.sample and verdict.points == 1):
        return ""
    if not view.sample:
        mixed = verdict.holds and verdict.fails
        return f"It {'holds' if verdict.baseline else 'fails'} at the baseline." if mixed else ""
    values = " where the value is {} and must be {}".format(*found.spoken) if found else ""
    values = values and f",{values}"
    return f"It {'holds' if verdict.baseline else 'fails'} at the baseline{values}."


def _extent(view: View, verdict: Verdict, found: Binding | None) -> list[str]:
    known = verdict.holds + verdict.fails
    if not known:
        return ["It cannot be judged, since a value that it needs is missing."]
    if not verdict.fails:
        which = "with a value" if verdict.unknown else "of the design"
        return [f"It holds at all {known:,} points {which}."] if view.sample else []
    weakest = ""
    if found and not view.sample:
        place = wording.place(view, found.where)
        at = f" At its weakest ({place}) the" if place else " The"
        weakest = "{} value is {} and must be {}.".format(at, *found.spoken)
    if not view.sample and 1 < verdict.points <= _LISTED_POINTS:
        weakest = f" {_each_value(view, verdict)}".rstrip() or weakest
    if not verdict.holds:
        scope = {1: "", 2: " at both points"}.get(known, f" at all {known:,} points")
        return [f"It fails{scope}.{weakest}"]
    extent = f"{verdict.fails:,} of {known:,} points"
    if view.drawn and known >= 100:
        extent = f"{text.percent(verdict.fails / known)} of the points"
    sentences = [f"Over the design it fails at {extent}.{weakest}"]
    if _is_of_status(verdict):
        return sentences
    if wording.describes(verdict.rule):
        sentences.append(f"It {wording.tends(view, verdict.rule, 'fails', 'failures')}.")
    elif drivers := list(verdict.drivers)[:3]:
        names = text.listing(view.labels[name].introduced for name in drivers)
        sentences.append(f"The verdict depends most on {names}.")
    return sentences


def _remarks(view: View, verdict: Verdict) -> list[str]:
    """The analysis's own notes, but for those that the first page or a table already gives."""
    said: list[Any] = [*view.warnings, "It counts as holding"]
    kept = (note for note in verdict.notes if not note.startswith(tuple(said)))
    return [wording.relabelled(view, note) for note in kept]


def _map(chapter: Chapter, number: int, verdict: Verdict) -> list[Picture]:
    if not (verdict.holds and verdict.fails) or verdict.points < _FEW_POINTS:
        return []
    if _is_of_status(verdict) and "determinacy" in chapter.pictures:
        return []
    caption = f"Where claim {number} holds and where it fails"
    return chapter.draw(f"claim-{number}", regions.claim_map, caption, claim=verdict.name)


def blocks(chapter: Chapter) -> list[Block]:
    view, verdicts = chapter.view, judged(chapter.view)
    accounts: list[Block] = []
    pictures: list[Picture] = []
    for number, (name, entry) in enumerate(view.study["claims"].items(), 1):
        named = "" if entry.get("text") else f" ({labels.spoken(name)})"
        opening = [text.emphasis(f"Claim {number}{named}."), wording.claim(view, name)]
        try:
            verdict = view.verdict(name)
        except InputError as refusal:
            accounts += say(*opening, "It was not evaluated.", text.plain(str(refusal)))
            continue
        found = deciding_values(view, verdict)
        drawn = _map(chapter, number, verdict) if len(pictures) < _MOST_MAPS else []
        pictures += drawn
        moves = breakdown.sentences(view, verdict)
        sentences = [
            _at_baseline(view, verdict, found),
            *(moves if verdict.searched else ()),
            *_extent(view, verdict, found),
            *(() if verdict.searched else moves),
            *_remarks(view, verdict),
            cite(drawn, "show", "where"),
        ]
        if any(sentences):
            accounts += say(*opening, *sentences)
    if not verdicts:
        return accounts
    if any(verdict.rule or not verdict.exact for verdict in verdicts.values()):
        methods.note_claims(chapter.shared)
    if any(verdict.searched for verdict in verdicts.values()):
        methods.note_search(chapter.shared)
    table, flips = _tests(chapter, verdicts), breakdown.table(chapter, verdicts)
    whole = [str(n) for n, v in verdicts.items() if v.holds and not v.fails and not view.sample]
    reverses = "gives the values at which a verdict reverses"
    unsearched = bool(view.sample) and not any(one.searched for one in verdicts.values())
    first = say(
        cite_all([([table], "states each claim as a test"), (flips, reverses)]),
        _holding(whole, len(view.study["claims"]), any(v.unknown for v in verdicts.values())),
        "No search for breakdown values was made." * unsearched,
    )
    return [*first, *accounts, table, *flips, *pictures]


def _holding(numbers: list[str], total: int, gaps: bool) -> str:
    where = "at every point with a value" if gaps else "at every point"
    if len(numbers) == total:
        return f"{'It holds' if total == 1 else 'All hold'} {where}."
    others = [str(n) for n in range(1, total + 1) if str(n) not in numbers]
    if len(others) < len(numbers):
        noun = "claim" if len(others) == 1 else "claims"
        return f"All but {noun} {text.listing(others)} hold {where}."
    subject = "Claim {} holds" if len(numbers) == 1 else "Claims {} hold"
    return f"{subject.format(text.listing(numbers))} {where}." * bool(numbers)
