"""How far the parameters must move to reverse a verdict."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.reporting import text
from sweep.reporting.document import Panel, Row, Table
from sweep.reporting.sections.chapter import Chapter

if TYPE_CHECKING:
    from sweep.analysis import Verdict
    from sweep.reporting.view import View

_MOST_ROWS = 8
_MOST_MOVES = 3


def _distance(view: View, name: str, value: Any) -> float:
    """From the baseline, in ranges of the parameter. Another label is a whole range away."""
    base = view.baseline_value(name)
    if not view.continuous(name) or not isinstance(base, int | float):
        return 1
    scale = np.log if view.logarithmic(name) and base > 0 else np.asarray
    return float(abs(scale(value) - scale(base)) / (np.ptp(scale(view.values(name))) or 1))


def nearest_first(view: View, verdict: Verdict) -> dict[str, Any]:
    """Each parameter that reverses the verdict alone, with the closer of its values."""
    found = {
        name: min(values, key=lambda value: _distance(view, name, value))
        for name, ends in verdict.breakdown.items()
        if (values := [end for end in ends if end is not None])
    }
    return dict(sorted(found.items(), key=lambda item: _distance(view, *item)))


def shown(view: View, name: str, value: Any) -> str:
    """A value with the digits that it takes to tell it from the baseline."""
    base = view.baseline_value(name)
    digits = 3
    if isinstance(value, float) and isinstance(base, int | float) and value and value != base:
        digits = int(np.clip(np.log10(max(abs(value / (value - base)), 1)) + 2.3, 3, 7))
    return view.labels.value(name, value, digits)


def _move(view: View, name: str, value: Any, *, introduced: bool = False) -> str:
    label, base = view.labels[name], view.baseline_value(name)
    start = "" if base is None else f" from {view.labels.value(name, base, 4)}"
    return (
        f"{label.introduced if introduced else label.inline}{start} to {shown(view, name, value)}"
    )


def sentences(view: View, verdict: Verdict) -> list[str]:
    if not verdict.searched:
        if not verdict.moves or verdict.baseline is False or not view.sample:
            return []
        return [f"The nearest failing point of the design moves {_moves(view, verdict)}."]
    effect = "overturns it" if verdict.baseline else "makes it hold"
    alone, said = nearest_first(view, verdict), []
    if alone:
        name, value = next(iter(alone.items()))
        others = len(alone) - 1
        rest = f", and {text.count(others, 'other parameter')} can do so too" * bool(others)
        said.append(f"Moving only {_move(view, name, value, introduced=True)} {effect}{rest}.")
    else:
        said.append(f"No parameter alone {effect} within its range.")
    if len(verdict.moves) > 1 and alone:
        names = [view.labels[name].inline for name in verdict.moves]
        names[_MOST_MOVES:] = ["others"] * (len(names) > _MOST_MOVES)
        said.append(f"Smaller moves suffice if {text.listing(names)} move together.")
    elif len(verdict.moves) > 1:
        said.append(f"The shortest joint move found takes {_moves(view, verdict)}.")
    elif not alone and not verdict.moves:
        said.append("Nor did the search find a joint move that does.")
    stops = [
        f"{view.labels[name].inline}\u00a0=\u00a0{shown(view, name, end)}"
        for name, ends in verdict.unsolved.items()
        for end in ends
        if end is not None
    ]
    if stops:
        more = f", and at {text.count(len(stops) - 3, 'more such value')}" * (len(stops) > 3)
        said.append(
            f"The model stops solving, with no verdict, at {text.listing(stops[:3])}{more}."
        )
    return said


def _moves(view: View, verdict: Verdict) -> str:
    moves = [_move(view, name, end) for name, (_, end) in verdict.moves.items()]
    rest = len(moves) - _MOST_MOVES
    tail = f", with smaller moves in {text.count(rest, 'other')}" if rest > 0 else ""
    return text.listing(moves[:_MOST_MOVES]) + tail


def table(chapter: Chapter, verdicts: dict[int, Verdict]) -> list[Table]:
    view = chapter.view
    rows: list[Row] = []
    abridged = False
    for number, verdict in verdicts.items():
        names = list(dict.fromkeys([*nearest_first(view, verdict), *verdict.moves]))
        if not verdict.searched or not names:
            continue
        state = "holds" if verdict.baseline else "fails"
        rows.append(Panel(f"Claim {number}, which {state} at the baseline"))
        abridged |= len(names) > _MOST_ROWS
        for name in names[:_MOST_ROWS]:
            ends = (*verdict.breakdown.get(name, (None, None)), verdict.moves.get(name, [None])[-1])
            base = view.labels.value(name, view.baseline_value(name), 5)
            cells = [text.MISSING if end is None else shown(view, name, end) for end in ends]
            rows.append([view.labels[name].full, base, *cells])
    if not rows:
        return []
    notes = (
        "Alone: the verdict reverses when only this parameter moves to the value; a dash means "
        "that it does not within the parameter's range. Together: the nearest point with the "
        "other verdict; a dash means that the parameter hardly moves."
    )
    notes += f" A panel has the {_MOST_ROWS} parameters that need to move least." * abridged
    found = Table(
        key=chapter.key("breakdown"),
        caption="Breakdown values",
        header=["Parameter", "Baseline", "Below", "Above", "Together"],
        groups=[("", 2), ("Alone", 2), ("", 1)],
        align="lrrrr",
        rows=rows,
        notes=notes,
    )
    return [found]
