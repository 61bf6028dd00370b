"""A cube's study as a file that `sweep run` reads, for a study that had no file."""

from __future__ import annotations

import csv
import io
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from sweep.cube.info import CubeInfo

_AS_STORED = ("title", "description", "outputs", "derived", "claims", "frontiers", "labels")
_SETTINGS = ("timeout", "solver", "search", "report")


def model_reference(info: CubeInfo, folder: Path, target: Path) -> Any:
    """How a study in `target` names the model. None if only the Python session has it."""
    model = info.study["model"]
    if isinstance(model, Mapping):
        return dict(model)
    where, colon, name = model.rpartition(":")
    if model.lower().endswith((".mod", ".dyn")):
        return _moved(model, folder, target)
    if where.endswith(".py"):
        return f"{_moved(where, folder, target)}:{name}"
    if not colon:
        return model
    module = sys.modules.get(where)
    if module is None:
        return None if where in ("__main__", "None") else model
    file = getattr(module, "__file__", None)
    if not file or not callable(getattr(module, name, None)):
        return None
    if where == "__main__" and "__main__" not in Path(file).read_text("utf-8", "replace"):
        return None  # Loading a script without a guard would run it again.
    if "." in where or not Path(file).is_relative_to(folder):
        return model if where != "__main__" else None
    return f"{_moved(file, folder, target)}:{name}"


def _moved(path: str, folder: Path, target: Path) -> str:
    return Path(os.path.relpath(folder / path, target)).as_posix()


def files(info: CubeInfo, name: str, folder: Path, target: Path) -> dict[str, str]:
    """The study `name`.yaml, and its table if it has one. Paths move from `folder` to `target`."""
    study, declared = info.study, info.model["parameters"]

    def value(parameter: str, item: Any) -> Any:
        is_file = declared.get(parameter, {}).get("kind") == "file" and item
        return _moved(item, folder, target) if is_file else item

    def settings(values: Mapping[str, Any]) -> dict[str, Any]:
        return {parameter: value(parameter, item) for parameter, item in values.items()}

    def axis(entry: Mapping[str, Any]) -> Any:
        values = entry["values"]
        if entry["cases"]:
            return {"cases": {label: settings(case) for label, case in entry["cases"].items()}}
        if entry["scale"] == "log":
            return {"from": values[0], "to": values[-1], "points": len(values), "scale": "log"}
        return [value(entry["name"], item) for item in values]

    typed = {
        "model": model_reference(info, folder, target) or study["model"],
        "fixed": settings(study["fixed"]),
        "grid": {entry["name"]: axis(entry) for entry in study["grid"]},
        "files": [_moved(path, folder, target) for path in study["files"]],
        **{key: _given(study.get(key)) for key in (*_AS_STORED, *_SETTINGS, "calibrate")},
    }
    if goal := study["optimize"]:
        aim = "maximize" if goal["maximize"] else "minimize"
        typed["optimize"] = {aim: goal["output"], "over": goal["over"]}
    written = {}
    if sample := study["sample"]:
        typed["sample"] = _sample(sample, typed["fixed"], info.baseline)
        if sample["method"] == "table":
            typed["sample"]["file"] = f"{name}.csv"
            columns = {p["name"]: p["arguments"]["values"] for p in sample["parameters"]}
            table = io.StringIO()
            cells = ([value(key, item) for item in column] for key, column in columns.items())
            csv.writer(table, lineterminator="\n").writerows([columns, *zip(*cells, strict=True)])
            written[f"{name}.csv"] = table.getvalue()
    kept = {key: entry for key, entry in typed.items() if entry not in (None, "", [], {})}
    body = yaml.dump(kept, Dumper=_Quoting, sort_keys=False, allow_unicode=True)
    return {
        f"{name}.yaml": f"# Written by macrosweep, from the cube's own record.\n{body}"
    } | written


def _given(entry: Any) -> Any:
    """Without the keys that were left out."""
    if not isinstance(entry, Mapping):
        return entry
    return {key: _given(item) for key, item in entry.items() if item not in (None, "", [], {})}


def _sample(
    sample: Mapping[str, Any], fixed: dict[str, Any], baseline: Mapping[str, Any]
) -> dict[str, Any]:
    method = sample["method"]
    if method == "table":
        return {"method": method}
    parameters: dict[str, Any] = {}
    for entry in sample["parameters"]:
        name, arguments = entry["name"], entry["arguments"]
        parameters[name] = {entry["distribution"]: arguments}
        if method == "oat":
            parameters[name] = arguments["values"]
            if arguments["baseline"] != baseline.get(name):
                fixed[name] = arguments["baseline"]
        elif name in fixed:
            # Only a relative range may stand beside a fixed value, which is its centre.
            parameters[name] = {"relative": (arguments["high"] - fixed[name]) / abs(fixed[name])}
    if method == "oat":
        return {"method": method, "parameters": parameters}
    groups = {name: members for name, members in sample["factors"].items() if members != [name]}
    typed = {key: sample[key] for key in ("method", "n", "seed", "correlations")}
    typed |= {"levels": sample["levels"]} if method == "morris" else {}
    typed |= {"second_order": True} if sample["second_order"] else {}
    return dict(_given(typed | {"groups": groups}), parameters=parameters)


class _Quoting(yaml.SafeDumper):
    """A study reads `1/2` and `1e3` as numbers, where YAML would leave such text unquoted."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, words: str) -> yaml.ScalarNode:
        style = None if re.fullmatch(r"[A-Za-z_]\w*", words) else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", words, style)


_Quoting.add_representer(str, _Quoting.represent_text)
