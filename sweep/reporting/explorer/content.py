"""What the page knows of a cube, as plain data. Every `label` is escaped markup."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from markupsafe import escape

from sweep import analysis
from sweep.analysis.common.baseline import baseline_cell
from sweep.analysis.common.expressions import Expression
from sweep.analysis.regions.truth_values import Statement
from sweep.errors import InputError
from sweep.flags import Status
from sweep.reporting import symbols, text
from sweep.reporting.explorer.thinning import Points, elements
from sweep.reporting.view import View

MOST_POINTS = 5000
COLUMN_VALUES = 160_000
"""Of parameters, numbers and objectives together: 1.7 MB on the page."""
PATH_BYTES = 2_000_000
MOST_NUMBERS, MOST_PATHS, MOST_ELEMENTS, MOST_BASELINES = 24, 12, 120, 64
FRONTIER_VALUES = 20_000
FAILS, HOLDS, UNKNOWN, NOT_ABOUT = range(4)


def markup(content: str) -> str:
    """Text for the page and for its charts, which would both act on a label's own tags."""
    return "".join(
        symbols.to_html(piece) if span is text.Span.SYMBOL else str(escape(piece))
        for span, piece in text.spans(content)
    )


def packed(values: Any, dtype: str = "<f8") -> dict[str, str]:
    return {
        "packed": dtype,
        "bytes": base64.b64encode(np.asarray(values, dtype).tobytes()).decode(),
    }


def _path_type(values: np.ndarray) -> str:
    """Single precision, unless it would blur the movement."""
    finite = values[np.isfinite(values)]
    size, movement = (np.abs(finite).max(), np.ptp(finite)) if finite.size else (1, 1)
    return "<f4" if movement == 0 or (1e-25 < size < 1e25 and movement > 1e-3 * size) else "<f8"


