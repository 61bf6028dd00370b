"""What the parts of one study's appendix share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from sweep.reporting import labels, text
from sweep.reporting.document import Paragraph, Picture, Table
from sweep.reporting.figures.canvas import Drawing, NothingToDraw, Request
from sweep.reporting.fluctuations import Fluctuations

if TYPE_CHECKING:
    import xarray as xr

    from sweep.reporting.view import View

Pointers = list[tuple[Sequence[Table | Picture], str]]
"""Exhibits, each with what it does: `shows the ranking`."""


@dataclass
class Shared:
    """What an appendix prints once, however many studies use it."""

    baselines: dict[str, tuple[Table, dict[str, str]]] = field(default_factory=dict)
    """For each model, its table of parameters and the values printed there."""
    methods: dict[str, str] = field(default_factory=dict)
    """A paragraph for each method used."""
    references: set[str] = field(default_factory=set)
    models: list[str] = field(default_factory=list)
    """Of each study."""


@dataclass(frozen=True, kw_only=True)
class Chapter:
    view: View
    slug: str
    """Starts the key of every table and figure, and so the figures' file names."""
    numbers: list[str]
    paths: list[str]
    chosen: bool
    """The user named the outputs, so no others are shown."""
    shared: Shared
    pictures: dict[str, Picture] = field(default_factory=dict)
    """Those drawn so far, by their names within the chapter."""
    indices: dict[str, xr.Dataset] = field(default_factory=dict)
    """Those printed so far, in the baseline's cell of the grid."""

    @property
    def title(self) -> str:
        study = self.view.study
        return text.plain(study["title"] or text.upper_first(labels.spoken(study["name"])))

    @cached_property
    def stochastic(self) -> bool:
        """Whether the results are told as those of a stochastic model: moments and responses."""
        return not self.chosen and not Fluctuations(self.view).still

    def key(self, name: str) -> str:
        return f"{self.slug}-{name}"

    def draw(
        self,
        name: str,
        kind: Callable[[View, Request], Drawing],
        caption: str = "",
        **request: Any,
    ) -> list[Picture]:
        """The figure, or nothing where it would be empty."""
        try:
            return [self.keep(name, kind(self.view, Request(**request)), caption)]
        except NothingToDraw:
            return []

    def keep(self, name: str, drawing: Drawing, caption: str = "") -> Picture:
        drawing = replace(drawing, caption=caption or drawing.caption)
        self.pictures[name] = drawing.picture(self.key(name))
        return self.pictures[name]


def say(*sentences: str) -> list[Paragraph]:
    """A paragraph of the sentences that are not empty."""
    joined = " ".join(filter(None, sentences))
    return [Paragraph(joined)] if joined else []


def cite(exhibits: Sequence[Table | Picture], verb: str, what: str) -> str:
    """`Table 3 gives the values.`, or nothing if there is no such table."""
    return cite_all([(exhibits, f"{verb}s {what}")])


def cite_all(pointers: Pointers) -> str:
    """`Table 3 gives the values, Figure 2 shows the paths, and Figure 3 their spread.`"""
    clauses, last = [], ""
    for exhibits, does in pointers:
        verb, _, what = does.partition(" ")
        if exhibits:
            verb = verb if len(exhibits) == 1 else verb.removesuffix("s")
            said = what if verb == last else f"{verb} {what}"
            clauses.append(f"{text.listing(one.ref for one in exhibits)} {said}")
            last = verb
    if len(clauses) > 3:
        shown = [pointer for pointer in pointers if pointer[0]]
        return f"{cite_all(shown[:2])} {cite_all(shown[2:])}"
    *most, final = clauses or [""]
    return f"{', '.join(most)}, and {final}." if most else final and f"{final}."
