"""The closing section: the methods used, their sources, and the commands that reproduce it all."""

from __future__ import annotations

import hashlib
import json
import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.reporting import measures, text
from sweep.reporting.document import Block, Commands, References, Section
from sweep.reporting.sections.chapter import Chapter, Shared, say

if TYPE_CHECKING:
    import xarray as xr

    from sweep.reporting.view import View


def note_indices(shared: Shared, result: xr.Dataset) -> None:
    sources = [text.plain(source) for source in result.attrs["references"]]
    shared.references.update(re.sub(r"(?<=\d)-(?=\d+\.$)", "–", source) for source in sources)
    names = measures.shown(result)
    sentences = [text.emphasis(text.sentence(result.attrs["title"])), measures.explained(names)]
    if sources:
        sentences.append(f"See {text.listing(map(_short, sources))}.")
    if f"{names[0]}_low" in result:
        sentences.append(f"Intervals come from {result.attrs['resamples']} bootstrap resamples.")
    shared.methods[result.attrs["method"]] = " ".join(sentences)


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
        "number of independent draws. A rule for where it fails is fitted to the same "
        "points. Nearness to the baseline is measured in units of each parameter's range."
    )


def _cube_name(chapter: Chapter) -> str:
    """Where the cube is, as seen from here, without giving away the folders above."""
    source = str(chapter.view.cube.encoding.get("source") or f"{chapter.slug}.zarr")
    if "://" in source:
        return source.split("?")[0].rstrip("/").rsplit("/", 1)[-1]
    path = Path(os.path.abspath(source))
    return (
        path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else Path(path.name)
    ).as_posix()


def _software(views: Sequence[View]) -> list[str]:
    versions = dict.fromkeys(
        text.listing(f"{name} {version}" for name, version in view.info.versions.items())
        for view in views
    )
    digests: dict[str, dict[str, None]] = {}
    for view in views:
        content = json.dumps(view.info.fingerprint, sort_keys=True).encode()
        title = text.plain(view.info.model.get("title") or view.info.model["name"])
        digests.setdefault(title, {})[text.code(hashlib.sha256(content).hexdigest()[:12])] = None
    prints = [
        text.listing(found) + (f" for {text.emphasis(title)}" if len(digests) > 1 else "")
        for title, found in digests.items()
    ]
    return [
        f"The points were solved with {'; or with '.join(versions)}.",
        f"Fingerprint of the model's code and data: {'; '.join(prints)}.",
    ]


def _folded(command: Sequence[str]) -> list[str]:
    """A command in lines that fit the page, and that a shell joins again."""
    lines = [command[0]]
    for word in map(shlex.quote, command[1:]):
        if len(lines[-1]) + len(word) < 68:
            lines[-1] += f" {word}"
        else:
            lines[-1:] = [f"{lines[-1]} \\", f"  {word}"]
    return lines


def _reproduction(chapters: Sequence[Chapter], options: Sequence[str]) -> list[Block]:
    lines: list[str] = []
    names, remarks = [], {}
    for chapter in chapters:
        study, name = chapter.view.study, _cube_name(chapter)
        while name in names:
            name = f"{Path(name).stem}-2.zarr"
        names.append(name)
        if study["source"]:
            lines += _folded(["sweep", "run", study["source"], "-o", name])
        else:
            remarks["dict"] = (
                f"A study without a {text.code('sweep run')} line was given in Python; its cube "
                f"holds it in the attribute {text.code('study')}."
            )
        sizes = {dim: len(axis["values"]) for dim, axis in chapter.view.axes.items()}
        if any(chapter.view.cube.sizes.get(dim) != size for dim, size in sizes.items()):
            remarks["cut"] = (
                "The appendix covers a selection from a cube; the commands cover it all."
            )
    lines += _folded(["sweep", "report", *names, *options])
    return [
        *say("To reproduce this appendix:"),
        Commands([text.plain(line) for line in lines]),
        *say(*remarks.values(), *_software([chapter.view for chapter in chapters])),
    ]


def closing(chapters: Sequence[Chapter], options: Sequence[str]) -> list[Section]:
    shared = chapters[0].shared
    described = [block for words in shared.methods.values() for block in say(words)]
    title = "Methods and reproduction" if described else "Reproduction"
    sections = [Section(title, [*described, *_reproduction(chapters, options)])]
    if shared.references:
        sections.append(Section("References", [References(sorted(shared.references))]))
    return sections