class Content:
    def __init__(self, view: View, outputs: Sequence[str] | None) -> None:
        self.view, self.notes = view, list(map(text.plain, view.warnings))
        self.names = [*view.varied, *view.sampled]
        if not self.names:
            raise InputError("This cube has one point, so there is nothing to explore.")
        self.numbers, self.paths = self._outputs(view.named_outputs(outputs))
        columns = len(self.names) + len(self.numbers) + 2 * len(view.study["frontiers"])
        columns += len(view.study["claims"]) // 8
        sizes = {str(dim): size for dim, size in view.status.sizes.items()}
        self.points = Points(sizes, max(1, min(MOST_POINTS, COLUMN_VALUES // columns)))
        self.labelled = {
            name: pd.Index(pd.unique(view.values(name)))
            for name in self.names
            if not view.continuous(name)
        }
        self.baseline = self._baseline()

    def _outputs(self, named: list[str]) -> tuple[list[str], list[str]]:
        view = self.view
        leading = [*view.default_outputs(paths=False), *view.default_outputs(paths=True)]
        wanted = named or list(dict.fromkeys([*leading, *view.space.headline, *view.free_outputs]))
        numbers, paths = (
            self._chosen([name for name in wanted if len(view.own_dims(name)) == dims], most)
            for dims, most in enumerate((MOST_NUMBERS, MOST_PATHS))
        )
        left = [name for name in wanted if name not in (*numbers, *paths)]
        if left and named:
            raise InputError(
                f"The page cannot show {left[0]}. It holds {MOST_NUMBERS} numbers, and "
                f"{MOST_PATHS} paths of one dimension each."
            )
        if left:
            self.notes.append(
                f"The page holds {len(wanted) - len(left)} of the cube's {len(wanted):,} outputs. "
                "The option --output chooses others."
            )
        return numbers, paths

    def _chosen(self, names: list[str], most: int) -> list[str]:
        """Where not all fit, those that vary go first: a linear model's steady state is zero."""
        if len(names) <= most:
            return names
        varying = list(islice(filter(self.view.varies, names[: 4 * most]), most))
        return list(dict.fromkeys([*varying, *names]))[:most]

    def _baseline(self) -> tuple[xr.Dataset, Points] | None:
        """In every cell of a sample's grid; or the one cell of a grid that is the baseline."""
        view = self.view
        found = view.baseline if view.sample else view.cube
        if found is None:
            return None
        if not view.sample or found["solve_status"].size > MOST_BASELINES:
            cell = baseline_cell(view.space, found)
            if not set(view.varied) <= set(cell):
                return None
            found = found.isel({dim: [at] for dim, at in cell.items()})
        sizes = {str(dim): size for dim, size in found["solve_status"].sizes.items()}
        return found, Points(sizes, MOST_BASELINES)

    def data(self) -> dict[str, Any]:
        view, points = self.view, self.points
        if points.count < points.total:
            self.notes.append(
                f"The cube is thinned: the page holds {points.count:,} of its {points.total:,} "
                "points, drawn at random. Frontiers and the columns headed “Whole cube” use all."
            )
        if view.method in ("oat", "morris"):
            self.notes.append("The shares are of this design's points, not of a distribution.")
        counts = np.bincount(view.status.values.ravel(), minlength=len(Status))
        if counts[Status.PENDING]:
            self.notes.append("The study is unfinished: its solved points are no fair sample.")
        return {
            "count": points.count,
            "status": packed(points.take(view.status), "u1"),
            "statuses": [{"label": s.label, "whole": int(counts[s])} for s in Status],
            "parameters": [self._parameter(name) for name in self.names],
            "numbers": [self._number(name) for name in self.numbers],
            "paths": self._paths(),
            "claims": [c for name in view.study["claims"] if (c := self._claim(name))],
            "frontiers": [f for name in view.study["frontiers"] if (f := self._frontier(name))],
            "baselines": self.baseline[1].count if self.baseline else 0,
        }

    def _named(self, name: str) -> dict[str, Any]:
        if self.view.space.find(name) is None:
            return dict.fromkeys(("label", "short"), markup(name)) | {"name": name, "text": name}
        label = self.view.labels[name]
        return {
            "name": name,
            "label": markup(label.heading),
            "short": markup(label.short),
            "text": text.plain(label.heading),
        }

    def _coded(self, name: str, values: Any) -> np.ndarray:
        """Numbers as they are, and labels by their places."""
        if name in self.labelled:
            return np.asarray(self.labelled[name].get_indexer(np.ravel(values)))
        return np.asarray(values, dtype=float)

    def _parameter(self, name: str) -> dict[str, Any]:
        view = self.view

        def at(cube: xr.Dataset, points: Points) -> dict[str, str]:
            array = cube[name]
            coded = self._coded(name, array.values).reshape(array.shape)
            return packed(points.take(xr.DataArray(coded, dims=array.dims)))

        labels = self.labelled.get(name)
        everywhere = self._coded(name, view.values(name))
        return self._named(name) | {
            "values": at(view.cube, self.points),
            "baseline": self.baseline and at(*self.baseline),
            "range": [float(everywhere.min()), float(everywhere.max())],
            "grid": name in view.grid,
            "log": view.logarithmic(name),
            "levels": None if labels is None else [self._level(name, item) for item in labels],
        }

    def _level(self, name: str, item: Any) -> str:
        return markup(self.view.labels.value(name, item))

    def _at_baseline(self, name: str, part: dict[str, np.ndarray]) -> np.ndarray | None:
        if self.baseline is None or name not in self.baseline[0]:
            return None
        return self.baseline[1].take(self.baseline[0][name].isel(part))

    def _number(self, name: str) -> dict[str, Any]:
        home = self._at_baseline(name, {})
        return self._named(name) | {
            "values": packed(self.points.take(self.view.cube[name])),
            "baseline": None if home is None else packed(home),
        }

    def _paths(self) -> list[dict[str, Any]]:
        view, found = self.view, []
        for name in self.paths:
            (dim,) = view.own_dims(name)
            kept = elements(view.cube.sizes[dim], MOST_ELEMENTS)
            room = PATH_BYTES // (len(self.paths) * len(kept))
            values = self.points.take(view.cube[name], room // 4)[:, kept]
            dtype = _path_type(values)
            values = values[: room // np.dtype(dtype).itemsize]
            home, along = self._at_baseline(name, {dim: kept}), view.values(dim)[kept].tolist()
            entry = {
                "dim": markup(view.labels[dim].heading),
                "along": along if view.continuous(dim) else [self._level(dim, x) for x in along],
                "labelled": not view.continuous(dim),
                "length": view.cube.sizes[dim],
                "values": packed(values, dtype),
                "baseline": None if home is None else packed(home, dtype),
            }
            found.append(self._named(name) | entry)
        return found

    def _over_points(self, values: xr.DataArray, fill: float) -> np.ndarray:
        """An expression's values. It may have been cut to some labels of an axis."""
        cube = self.view.cube
        cut = {d: cube[d].values for d in values.dims if values.sizes[d] != cube.sizes[d]}
        return self.points.take(values.reset_coords(drop=True).reindex(cut, fill_value=fill))

    def _claim(self, name: str) -> dict[str, Any] | None:
        stated = self.view.study["claims"][name]
        try:
            truth = Statement(self.view.space, stated["holds"]).truth().astype(float)
        except InputError as error:
            self.notes.append(f"The claim {name} is left out. {error}")
            return None
        return {
            "label": markup(stated.get("text") or stated["holds"]),
            "text": stated.get("text") or name,
            "values": packed(self._over_points(truth.fillna(UNKNOWN), NOT_ABOUT), "u1"),
            "whole": [int((truth == code).sum()) for code in (FAILS, HOLDS)],
        }

    def _frontier(self, name: str) -> dict[str, Any] | None:
        view = self.view
        try:
            table = analysis.frontier(view.cube, name)
        except InputError as error:
            self.notes.append(f"The frontier {name} is left out. {error}")
            return None
        about = table.attrs
        objectives = [*about["minimize"], *about["maximize"]]
        shown = list(dict.fromkeys([*objectives, *about["by"], *about["parameters"]]))
        most = max(2, FRONTIER_VALUES // (len(shown) * len(view.study["frontiers"])))
        if len(table) > most:
            self.notes.append(f"The frontier {name} shows {most:,} of its {len(table):,} points.")
            table = table.iloc[np.linspace(0, len(table) - 1, most).round().astype(int)]
        cloud = [Expression.read(view.space, objective).value() for objective in objectives[:2]]
        whole = all(set(values.dims) <= set(self.points.sizes) for values in cloud)
        return {
            "text": name.replace("_", " "),
            "by": about["by"],
            "joined": len(objectives) == 2 and (bool(view.sample) or not self._discrete(about)),
            "columns": [self._frontier_column(key, table[key].to_numpy()) for key in shown],
            "cloud": [packed(self._over_points(v, np.nan)) for v in cloud] if whole else None,
        }

    def _discrete(self, about: dict[Any, Any]) -> bool:
        return any(name in self.labelled for name in set(about["parameters"]) - set(about["by"]))

    def _frontier_column(self, name: str, values: np.ndarray) -> dict[str, Any]:
        if name in self.labelled or values.dtype.kind not in "fiub":
            levels = self.labelled.get(name, pd.Index(pd.unique(values)))
            codes, words = levels.get_indexer(values), [self._level(name, x) for x in levels]
            return self._named(name) | {"values": packed(codes), "levels": words}
        return self._named(name) | {"values": packed(values), "levels": None}
