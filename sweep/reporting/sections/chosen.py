"""The exhibits that the author lists under the study's key `report`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sweep.analysis.tables.query import selected
from sweep.errors import InputError
from sweep.reporting import plotting, text
from sweep.reporting.document import Picture, Table
from sweep.reporting.figures.canvas import NothingToDraw, Request
from sweep.reporting.sections.chapter import Chapter
from sweep.reporting.view import View

_REQUESTED = ("x", "y", "by", "claim", "frontier", "method", "windows")
Tables = Callable[[Chapter], list[Table]]


def exhibits(chapter: Chapter, tables: Tables) -> tuple[list[Table | Picture], list[str]]:
    """The exhibits in the author's order, and a sentence on each that had to be left out."""
    found: list[Table | Picture] = []
    left_out = []
    for number, entry in enumerate(chapter.view.report.get("exhibits", ()), 1):
        try:
            found += _exhibit(chapter, f"exhibit-{number}", entry, tables)
        except InputError as error:
            if not isinstance(error, NothingToDraw) and not chapter.view.is_cut:
                raise InputError(f"Exhibit {number} of the study's `report`: {error}") from None
            left_out.append(f"The study's exhibit {number} is left out. {text.plain(str(error))}")
    return found, left_out


def _exhibit(
    chapter: Chapter, name: str, entry: dict[str, Any], tables: Tables
) -> list[Table] | list[Picture]:
    view, caption = chapter.view, text.prose(entry.get("caption", "")).rstrip(".")
    if "select" in entry:
        view = View(selected(view.cube, entry["select"]).cube)
    outputs = view.named_outputs(entry.get("outputs"))
    if entry["kind"] != "table":
        request = Request(outputs=outputs, **{k: entry[k] for k in _REQUESTED if k in entry})
        return [chapter.keep(name, plotting.draw(view, entry["kind"], request), caption)]
    if paths := [output for output in outputs if view.own_dims(output)]:
        raise InputError(f"A table needs one number a point. Select an element of {paths[0]}.")
    part = replace(
        chapter,
        view=view,
        slug=chapter.key(name),
        numbers=outputs or chapter.numbers,
        chosen=bool(outputs),
    )
    held = view.labels.settings(view.selection(), 4)
    return [
        replace(
            table,
            caption=caption or table.caption,
            notes=f"{table.notes} Held fixed: {held}.".strip() if held else table.notes,
        )
        for table in tables(part)
    ]
