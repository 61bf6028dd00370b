"""Where each claim holds, and where it breaks."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

from sweep.errors import InputError
from sweep.reporting import labels, text, wording
from sweep.reporting.document import Block, Picture, Row, Table
from sweep.reporting.figures import maps
from sweep.reporting.sections import methods
from sweep.reporting.sections.chapter import Chapter, cite, say

if TYPE_CHECKING:
    from sweep.analysis import Verdict
    from sweep.reporting.view import View

_MOST_MAPS = 4
_FEW_POINTS = 12


def _outcome(verdict: Verdict) -> str:
    if not verdict.holds and not verdict.fails:
        return "Unknown"
    if verdict.holds and verdict.fails:
        return "Mixed"
    return ("Holds" if verdict.holds else "Fails") + (" where known" if verdict.unknown else "")


def _table(chapter: Chapter, verdicts: dict[int, Verdict]) -> Table:
    sampled = not all(verdict.exact for verdict in verdicts.values())
    rows: list[Row] = []
    for number, verdict in verdicts.items():
        ends = (
            ""
            if verdict.exact
            else text.interval(text.percent(verdict.low), text.percent(verdict.high))
        )
        known = f"{verdict.holds:,} of {verdict.holds + verdict.fails:,}"
        words = wording.claim(chapter.view, verdict.name)
        rows.append(
            [
                str(number),
                words,
                _outcome(verdict),
                known,
                text.percent(verdict.share),
                *([ends] if sampled else []),
            ]
        )
    header = ["", "Claim", "Verdict", "Holds at", "Share", *(["95% interval"] if sampled else [])]
    notes = "Holds at: the points where the claim is true, out of those where it can be evaluated."
    if any(verdict.points < chapter.view.status.size for verdict in verdicts.values()):
        notes += " A claim that compares or pools points of the grid counts each comparison once."
    return Table(
        key=chapter.key("claims"),
        caption="Claims, and the share of the design where each holds",
        header=header,
        align="lllrrc"[: len(header)],
        rows=rows,
        notes=notes,
    )


def _breakdown(view: View, verdict: Verdict) -> list[str]:
    sentences = []
    drivers = [(name, share) for name, share in verdict.drivers.items() if share >= 0.01][:3]
    if len(drivers) > 1 or (drivers and view.sample):
        names = text.listing(f"{view.labels[n].inline} ({text.percent(s)})" for n, s in drivers)
        sentences.append(f"By share of its variance, the verdict depends most on {names}.")
    if found := verdict.rule:
        if found.coverage == found.precision == 1:
            sentences.append(f"In this design it fails exactly when {wording.rule(view, found)}.")
        else:
            sentences.append(
                f"It tends to fail when {wording.rule(view, found)}: {wording.fit(found)}."
            )
    if verdict.nearest:
        point = view.labels.settings(verdict.nearest, 4)
        if verdict.distance == 0:
            sentences.append(f"It fails at the baseline itself{f' ({point})' * (not view.sample)}.")
        else:
            sentences.append(f"The failing point nearest to the baseline has {point}.")
    return sentences


def _account(view: View, verdict: Verdict) -> list[str]:
    known = verdict.holds + verdict.fails
    sentences = (
        [f"The test is: {wording.formula(view, verdict.expression)}."] if verdict.text else []
    )
    if verdict.holds and verdict.fails:
        sentences.append(f"It fails at {verdict.fails:,} of {known:,} points.")
        sentences += _breakdown(view, verdict)
    elif known:
        scope = {1: "", 2: " at both points"}.get(known, f" at all {known:,} points")
        sentences.append(f"It {'holds' if verdict.holds else 'fails'}{scope}.")
    elif verdict.unknown:
        sentences.append("It cannot be judged, since a value that it needs is missing.")
    return sentences + [wording.relabelled(view, note) for note in verdict.notes]


def _map(chapter: Chapter, number: int, verdict: Verdict) -> list[Picture]:
    if not (verdict.holds and verdict.fails) or verdict.points < _FEW_POINTS:
        return []
    drawn = chapter.draw(f"claim-{number}", maps.claim_map, claim=verdict.name)
    caption = f"Where claim {number} holds and where it fails"
    return [dataclasses.replace(picture, caption=caption) for picture in drawn]


def blocks(chapter: Chapter) -> list[Block]:
    view = chapter.view
    verdicts: dict[int, Verdict] = {}
    accounts: list[Block] = []
    pictures: list[Picture] = []
    for number, (name, entry) in enumerate(view.study["claims"].items(), 1):
        named = "" if entry.get("text") else f" ({labels.spoken(name)})"
        opening = text.emphasis(f"Claim {number}{named}.")
        try:
            verdicts[number] = view.verdict(name)
        except InputError as refusal:
            reason = text.plain(str(refusal))
            accounts += say(opening, wording.claim(view, name), "It was not evaluated.", reason)
            continue
        drawn = _map(chapter, number, verdicts[number]) if len(pictures) < _MOST_MAPS else []
        pictures += drawn
        accounts += say(opening, *_account(view, verdicts[number]), cite(drawn, "show", "where"))
    if not verdicts:
        return accounts
    if any(verdict.rule or not verdict.exact for verdict in verdicts.values()):
        methods.note_claims(chapter.shared)
    table = _table(chapter, verdicts)
    symbols = wording.glossary(view, (verdict.expression for verdict in verdicts.values()))
    first = say(
        f"{table.ref} gives the verdict on each claim.", symbols and f"Symbols used: {symbols}"
    )
    return [*first, table, *accounts, *pictures]
