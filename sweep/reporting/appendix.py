"""From cubes to the files of an appendix."""

from __future__ import annotations

import html
import itertools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias
from urllib.parse import quote

import jinja2
from threadpoolctl import threadpool_limits

import sweep
from sweep.cube.reading import as_cube
from sweep.errors import InputError
from sweep.reporting import latex, text, web
from sweep.reporting.document import Document, Panel, Picture, Section
from sweep.reporting.figures import style
from sweep.reporting.fluctuations import Fluctuations
from sweep.reporting.sections import (
    design,
    determinacy,
    frontiers,
    influence,
    methods,
    results,
    solver,
    summary,
    verdicts,
)
from sweep.reporting.sections.chapter import Chapter, Shared
from sweep.reporting.sections.reproduction import reproduction
from sweep.reporting.view import MOST_OUTPUTS, View
from sweep.study.exhibits import SECTIONS

if TYPE_CHECKING:
    import xarray as xr

Cube: TypeAlias = "xr.Dataset | str | os.PathLike[str]"

TITLE = "Robustness appendix"
_FRAGMENT, _STANDALONE, _PAGE = "appendix.tex", "standalone.tex", "appendix.html"
_PARTS = {
    "design": ("Design", design),
    "determinacy": ("Determinacy", determinacy),
    "claims": ("Claims", verdicts),
    "results": ("Results", results),
    "indices": ("Which parameters matter", influence),
    "frontiers": ("Trade-offs", frontiers),
    "solver": ("Solver diagnostics", solver),
}
_MOST_CANDIDATES = 100
_MARK = re.compile(r'% Written by macrosweep|<meta name="generator" content="macrosweep')


@dataclass(frozen=True)
class Report:
    """The files that `report` wrote. As a path, it is their folder."""

    folder: Path
    fragment: Path
    standalone: Path
    html: Path
    figures: tuple[Path, ...]

    def __fspath__(self) -> str:
        return str(self.folder)

    def _repr_html_(self) -> str:
        """In a notebook, links. They are relative, since a notebook's server refuses `file:`."""
        files = {"HTML": self.html, "LaTeX": self.fragment, "standalone LaTeX": self.standalone}
        files |= {path.name: path for path in self.figures}
        links = [
            f'<a href="{html.escape(_link(path))}" target="_blank">{html.escape(name)}</a>'
            for name, path in files.items()
        ]
        figures = f"<br>Figures: {', '.join(links[3:])}" if self.figures else ""
        folder = html.escape(str(self.folder))
        return f"<p>Appendix in <code>{folder}</code>: {', '.join(links[:3])}{figures}</p>"


def _link(path: Path) -> str:
    try:
        return quote(Path(os.path.relpath(path)).as_posix())
    except ValueError:  # on another drive
        return path.absolute().as_uri()


def report(
    cube: Cube | Sequence[Cube],
    out: str | os.PathLike[str] | None = None,
    *,
    title: str | None = None,
    outputs: str | Sequence[str] | None = None,
) -> Report:
    """Write the robustness appendix of one cube or several, as LaTeX and as one HTML page.

    `out` is a folder, by default `report`. `outputs` replaces the headline outputs.
    """
    cubes: list[Any] = list(cube) if isinstance(cube, list | tuple) else [cube]
    if not cubes:
        raise InputError("A report needs at least one cube.")
    views = [View(as_cube(each)) for each in cubes]
    folder = Path(out if out is not None else "report").expanduser()
    _check_destination(folder)
    named = [outputs] if isinstance(outputs, str) else list(outputs or ())
    options = [part for name in named for part in ("--output", name)]
    options += ["--title", title] if title else []
    chapters = _chapters(views, named)
    # The matrices are small, and on a busy machine BLAS's threads triple the time.
    with style.styled(), threadpool_limits(1):
        sections = summary.put_first(chapters, [_study(chapter) for chapter in chapters])
    commands = reproduction(chapters, options, folder)
    sections += methods.closing(chapters[0].shared, commands.blocks)
    try:
        return _write(Document(text.plain(title or TITLE), sections, commands.files), folder)
    except OSError as error:
        raise InputError(f"Cannot write the report to {folder}: {error.strerror}.") from error


def _check_destination(folder: Path) -> None:
    if "://" in str(folder) or re.match(r"\w\w+:/", folder.as_posix()):
        raise InputError("A report is written to a local folder, not to a URL.")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. A report needs a folder.")
    if (folder / ".zgroup").exists():
        raise InputError(f"{folder} is a cube. Give the report a folder of its own.")
    for path in (folder / name for name in (_FRAGMENT, _STANDALONE, _PAGE)):
        if path.is_file() and not _MARK.search(path.read_text("utf-8", "replace")[:500]):
            raise InputError(f"{path} was not written by macrosweep. Choose another folder.")


