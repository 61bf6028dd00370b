"""The commands that reproduce an appendix, and the software that made it."""

from __future__ import annotations

import hashlib
import json
import os
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.errors import InputError
from sweep.inputs.text import read_leniently
from sweep.reporting import study_file, text
from sweep.reporting.document import Block, Commands
from sweep.reporting.sections.chapter import Chapter, say
from sweep.study import limits, shipped_studies
from sweep.study.document import from_yaml

if TYPE_CHECKING:
    from sweep.reporting.view import View

STUDIES = "studies"
"""The folder of a report that holds the studies which had no file."""


@dataclass(frozen=True)
class Reproduction:
    blocks: list[Block]
    files: dict[str, str]
    """To write in the report's folder."""


def _cube_path(view: View) -> Path | None:
    source = str(view.origin.get("source") or "")
    if not source or "://" in source:
        return None
    return Path(os.path.abspath(view.origin.get("root", source)))


def _folders(view: View) -> list[Path]:
    """Where the study may lie, the likeliest first."""
    cube, recorded = _cube_path(view), view.cube.attrs.get("study_folder")
    folders = [view.origin.get("study_folder"), cube and recorded and cube / recorded]
    folders += [Path.cwd(), cube and cube.parent]
    return [Path(os.path.abspath(folder)) for folder in folders if folder]


def _states(file: Path, view: View) -> bool:
    """Whether a file is the cube's study, and not another of the same name."""
    if not file.is_file() or file.suffix.lower() in (".mod", ".dyn"):
        return file.is_file()
    try:
        typed = from_yaml(read_leniently(file, limit=limits.FILE_BYTES)).data
        sample, stored = typed.get("sample") or {}, view.study["sample"] or {}
        return bool(
            typed["model"] == view.study["model"]
            and str(typed.get("title") or "").strip() == view.study["title"]
            and list(typed.get("claims") or ()) == list(view.study["claims"])
            and len(typed.get("grid") or ()) == len(view.axes)
            and str(sample.get("method")).lower() == str(stored.get("method")).lower()
            and (sample.get("precision") or "n" not in sample or sample["n"] == stored["n"])
        )
    except (InputError, AttributeError, KeyError, TypeError):
        return False


def _source(view: View, others: Sequence[View]) -> Path | str | None:
    """The study's file, or its name if it is a shipped one. None if it has neither."""
    source = view.study["source"]
    if not source or source in shipped_studies():
        return source or None
    folders = _folders(view)
    # Without a record of its folder, a file that two different studies could claim proves nothing.
    if any(o.study["source"] == source and o.study != view.study for o in others):
        folders = folders[: len(folders) - (2 if _cube_path(view) else 1)]
    return next((f / source for f in folders if _states(f / source, view)), None)


def _cube_name(chapter: Chapter, base: Path, taken: Sequence[str]) -> str:
    """Where the cube is, as seen from `base`; or else a name that nothing there has."""
    path = _cube_path(chapter.view)
    if path and path.is_relative_to(base):
        return path.relative_to(base).as_posix()
    source = str(chapter.view.origin.get("source") or chapter.slug)
    stem = Path(source.split("?")[0].rstrip("/").rsplit("/", 1)[-1]).stem
    name, number = f"{stem}.zarr", 1
    while name in taken or (base / name).exists():
        number += 1
        name = f"{stem}-{number}.zarr"
    return name


def _base(paths: Sequence[Path]) -> Path:
    """The folder to type in: this one, unless a path from it would give away the folders above."""
    if all(path.is_relative_to(Path.cwd()) for path in paths):
        return Path.cwd()
    try:
        return Path(os.path.commonpath([path.parent for path in paths]))
    except ValueError:  # on different drives
        return Path.cwd()


def _folded(command: Sequence[str]) -> list[str]:
    """A command in lines that fit the page, and that a shell joins again."""
    lines = [command[0]]
    for word in map(shlex.quote, command[1:]):
        if len(lines[-1]) + len(word) < 68:
            lines[-1] += f" {word}"
        else:
            lines[-1:] = [f"{lines[-1]} \\", f"  {word}"]
    return lines


def reproduction(chapters: Sequence[Chapter], options: Sequence[str], report: Path) -> Reproduction:
    views, report = [chapter.view for chapter in chapters], Path(os.path.abspath(report))
    sources = [_source(view, views) for view in views]
    base = _base([s or report for s in sources if not isinstance(s, str)])
    lines: list[str] = []
    names: list[str] = []
    files: dict[str, str] = {}
    remarks: dict[str, str] = {}
    for chapter, source in zip(chapters, sources, strict=True):
        view = chapter.view
        if source is None:
            # A study takes its name from its file, so each has a folder of its own.
            inner = f"{STUDIES}/{chapter.slug}"
            name = re.sub(r"[^\w.-]", "_", view.study["name"].rpartition("/")[2])
            folders = _folders(view)[0], report / inner
            written = study_file.files(view.info, name, *folders)
            files |= {f"{inner}/{file}": content for file, content in written.items()}
            source = report / inner / f"{name}.yaml"
            if study_file.model_reference(view.info, *folders) is None:
                remarks[name] = (
                    f"The model {text.code(name)} was defined in a Python session: save it in a "
                    f"file, and name that after {text.code('model:')} in {text.code(source.name)}."
                )
        if isinstance(source, Path):
            source = (
                source.relative_to(base) if source.is_relative_to(base) else source
            ).as_posix()
        names.append(_cube_name(chapter, base, names))
        lines += _folded(["sweep", "run", source, "-o", names[-1]])
        if view.sample and source.lower().endswith((".mod", ".dyn")):
            remarks[source] = (
                f"A much slower machine may take fewer than the {view.sample['n']:,} draws; the "
                "study file that the run saved fixes their number."
            )
        if view.is_cut:
            remarks[""] = "The appendix covers a selection from a cube; the commands cover it all."
    lines += _folded(["sweep", "report", *names, *options])
    where = f", in the folder {text.code(base.name)}" if base != Path.cwd() and base.name else ""
    blocks: list[Block] = [
        *say(f"To reproduce this appendix{where}:"),
        Commands([text.plain(line) for line in lines]),
        *say(*remarks.values(), *_software(views)),
    ]
    return Reproduction(blocks, files)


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
