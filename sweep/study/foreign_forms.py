"""SALib's problem dicts and scipy's distributions, rewritten as a study file would say them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from sweep.errors import InputError, Problem, StudyError
from sweep.names import did_you_mean

MOST_CHOICES = 1000
_SALIB_FORMS = {
    "unif": ("uniform", ("low", "high")),
    "logunif": ("loguniform", ("low", "high")),
    "norm": ("normal", ("mean", "sd")),
    "truncnorm": ("truncnormal", ("low", "high", "mean", "sd")),
    "lognorm": ("lognormal", ("log_mean", "log_sd")),
    "triang": ("triangular", ("low", "high", "mode")),
    "weibull": ("weibull", ("shape", "scale", "shift")),
}


def from_salib(sample: Mapping[str, Any]) -> Mapping[str, Any]:
    """The key `sample`, with a problem dict under `parameters` as parameters and groups."""
    problem = sample.get("parameters")
    if not isinstance(problem, dict) or not isinstance(problem.get("names"), list):
        return sample
    names = list(map(str, problem["names"]))
    columns: dict[str, Any] = {"dists": ["unif"] * len(names), "groups": names, "bounds": None}
    columns |= {key: problem[key] for key in columns if problem.get(key) is not None}
    for key, column in columns.items():
        if not isinstance(column, list) or len(column) != len(names):
            raise InputError(f"The problem has {len(names)} names, and needs as many `{key}`.")
    if problem.get("num_vars", len(names)) != len(names) or len(set(names)) != len(names):
        raise InputError("The problem needs `num_vars` different names.")
    parameters, groups = {}, dict(sample.get("groups") or {})
    for name, dist, group, bounds in zip(names, *columns.values(), strict=True):
        parameters[name] = _salib_distribution(name, str(dist), bounds)
        if group != name:
            groups[str(group)] = [*groups.get(str(group), ()), name]
    for group in groups.keys() & parameters.keys():  # one that is named after a member
        if columns["groups"][names.index(group)] == group:
            groups[group] = [group, *groups[group]]
    return {**sample, "parameters": parameters, "groups": groups}


def _salib_distribution(name: str, dist: str, bounds: Any) -> dict[str, Any]:
    if dist not in _SALIB_FORMS:
        raise InputError(f"{name}: there is no `dists` {dist!r}.{did_you_mean(dist, _SALIB_FORMS)}")
    kind, keys = _SALIB_FORMS[dist]
    if isinstance(bounds, list) and len(bounds) == 2 and dist in ("triang", "weibull"):
        bounds = [0, *bounds] if dist == "triang" else [*bounds, 0]
    is_numbers = isinstance(bounds, list) and all(isinstance(x, int | float) for x in bounds)
    if not is_numbers or len(bounds) != len(keys):
        raise InputError(f"{name}: the bounds of {dist} are [{', '.join(keys)}].")
    arguments = dict(zip(keys, bounds, strict=True))
    if dist == "triang":  # SALib gives the peak as a share of the range
        arguments["mode"] = bounds[0] + bounds[2] * (bounds[1] - bounds[0])
    return {kind: {key: x for key, x in arguments.items() if math.isfinite(x)}}


def from_scipy(value: Any) -> Any:
    """A distribution of scipy.stats as a study's mapping. Anything else is returned as it is."""
    if not type(value).__module__.startswith("scipy.stats"):
        return value
    from scipy import stats

    if not hasattr(value, "dist"):
        return _from_random_variable(value)
    family = value.dist
    labels = (family.shapes or "").replace(",", " ").split()
    given = dict(zip([*labels, "loc", "scale"], value.args, strict=False)) | value.kwds
    loc, scale = float(given.get("loc", 0)), float(given.get("scale", 1))
    low, high = map(float, value.support())
    if isinstance(family, stats.rv_discrete):
        return _discrete(value, family.name, low, high)
    kind: type = type(family)
    if kind is not type(getattr(stats, family.name, None)):
        raise _refusal(value)
    shapes = [float(given[label]) for label in labels]
    ends = {key: end for key, end in (("low", low), ("high", high)) if math.isfinite(end)}
    match family.name:
        case "uniform":
            return {"uniform": ends}
        case "loguniform" | "reciprocal" if not loc:
            return {"loguniform": ends}
        case "norm" | "truncnorm":
            return {"normal": {"mean": loc, "sd": scale} | ends}
        case "lognorm" if not loc and scale > 0:
            return {"lognormal": {"log_mean": math.log(scale), "log_sd": shapes[0]}}
        case "beta":
            return {"beta": {"a": shapes[0], "b": shapes[1]} | ends}
        case "triang":
            return {"triangular": {"mode": loc + shapes[0] * scale} | ends}
        case "gamma" | "invgamma" if not loc:
            return {family.name: {"shape": shapes[0], "scale": scale}}
    return {"scipy": {"name": family.name, "shapes": shapes, "loc": loc, "scale": scale}}


def _from_random_variable(value: Any) -> dict[str, Any]:
    """scipy's newer classes, which have no common record of their arguments."""
    match type(value).__name__:
        case "Normal" | "StandardNormal":
            return {"normal": {"mean": float(value.mean()), "sd": math.sqrt(value.variance())}}
        case "Uniform":
            return {"uniform": list(map(float, value.support()))}
    raise _refusal(value)


def _discrete(value: Any, name: str, low: float, high: float) -> dict[str, Any]:
    if name == "randint":
        return {"integer": [low, high]}
    if not high - low < MOST_CHOICES:
        raise _refusal(value)
    weights = {k: float(value.pmf(k)) for k in range(int(low), int(high) + 1)}
    weights = {k: weight for k, weight in weights.items() if weight}
    if not math.isclose(sum(weights.values()), 1):
        raise _refusal(value)
    return {"choice": {"values": list(weights), "weights": list(weights.values())}}


def _refusal(value: Any) -> StudyError:
    name = getattr(getattr(value, "dist", value), "name", type(value).__name__)
    return StudyError([
        Problem(
            f"A cube cannot record the distribution {name}. Use one of scipy.stats with its "
            "arguments, as in scipy.stats.norm(0, 1): continuous, or discrete with few values."
        )
    ])  # fmt: skip
