"""The closing sections: the methods used, and their sources."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sweep.reporting import measures, text
from sweep.reporting.document import Block, References, Section
from sweep.reporting.sections.chapter import Shared, say

if TYPE_CHECKING:
    import xarray as xr

_BLANCHARD_KAHN = (
    "Blanchard, O. J. and C. M. Kahn (1980). The solution of linear difference models under "
    "rational expectations. Econometrica 48, 1305–1311."
)


def note_indices(shared: Shared, result: xr.Dataset, remarks: Sequence[str]) -> None:
    sources = [text.plain(source) for source in result.attrs["references"]]
    shared.references.update(re.sub(r"(?<=\d)-(?=\d+\.$)", "–", source) for source in sources)
    names = measures.shown(result)
    sentences = [text.emphasis(text.sentence(result.attrs["title"])), measures.explained(names)]
    if sources:
        sentences.append(f"See {text.listing(map(_short, sources))}.")
    sentences += [text.plain(result.attrs.get("intervals", "")), *remarks]
    shared.methods[result.attrs["method"]] = " ".join(filter(None, sentences))


def _short(source: str) -> str:
    """`Saltelli et al. (2010)`, from a reference that starts with its authors and year."""
    authors, year, _ = re.split(r" (\(\d{4}\))", source, maxsplit=1)
    others, _, last = authors.partition(" and ")
    first = authors.split(",")[0]
    if others.count(",") > 1:
        return f"{first} et al. {year}"
    return f"{first} and {last.split()[-1]} {year}" if last else f"{first} {year}"


def note_claims(shared: Shared) -> None:
    shared.methods["claims"] = (
        f"{text.emphasis('Claims.')} Each claim is evaluated wherever the values that it needs "
        "exist. Its share weights those points equally, so over a sample it estimates the "
        "probability under the stated distributions; the interval is Wilson's, for an effective "
        "number of independent draws. A rule for where it fails describes the design and proves "
        "nothing; over a sample it is scored on draws that it was not fitted to. Nearness to the "
        "baseline is measured in units of each parameter's range."
    )


def note_search(shared: Shared) -> None:
    shared.methods["search"] = (
        f"{text.emphasis('Breakdown values.')} Each sampled parameter is moved alone from the "
        "baseline, within its range, until the verdict reverses. The nearest reversal moves all "
        "of them at once; it is found by a local search and confirmed by solving the model there. "
        "These solves are not among the design's points."
    )


def note_determinacy(shared: Shared) -> None:
    shared.references.add(_BLANCHARD_KAHN)
    shared.methods["determinacy"] = (
        f"{text.emphasis('Determinacy.')} At each point the model is linearised around its steady "
        "state and tested by the conditions of Blanchard and Kahn (1980). It is indeterminate if "
        "many stable paths solve it, and has no stable solution if none does."
    )


def closing(shared: Shared, reproduction: Sequence[Block]) -> list[Section]:
    described = [block for words in shared.methods.values() for block in say(words)]
    title = "Methods and reproduction" if described else "Reproduction"
    sections = [Section(title, [*described, *reproduction])]
    if shared.references:
        sections.append(Section("References", [References(sorted(shared.references))]))
    return sections
