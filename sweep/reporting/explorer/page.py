"""`sweep.explore`: the page itself, with its data and its charting library inside."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

import jinja2
from markupsafe import Markup

import sweep
from sweep.cube.reading import as_cube
from sweep.errors import InputError
from sweep.reporting.explorer.content import Content
from sweep.reporting.view import View

if TYPE_CHECKING:
    import xarray as xr

_MARK = b'<meta name="generator" content="macrosweep explorer'


@dataclass(frozen=True)
class Explorer:
    """The page that `explore` wrote. It serves as a path."""

    path: Path
    points: int
    """How many of the cube's points it holds."""
    notes: tuple[str, ...]

    def __fspath__(self) -> str:
        return str(self.path)

    __str__ = __fspath__

    def _repr_html_(self) -> str:
        address = self.path.as_uri() if self.path.is_absolute() else quote(self.path.as_posix())
        return f'<a href="{address}" target="_blank">{escape(str(self.path))}</a>'


def explore(
    cube: xr.Dataset | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    outputs: str | Sequence[str] | None = None,
) -> Explorer:
    """Write one interactive HTML page that works offline, by default `explore.html`.

    `outputs` chooses the outputs that it holds.
    """
    path = Path(out if out is not None else "explore.html").expanduser()
    view = View(as_cube(cube))
    _check_destination(path, chosen=out is not None)
    content = Content(view, outputs)
    data = content.data()
    templates = jinja2.Environment(loader=jinja2.PackageLoader("sweep.reporting"), autoescape=True)
    library = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    page = templates.get_template("explorer.html.j2").render(
        title=view.study.get("title") or view.info.model.get("title") or view.info.model["name"],
        description=view.study.get("description"),
        version=sweep.__version__,
        notes=content.notes,
        data=data,
        library=Markup(library),
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    return Explorer(path, content.points.count, tuple(content.notes))


def _check_destination(path: Path, *, chosen: bool) -> None:
    if path.is_dir() or path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The page needs a file name that ends in .html, not {path}.")
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(1024)
        if start and _MARK not in start:
            advice = "Name another file." if chosen else "Name a file for the page."
            raise InputError(f"{path} exists, and `sweep explore` did not write it. {advice}")
