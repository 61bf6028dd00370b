"""The key `report`: the author's exhibits, their order, and the windows of their axes."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sweep.errors import InputError
from sweep.names import did_you_mean
from sweep.study import expression
from sweep.study.cube_names import CubeNames
from sweep.study.document import Place
from sweep.study.exhibits import FIGURES, SECTIONS
from sweep.study.schema import Finite, Names, Pair, Section, Text, read_section

_OPTIONS = FIGURES | {"table": "outputs"}
_ANY_KIND = ("kind", "select", "windows", "caption")
_NEED_A_SAMPLE = ("indices", "indices-over-time", "convergence", "drivers")


class ReportKeys(Section):
    outputs: Names = []
    sections: Names = []
    exhibits: list[Any] = []
    windows: dict[str, Pair] = {}
    marks: dict[str, dict[str, Finite]] = {}


class ExhibitKeys(Section):
    required = ("kind",)
    kind: Text = ""
    outputs: Names = []
    x: Text = ""
    y: Text = ""
    by: Text = ""
    claim: Text = ""
    frontier: Text = ""
    method: Text = ""
    select: dict[str, Any] = {}
    windows: dict[str, Pair] = {}
    caption: Text = ""


def read_report(
    layout: CubeNames, given: Mapping[str, Any], claims: Collection[str], frontiers: Collection[str]
) -> dict[str, Any]:
    """The entries that were given, as plain data with the cube's own names."""
    document = layout.checker.document
    keys, _ = read_section(document, ("report",), dict(given), ReportKeys)
    for position, name in enumerate(keys.sections):
        if name not in SECTIONS:
            message = f"An appendix has no section {name!r}.{did_you_mean(name, SECTIONS)}"
            document.report(("report", "sections", position), message)
    if keys.exhibits and keys.sections and "results" not in keys.sections:
        document.report(("report", "sections"), "`exhibits` stand in `results`. Add that section.")
    marks = {}
    for typed, lines in keys.marks.items():
        with document.at("report", "marks", typed):
            marks[_name(layout, typed)] = lines
    report = {
        "outputs": _outputs(layout, ("report", "outputs"), keys.outputs),
        "sections": list(dict.fromkeys(keys.sections)),
        "exhibits": [
            _exhibit(layout, ("report", "exhibits", position), entry, claims, frontiers)
            for position, entry in enumerate(keys.exhibits)
        ],
        "windows": _windows(layout, ("report", "windows"), keys.windows),
        "marks": marks,
    }
    return {key: entry for key, entry in report.items() if entry}


def _name(layout: CubeNames, typed: str) -> str:
    """Anything that an axis can show."""
    try:
        return layout.variable(typed).name
    except InputError:
        dimensions = [dimension.name for dimension in layout.checker.model.dimensions]
        if not difflib.get_close_matches(typed, dimensions):
            raise
        raise InputError(f"There is no {typed!r}.{did_you_mean(typed, dimensions)}") from None


def _outputs(layout: CubeNames, place: Place, typed: Sequence[str]) -> list[str]:
    checker, names = layout.checker, []
    swept = {*layout.point_dims, *(dimension.name for dimension in checker.model.dimensions)}
    swept |= {name for name, by in checker.varied.items() if by == "the sample"} | {*checker.fixed}
    for position, one in enumerate(typed):
        with checker.document.at(*place, position):
            name = layout.variable(one).name
            if name in swept:
                raise InputError(f"{one} is no output. It can be an exhibit's x, y or by.")
            names.append(name)
    return list(dict.fromkeys(names))


def _windows(
    layout: CubeNames, place: Place, given: Mapping[str, tuple[float, float]]
) -> dict[str, list[float]]:
    windows = {}
    for typed, (low, high) in given.items():
        with layout.checker.document.at(*place, typed):
            if not low < high:
                raise InputError(f"The window of {typed} is [low, high], with low below high.")
            windows[_name(layout, typed)] = [low, high]
    return windows


def _exhibit(
    layout: CubeNames, place: Place, entry: Any, claims: Collection[str], frontiers: Collection[str]
) -> dict[str, Any]:
    document = layout.checker.document
    entry = {"kind": entry} if isinstance(entry, str) else entry
    keys, _ = read_section(document, place, entry, ExhibitKeys)
    found = {key: value for key, value in keys.model_dump().items() if value}
    kind = found["kind"] = keys.kind.replace("_", "-")
    if kind in _OPTIONS:
        takes = _OPTIONS[kind].split()
        for key in found.keys() - {*takes, *_ANY_KIND}:
            message = f"An exhibit of kind {kind} has no use for `{key}`."
            document.report((*place, key), f"{message} It takes {', '.join(takes)}.")
        if kind in _NEED_A_SAMPLE and not layout.has_sample:
            document.report(place, f"An exhibit of kind {kind} needs a study with a `sample`.")
    elif kind:
        document.report(place, f"There is no exhibit {kind!r}.{did_you_mean(kind, _OPTIONS)}")
    found["outputs"] = _outputs(layout, (*place, "outputs"), keys.outputs)
    found["windows"] = _windows(layout, (*place, "windows"), keys.windows)
    for key in found.keys() & {"x", "y", "by"}:
        with document.at(*place, key):
            found[key] = _axis(layout, found[key], sampled=key != "by")
    found["select"] = {}
    for typed, wanted in keys.select.items():
        with document.at(*place, "select", typed):
            dim = _axis(layout, typed, sampled=False)
            for label in wanted if isinstance(wanted, list) else [wanted]:
                _check_label(layout, dim, label)
            found["select"][dim] = wanted
    if keys.claim and keys.claim not in claims:
        with document.at(*place, "claim"):
            if keys.claim.isidentifier():
                hint = did_you_mean(keys.claim, claims)
                raise InputError(f"The study has no claim {keys.claim!r}.{hint}")
            for name in expression.names(expression.parse(keys.claim, condition=True)):
                layout.variable(name)
    if keys.frontier and keys.frontier not in frontiers:
        hint = did_you_mean(keys.frontier, frontiers)
        document.report((*place, "frontier"), f"The study has no frontier {keys.frontier!r}.{hint}")
    return {key: value for key, value in found.items() if value}


def _axis(layout: CubeNames, typed: str, *, sampled: bool) -> str:
    """A dimension, or else a sampled parameter. A function's own dimensions are not known yet."""
    checker, name = layout.checker, layout.dimension(typed)
    known = [*(axis.name for axis in layout.grid), *(d.name for d in checker.model.dimensions)]
    known += [p for p, by in checker.varied.items() if sampled and by == "the sample"]
    is_parameter = any(p.name == name for p in checker.model.parameters)
    if name not in known and (checker.model.outputs or is_parameter):
        what = "a dimension or a sampled parameter" if sampled else "a dimension"
        raise InputError(f"{typed!r} is not {what} of this study.{did_you_mean(typed, known)}")
    return name


def _check_label(layout: CubeNames, dim: str, label: Any) -> None:
    labels = layout.labels(dim)
    if labels is not None and not any(label == one or str(label) == str(one) for one in labels):
        raise InputError(f"{dim} has no value {label!r}.{did_you_mean(label, labels[:1000])}")
