"""The first page: what was done, each claim's verdict, what the audit found, and one figure."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from sweep.reporting import text, wording
from sweep.reporting.document import Block, Panel, Picture, Row, Section, Table
from sweep.reporting.sections import breakdown, design, determinacy, overview, verdicts
from sweep.reporting.sections.chapter import Chapter, cite, say

if TYPE_CHECKING:
    from sweep.analysis import Verdict
    from sweep.reporting.view import View

_LEADING = (
    "exhibit",
    "determinacy",
    "claim",
    "frontier",
    "impulses",
    "drivers",
    "indices",
    "tornado",
    "response",
    "paths",
    "heatmap",
    "fan",
)
"""The figures that can stand on the first page, the most telling first."""
_TALLEST = 4.3
"""Inches."""
_HEADER = ("", "Claim", "Verdict", "Value (needed)", "Margin", "Holds at", "Decided by")


def outcome(verdict: Verdict) -> str:
    if not verdict.holds and not verdict.fails:
        return "Unknown"
    # The baseline, or a point that the search found, can contradict every point of the design.
    reversed_somewhere = verdict.searched and bool(verdict.moves)
    holds = verdict.holds or verdict.baseline or reversed_somewhere
    fails = verdict.fails or verdict.baseline is False or reversed_somewhere
    if not (holds and fails):
        return ("Holds" if holds else "Fails") + (" where known" if verdict.unknown else "")
    return {True: "Holds at the baseline", False: "Fails at the baseline", None: "Mixed"}[
        verdict.baseline
    ]


def _deciding(view: View, verdict: Verdict) -> list[str]:
    """The parameter that needs to move least, and the one that explains most of the verdict."""
    flips = list(breakdown.nearest_first(view, verdict))
    moves = verdict.moves if verdict.searched else ()
    return list(dict.fromkeys([*flips[:1], *verdict.drivers, *flips, *moves]))[:2]


def _decided_by(view: View, verdict: Verdict) -> str:
    flips = breakdown.nearest_first(view, verdict)
    return ", ".join(
        view.labels[name].inline
        + (f"\u00a0({breakdown.shown(view, name, flips[name])})" if name in flips else "")
        for name in _deciding(view, verdict)
    )


def _row(view: View, number: int, verdict: Verdict) -> list[str]:
    found = verdicts.deciding_values(view, verdict)
    share = f"{verdict.holds:,} of {verdict.holds + verdict.fails:,}"
    if not verdict.exact:
        share = text.percent(verdict.share) + "\u00a0e" * verdict.emulated
    return [
        str(number),
        wording.claim(view, verdict.name),
        outcome(verdict),
        "{} ({})".format(*found.printed) if found else "",
        verdicts.margin(view, verdict, found),
        share,
        _decided_by(view, verdict),
    ]


def _table(chapters: Sequence[Chapter]) -> list[Table]:
    panels = [
        (chapter, [_row(chapter.view, *entry) for entry in found.items()])
        for chapter in chapters
        if chapter.view.solved and (found := verdicts.judged(chapter.view))
    ]
    if not panels:
        return []
    lines = [row for _, rows in panels for row in rows]
    kept = [i for i in range(len(_HEADER)) if any(row[i] for row in lines)]
    rows: list[Row] = []
    for chapter, own in panels:
        rows += [Panel(chapter.title)] if len(chapters) > 1 else []
        rows += [[row[i] for i in kept] for row in own]
    views = [chapter.view for chapter, _ in panels]
    places = {
        "for a sample, at the baseline": any(view.sample for view in views),
        "for a grid, at the point where the claim is weakest": not all(v.sample for v in views),
    }
    notes = []
    if 4 in kept:
        where = "; ".join(words for words, used in places.items() if used)
        where = f": {where}" if all(places.values()) else where[where.index(",") :]
        notes.append(f"The margin is by how much the claim holds, in its own units{where}.")
    if any(row[4] == "0" for row in lines):
        notes.append("A margin of 0 is a tie, as of a case with a minimum that includes it.")
    if any("at the baseline" in row[2] for row in lines):
        notes.append("A verdict “at the baseline” reverses elsewhere within the ranges.")
    if any("\u00a0(" in row[6] for row in lines):
        notes.append("In brackets, the value at which a parameter alone reverses the verdict.")
    if any(row[5].endswith("e") for row in lines):
        notes.append("e: an emulated share.")
    named = [
        view.labels[name]
        for view in views
        for verdict in verdicts.judged(view).values()
        for name in _deciding(view, verdict)
    ]
    defined = (f"{one.symbol}, {one.phrase}" for one in named if one.words and one.symbol)
    if entries := "; ".join(dict.fromkeys(defined)):
        notes.append(f"Symbols: {entries}.")
    table = Table(
        key=chapters[0].key("summary"),
        caption="The claims and their verdicts",
        header=[_HEADER[i] for i in kept],
        align="".join("llllrrl"[i] for i in kept),
        rows=rows,
        notes=" ".join(notes),
        dense=True,
    )
    return [table]


def _tally(chapters: Sequence[Chapter], table: Table) -> str:
    counts = Counter(
        outcome(verdict).removesuffix(" where known")
        for chapter in chapters
        if chapter.view.solved
        for verdict in verdicts.judged(chapter.view).values()
    )
    words = {
        "Holds": ("holds throughout", "hold throughout"),
        "Holds at the baseline": (
            "holds at the baseline but not throughout",
            "hold at the baseline but not throughout",
        ),
        "Mixed": ("holds only in part", "hold only in part"),
        "Fails at the baseline": ("fails at the baseline", "fail at the baseline"),
        "Fails": ("fails throughout", "fail throughout"),
        "Unknown": ("cannot be judged", "cannot be judged"),
    }
    total = sum(counts.values())
    if len(counts) == 1:
        subject = {1: "The claim", 2: "Both claims"}.get(total, f"All {total} claims")
        return f"{subject} {words[next(iter(counts))][total > 1]} ({table.ref})."
    parts = (
        f"{counts[key]} {forms[counts[key] > 1]}" for key, forms in words.items() if counts[key]
    )
    return f"Of the {total} claims, {text.listing(parts)} ({table.ref})."


def _audit(views: Sequence[View]) -> list[str]:
    records = [found for view in views if (found := view.info.records.get("audit"))]
    checked, differ = (sum(record[key] for record in records) for key in ("checked", "differ"))
    if not checked:
        sentences = ["No audit of the solutions is recorded."]
    else:
        agreed = "It agreed" if checked == 1 else "All agreed"
        sentences = [
            f"An audit solved {text.count(checked, 'point')} again from a cold start.",
            f"At {differ:,} the results differed." if differ else f"{agreed} with the results.",
        ]
        if missing := len(views) - len(records):
            sentences.append(f"No audit is recorded for {missing} of the studies.")
    for view in views:
        sentences += [wording.relabelled(view, warning) for warning in view.warnings]
        unread = (view.info.records.get("audit") or {}).get("unread", ())
        if unsaid := [name for name in unread if not any(name in w for w in view.warnings)]:
            sentences.append(
                f"The model never reads {text.listing(view.labels[n].inline for n in unsaid)}, "
                "so a lack of effect is no evidence of robustness."
            )
    return list(dict.fromkeys(sentences))


def _models(views: Sequence[View]) -> str:
    names = list(dict.fromkeys(map(design.model_name, views)))
    noun = "model" if len(names) == 1 else "models"
    return f"This appendix tests the {noun} {text.listing(names)}."


def _scope(chapters: Sequence[Chapter]) -> list[str]:
    views = [chapter.view for chapter in chapters]
    if len(views) == 1:
        (view,) = views
        found = [design.layout(view), design.progress(view), determinacy.finding(view)]
        if found[2] and not view.failed and "unfinished" not in found[1]:
            del found[1]
        return [
            _models(views),
            text.prose(view.study["description"]),
            *found,
            determinacy.at_baseline(view, unique_too=False),
            *determinacy.boundaries(view, scored=False)[:1],
        ]
    points, solved = sum(v.status.size for v in views), sum(v.solved for v in views)
    sentences = [
        _models(views),
        f"The {len(views)} studies have {points:,} points, "
        f"{'all' if solved == points else f'{solved:,}'} of them solved.",
    ]
    for chapter in chapters:
        if chapter.view.solved < chapter.view.status.size:
            progress = text.lower_first(design.progress(chapter.view))
            sentences.append(f"In {text.emphasis(chapter.title)}, {progress}")
    return sentences


def _leading(chapters: Sequence[Chapter]) -> tuple[Chapter, Picture] | None:
    drawn = [
        (_LEADING.index(kind), picture.figure.get_figheight() > _TALLEST, chapter, picture)
        for chapter in chapters
        for name, picture in chapter.pictures.items()
        if (kind := name.rstrip("-0123456789")) in _LEADING
    ]
    # The author's first figure stands there whatever its size, if it is the first study's.
    ranked = sorted(
        drawn, key=lambda one: (one[1] and (one[0] > 0 or one[2] is not chapters[0]), one[0])
    )
    others = ((chapter, picture) for chapter in chapters for picture in chapter.pictures.values())
    return ranked[0][2:] if ranked else next(others, None)


def _without(section: Section, picture: Picture) -> Section:
    blocks = [block for block in section.blocks if block is not picture]
    return replace(
        section, blocks=blocks, sections=[_without(s, picture) for s in section.sections]
    )


def put_first(chapters: Sequence[Chapter], studies: Sequence[Section]) -> list[Section]:
    """The summary, and then the studies without the figure that it takes from them."""
    views, tables = [chapter.view for chapter in chapters], _table(chapters)
    pictures = []
    if found := _leading(chapters):
        chapter, picture = found
        studies = [_without(section, picture) for section in studies]
        source = f" From the study {text.emphasis(text.sentence(chapter.title))}"
        pictures = [replace(picture, notes=(picture.notes + source * (len(views) > 1)).strip())]
    notes = (
        text.sentence(text.prose(n)) for view in views for n in view.info.model.get("notes", ())
    )
    outputs = [] if tables or len(chapters) > 1 else overview.table(chapters[0])
    blocks: list[Block] = [
        *say(*_scope(chapters)),
        *say(
            *(_tally(chapters, table) for table in tables),
            cite(outputs, "give", "the main results"),
            design.off_centre(views[0]) if outputs else "",
            *_audit(views),
        ),
        *say(*dict.fromkeys(notes)),
        *tables,
        *outputs,
        *pictures,
    ]
    return [Section("Summary", blocks, own_page=True), *studies]