def _chapters(views: Sequence[View], named: Sequence[str]) -> list[Chapter]:
    for name in named:
        if not any(view.labels.resolve(name) in view.info.outputs for view in views):
            views[0].named_outputs(name)
    chapters: list[Chapter] = []
    shared = Shared(models=[view.info.model["name"] for view in views])
    for view in views:
        chosen = view.named_outputs(
            [n for n in named if view.labels.resolve(n) in view.info.outputs]
        )
        if not chosen:
            try:
                chosen = view.named_outputs(view.report.get("outputs"))
            except InputError as error:
                raise InputError(f"In the study's `report`: {error}") from None
        names = [view.info.model["name"], view.study["name"]]
        parts = re.findall("[a-z0-9]+", " ".join(names).lower())
        slug = stem = "-".join(dict.fromkeys(parts))[:60] or "study"
        number = 1
        while any(chapter.slug == slug for chapter in chapters):
            number += 1
            slug = f"{stem}{number}"
        numbers, paths = (
            [name for name in chosen if bool(view.own_dims(name)) == wanted]
            if chosen
            else _headline(view, paths=wanted)
            for wanted in (False, True)
        )
        chapters.append(
            Chapter(
                view=view,
                slug=slug,
                numbers=numbers,
                paths=paths,
                chosen=bool(chosen),
                shared=shared,
            )
        )
    return chapters


def _headline(view: View, *, paths: bool) -> list[str]:
    model, usual = Fluctuations(view), view.default_outputs(paths=paths)
    if not model.still and (found := model.headline(paths=paths)):
        return found
    if not (view.conventions and view.drawn and view.solved):
        return usual
    # Nobody chose a Dynare file's outputs, and many are constant, as a linear steady state is.
    others = (name for name in view.free_outputs if bool(view.own_dims(name)) == paths)
    candidates = list(dict.fromkeys([*usual, *others]))[:_MOST_CANDIDATES]
    moving = (name for name in candidates if view.has_values(name) and view.varies(name))
    return list(itertools.islice(moving, MOST_OUTPUTS))


def _study(chapter: Chapter) -> Section:
    view = chapter.view
    names = view.report.get("sections") or SECTIONS
    if not view.solved:
        names = ["design", "determinacy", "solver"]
    # Built in their usual order, so that each can cite the exhibits of those before it.
    built = {n: Section(_PARTS[n][0], _PARTS[n][1].blocks(chapter)) for n in SECTIONS if n in names}
    return Section(chapter.title, (), [built[name] for name in names if built[name].blocks])


def _templates(document: Document) -> tuple[jinja2.Environment, jinja2.Environment]:
    """For LaTeX, whose braces need other delimiters, and for HTML."""
    page = jinja2.Environment(
        loader=jinja2.PackageLoader("sweep.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    numbers = web.numbering(document)
    page.globals.update(document=document, numbers=numbers, version=sweep.__version__)
    page.tests["panel"] = lambda row: isinstance(row, Panel)
    page.filters.update(html=partial(web.render, numbers=numbers), plain=text.plain)
    page.filters.update(tex=latex.render, verbatim=latex.verbatim, lay_out=latex.lay_out)
    return page.overlay("<%", "%>", "<<", ">>", "<#", "#>", autoescape=False), page


def _write(document: Document, folder: Path) -> Report:
    """Everything is rendered first, so that an error leaves an earlier report whole."""
    files = {name: content.encode("utf-8", "replace") for name, content in document.files.items()}
    images = {}
    for picture in document.exhibits():
        if isinstance(picture, Picture):
            style.settle(picture.figure)
            files[f"figures/{picture.key}.pdf"] = style.as_bytes(picture.figure, "pdf")
            images[picture.key] = web.embedded(style.as_bytes(picture.figure, "svg"))
    figures = tuple(folder / name for name in files if name.startswith("figures/"))
    tex, page = _templates(document)
    for name, environment in ((_FRAGMENT, tex), (_STANDALONE, tex), (_PAGE, page)):
        rendered = environment.get_template(f"{name}.j2").render(images=images)
        files[name] = rendered.encode("utf-8", "replace")
    _remove_old_figures(folder)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return Report(folder, folder / _FRAGMENT, folder / _STANDALONE, folder / _PAGE, figures)


def _remove_old_figures(folder: Path) -> None:
    """Only those of the appendix that is being replaced: the folder may hold the user's own."""
    if (folder / _FRAGMENT).is_file():
        old = (folder / _FRAGMENT).read_text("utf-8", "replace")
        for name in re.findall(r"\\sweepfolder (figures/[a-z0-9-]+\.pdf)", old):
            (folder / name).unlink(missing_ok=True)
