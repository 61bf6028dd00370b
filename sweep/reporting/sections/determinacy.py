"""Where the model has one stable solution, many, or none."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sweep.flags import Status
from sweep.reporting import text, wording
from sweep.reporting.document import Block
from sweep.reporting.figures import regions
from sweep.reporting.fluctuations import Fluctuations
from sweep.reporting.sections import methods
from sweep.reporting.sections.chapter import Chapter, cite, say
from sweep.reporting.view import NO_UNIQUE_SOLUTION

if TYPE_CHECKING:
    from sweep.reporting.view import View

_WORDS = {
    Status.INDETERMINATE: ("is indeterminate", "indeterminate points"),
    Status.UNSTABLE: ("has no stable solution", "points without one"),
}


def finding(view: View) -> str:
    """One sentence, or none for a model that is not tested."""
    others = view.count(*NO_UNIQUE_SOLUTION)
    unchecked = (view.study.get("solver") or {}).get("determinacy") is False
    if not others:
        if not Fluctuations(view) or not view.solved or unchecked:
            return ""
        solved = " that was solved" * (view.solved < view.status.size)
        return f"The model has a unique stable solution at every point{solved}."
    judged = view.solved + others
    tested = " that could be tested" * (judged < view.status.size)
    rest = text.listing(
        f"{verb} at {text.percent(view.count(status) / judged)}"
        for status, (verb, _) in _WORDS.items()
        if view.count(status)
    )
    return (
        f"The model has a unique stable solution at {text.percent(view.solved / judged)} of the "
        f"{text.count(judged, 'point')}{tested}, and {rest}."
    )


def boundaries(view: View, *, scored: bool = True) -> list[str]:
    sentences = []
    for status, (verb, what) in _WORDS.items():
        if view.count(status):
            found = view.region(status)
            if wording.describes(found.rule):
                told = wording.tends(view, found.rule, verb, what)
                sentences.append(f"It {told if scored else told.partition(': that region')[0]}.")
            elif found.drivers:
                names = text.listing(view.labels[n].introduced for n in list(found.drivers)[:3])
                sentences.append(f"Whether it {verb} depends most on {names}.")
    return sentences


def at_baseline(view: View, *, unique_too: bool = True) -> str:
    if view.baseline is None or view.baseline["solve_status"].size > 1:
        return ""
    status = Status(int(view.baseline["solve_status"].item()))
    verb = _WORDS.get(status, ("has a unique stable solution",))[0]
    return f"At the baseline it {verb}." if status in [*_WORDS, *[Status.OK] * unique_too] else ""


def blocks(chapter: Chapter) -> list[Block]:
    view = chapter.view
    if not (opening := finding(view)):
        return []
    methods.note_determinacy(chapter.shared)
    if not view.count(*NO_UNIQUE_SOLUTION):
        return [*say(opening, "The design meets no boundary of determinacy, so none is drawn.")]
    drawn = chapter.draw("determinacy", regions.determinacy_map)
    paragraph = say(
        opening,
        at_baseline(view),
        *boundaries(view),
        cite(drawn, "show", "the regions"),
        "All other results are conditional on a unique solution." if view.solved else "",
    )
    return [*paragraph, *drawn]
