"""Whether a study may go on in a stored cube."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any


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
    checks = [(side.get("solver") or {}).get("determinacy") for side in (was, now)]
    if (checks[0] is False) != (checks[1] is False):
        found.append(f"the check of determinacy is now {'off' if checks[1] is False else 'on'}")
    if sorted(was["outputs"] or ()) != sorted(now["outputs"] or ()):
        lists = [_show(side["outputs"]) if side["outputs"] else "all" for side in (was, now)]
        found.append(f"`outputs` was {lists[0]} and is now {lists[1]}")
    axes = {axis["name"]: axis["cases"] or {} for axis in now["grid"]}
    for axis in was["grid"]:
        for label, case in (axis["cases"] or {}).items():
            if label in axes.get(axis["name"], ()):
                found += _setting_changes(f"in case {label!r},", case, axes[axis["name"]][label])
    if was["sample"] and now["sample"]:
        found += sample_changes(was["sample"], now["sample"])
    return found


def sample_changes(was: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    if was["method"] in ("oat", "table") and was["method"] == now["method"]:
        return  # their rows are matched by value
    keys = ("method", "seed", "correlations", "second_order", "levels")
    yield from _setting_changes("the sample's", *({k: s[k] for k in keys} for s in (was, now)))
    laws = [{p["name"]: p["description"] for p in side["parameters"]} for side in (was, now)]
    yield from _setting_changes("the distribution of", *laws)
    if now["n"] < was["n"]:
        yield f"the sample's n was {was['n']} and is now smaller, {now['n']}"
