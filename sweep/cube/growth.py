"""Whether a study may go on in a stored cube, and carrying the stored points into a larger one."""

from __future__ import annotations

import json
import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sweep.cube.files import CubeFiles
from sweep.cube.schema import TILE_BYTES, Schema
from sweep.flags import Status

_SHOWN = 5


def _show(value: Any) -> str:
    return f"{json.dumps(value, ensure_ascii=False):.80}"


def _setting_changes(what: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for name in dict.fromkeys([*old, *new]):
        if name not in old or name not in new or old[name] != new[name]:
            was, now = (_show(side[name]) if name in side else "not set" for side in (old, new))
            yield f"{what} {name} was {was} and is now {now}"


def study_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """What, apart from the design, would make new results unlike the stored ones.

    Both are a cube's attributes.
    """
    was, now = json.loads(old["study"]), json.loads(new["study"])
    model_was, model_now = json.loads(old["model"]), json.loads(new["model"])
    found = []
    if model_was["name"] != model_now["name"]:
        found.append(f"the model was {was['model']} and is now {now['model']}")
    # Writing a default out changes nothing, unless a preset would have replaced it.
    preset = {n for bundles in model_now["presets"].values() for b in bundles.values() for n in b}
    named = {*was["fixed"], *now["fixed"]} - preset
    defaults = {k: v for k, v in json.loads(old["defaults"]).items() if k in named}
    found += _setting_changes(
        "the fixed value of", defaults | was["fixed"], defaults | now["fixed"]
    )
    for key in ("optimize", "calibrate"):
        if was[key] != now[key]:
            found.append(f"`{key}` was {_show(was[key])} and is now {_show(now[key])}")
    if sorted(was["outputs"] or ()) != sorted(now["outputs"] or ()):
        lists = [_show(side["outputs"]) if side["outputs"] else "all" for side in (was, now)]
        found.append(f"`outputs` was {lists[0]} and is now {lists[1]}")
    axes = {axis["name"]: axis["cases"] or {} for axis in now["grid"]}
    for axis in was["grid"]:
        for label, case in (axis["cases"] or {}).items():
            if label in axes.get(axis["name"], ()):
                found += _setting_changes(f"in case {label!r},", case, axes[axis["name"]][label])
    if was["sample"] and now["sample"]:
        found += _sample_changes(was["sample"], now["sample"])
    return found


def _sample_changes(was: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    if was["method"] in ("oat", "table") and was["method"] == now["method"]:
        return  # their rows are matched by value
    keys = ("method", "seed", "correlations", "second_order", "levels")
    yield from _setting_changes("the sample's", *({k: s[k] for k in keys} for s in (was, now)))
    laws = [{p["name"]: p["description"] for p in side["parameters"]} for side in (was, now)]
    yield from _setting_changes("the distribution of", *laws)
    if now["n"] < was["n"]:
        yield f"the sample's n was {was['n']} and is now smaller, {now['n']}"


def _find_labels(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Each old label's place among the new ones, or -1."""
    if not {old.dtype.kind, new.dtype.kind} <= {"f", "i"}:
        places = {str(label): at for at, label in enumerate(new.tolist())}
        return np.array([places.get(str(label), -1) for label in old.tolist()])
    # A finer range meets the old values only up to rounding.
    order = np.argsort(new)
    right = np.searchsorted(new[order], old).clip(0, len(new) - 1)
    sides = order[np.stack([right, (right - 1).clip(0)])]
    with np.errstate(invalid="ignore"):
        gaps = np.where(new[sides] == old, 0, np.abs(new[sides] - old))
    nearest, gap = sides[gaps.argmin(axis=0), np.arange(len(old))], gaps.min(axis=0)
    steps = np.diff(np.unique(new[np.isfinite(new)]))
    around_zero = steps.min() if len(steps) else 0
    scale = np.maximum(np.abs(np.where(np.isfinite(old), old, 0)), around_zero)
    exact = old.dtype.kind == new.dtype.kind == "i"
    return np.where(gap <= (0 if exact else 1e-12 * scale), nearest, -1)


def _find_rows(old: Sequence[np.ndarray], new: Sequence[np.ndarray]) -> np.ndarray:
    count = len(old[0])
    if all(np.array_equal(a, b[:count]) for a, b in zip(old, new, strict=True)):
        return np.arange(count)
    places: defaultdict[tuple[Any, ...], deque[int]] = defaultdict(deque)
    for at, row in enumerate(zip(*(column.tolist() for column in new), strict=True)):
        places[row].append(at)
    rows = zip(*(column.tolist() for column in old), strict=True)
    return np.array([places[row].popleft() if places[row] else -1 for row in rows])


class Growth:
    """Where each stored point lies in a new design. `losses` says what has no place there."""

    def __init__(self, stored: CubeFiles, schema: Schema) -> None:
        self._stored, self._schema = stored, schema
        self.losses: list[str] = []
        self._places: dict[str, np.ndarray] = {}
        study = json.loads(stored.attributes["study"])
        sampled = [p["name"] for p in study["sample"]["parameters"]] if study["sample"] else []
        was, now = [*stored.dims, *sampled], [*schema.dims, *schema.coords]
        self.losses += [f"{name} is no longer varied" for name in was if name not in now]
        self.losses += [f"{name} is newly varied" for name in dict.fromkeys(now) if name not in was]
        if self.losses or set(stored.dims) != set(schema.dims):
            self.losses = self.losses or ["a parameter has moved between the grid and the sample"]
            return
        for dim in stored.dims:
            if dim == "sample":
                old = [stored.coordinate(name) for name in sampled]
                places = _find_rows(old, [schema.coords[name][1] for name in sampled])
                if lost := int((places < 0).sum()):
                    self.losses.append(f"{lost} stored rows of the sample are not in the new one")
            else:
                labels = stored.coordinate(dim)
                places = _find_labels(labels, schema.coords[dim][1])
                if len(gone := labels[places < 0].tolist()):
                    more = ", ..." if len(gone) > _SHOWN else ""
                    shown = ", ".join(map(str, gone[:_SHOWN]))
                    self.losses.append(f"the grid no longer has {dim} = {shown}{more}")
            self._places[dim] = places

    @property
    def in_place(self) -> bool:
        """Whether the stored arrays serve as they are."""
        wanted = self._schema.metadata({})
        return (
            self._stored.dims == self._schema.dims
            and all(np.array_equal(p, np.arange(len(p))) for p in self._places.values())
            and self._stored.folders == self._schema.folders()
            and all(self._stored.metadata[k] == v for k, v in wanted.items() if ".zarray" in k)
        )

    def copy_to(self, cube: CubeFiles) -> None:
        stored = self._stored
        done = np.flatnonzero(stored.status() != Status.PENDING)
        width = sum(math.prod(cube.own_shape(name)) for name in cube.variables)
        step = max(1, TILE_BYTES // (8 * width))
        for start in range(0, len(done), step):
            index = done[start : start + step]
            values = stored.get([n for n in cube.variables if n in stored.variables], index)
            for name, found in values.items():
                # A longer horizon on the grid lengthens every path.
                pads = [a - b for a, b in zip(cube.own_shape(name), found.shape[1:], strict=True)]
                if any(pads):
                    widths = [(0, pad) for pad in (0, *pads)]
                    values[name] = np.pad(found, widths, constant_values=np.nan)
            cube.put(self._moved(index), values)
            if cube.dirty_bytes > 8 * TILE_BYTES:
                cube.commit()
        cube.commit()

    def _moved(self, index: np.ndarray) -> np.ndarray:
        if not self._stored.dims:
            return index
        along = dict(
            zip(self._stored.dims, np.unravel_index(index, self._stored.shape), strict=True)
        )
        moved = [self._places[dim][along[dim]] for dim in self._schema.dims]
        return np.asarray(np.ravel_multi_index(moved, self._schema.shape))
