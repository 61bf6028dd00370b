"""The distributions of sampled parameters: their arguments, quantiles and descriptions.

After `resolve`, the arguments are:

    uniform, loguniform, integer    low, high
    triangular                      low, mode, high
    normal, truncnormal             mean, sd
    lognormal                       log_mean, log_sd
    gamma, invgamma, weibull        shape, scale, and perhaps shift, which is added to each draw
    invgamma1                       the same; the square root of an invgamma, as Dynare's inv_gamma
    beta                            a, b, low, high, and perhaps cut_low or cut_high
    scipy                           name, shapes, loc, scale: a distribution of scipy.stats
    choice                          values, and perhaps weights, which sum to 1
    values, table                   values (the rows of `oat` and `table` designs)

All but beta, from truncnormal on, may also have `low` or `high`, where they are cut off.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.names import did_you_mean
from sweep.study.scalars import read_number

_ENDS = ("low", "high")
_MOMENTS = ("mean", "sd")
FORMS: dict[str, tuple[tuple[str, ...], ...]] = {
    "uniform": (_ENDS,),
    "loguniform": (_ENDS,),
    "integer": (_ENDS,),
    "triangular": (("low", "mode", "high"),),
    "normal": (_MOMENTS,),
    "truncnormal": (_MOMENTS,),
    "lognormal": (_MOMENTS, ("log_mean", "log_sd")),
    "beta": (_MOMENTS, ("a", "b")),
    "gamma": (_MOMENTS, ("shape", "scale")),
    "invgamma": (_MOMENTS, ("shape", "scale")),
    "invgamma1": (("shape", "scale"),),
    "weibull": (("shape", "scale"),),
}
"""The sets of arguments by which each numeric distribution may be given."""
LISTED = ("choice", "values", "table")
_SHIFTED = ("gamma", "invgamma", "invgamma1", "weibull")
_CUT = ("normal", "truncnormal", "lognormal", "scipy", *_SHIFTED)
_BETA_CUTS = ("cut_low", "cut_high")
_POSITIVE = ("sd", "log_sd", "a", "b", "shape", "scale")
_TITLES = {
    "loguniform": "log-uniform",
    "integer": "whole numbers",
    "truncnormal": "normal",
    "invgamma": "inverse gamma",
    "invgamma1": "inverse gamma of type 1",
    "weibull": "Weibull",
}
_LEAST_MASS = 1e-6

Arguments = Mapping[str, Any]


def resolve(distribution: str, given: Any) -> tuple[str, dict[str, Any], str]:
    """Check a numeric distribution as typed. Returns its name, arguments and description."""
    if distribution == "scipy":
        return _resolve_scipy(given)
    typed = _named_arguments(distribution, given)
    for key in _POSITIVE:
        if typed.get(key, 1) <= 0:
            raise InputError(f"{distribution} needs {key} above 0, not {typed[key]:g}.")
    if distribution == "beta":
        typed = {"low": 0.0, "high": 1.0} | typed
    low, high = typed.get("low", -math.inf), typed.get("high", math.inf)
    if low >= high:
        raise InputError(f"{distribution} needs low below high, not {low:g} and {high:g}.")
    if distribution == "loguniform" and low <= 0:
        raise InputError(f"loguniform needs both ends above 0, not {low:g} and {high:g}.")
    if distribution == "triangular" and not low <= typed["mode"] <= high:
        raise InputError("triangular needs its mode between low and high: [low, mode, high].")
    if distribution == "integer":
        if not all(end.is_integer() and abs(end) < 2**52 for end in (low, high)):
            raise InputError(f"integer needs whole numbers as ends, not {low:g} and {high:g}.")
        typed = {"low": int(low), "high": int(high)}
    is_cut = distribution in _CUT and not typed.keys().isdisjoint(_ENDS)
    if distribution == "truncnormal" and not is_cut:
        raise InputError("truncnormal needs low, high or both.")
    name = "truncnormal" if distribution == "normal" and is_cut else distribution
    arguments = _natural_arguments(name, typed)
    low, high = support(name, arguments)
    is_cut |= not typed.keys().isdisjoint(_BETA_CUTS)
    if is_cut and not np.diff(_scipy(name, arguments).cdf([low, high]))[0] >= _LEAST_MASS:
        raise InputError(f"{distribution} has almost no probability between {low:g} and {high:g}.")
    return name, arguments, _describe(name, typed)


def _resolve_scipy(given: Any) -> tuple[str, dict[str, Any], str]:
    from scipy import stats

    known = {"name", "shapes", "loc", "scale", *_ENDS}
    if not isinstance(given, dict) or "name" not in given or not given.keys() <= known:
        raise InputError("scipy takes {name, shapes, loc, scale}, and perhaps low and high.")
    name, shapes = str(given["name"]), given.get("shapes", [])
    if not isinstance(getattr(stats, name, None), stats.rv_continuous):
        raise InputError(f"scipy.stats has no continuous distribution {name!r}.")
    shapes = [finite(x, f"A shape of {name}") for x in np.ravel(shapes).tolist()]
    numbers = {
        key: finite(given[key], f"{key} of {name}")
        for key in ("loc", "scale", *_ENDS)
        if key in given
    }
    arguments: dict[str, Any] = {"name": name, "shapes": shapes, "loc": 0.0, "scale": 1.0} | numbers
    if len(shapes) != getattr(stats, name).numargs:
        raise InputError(f"{name} takes the shapes [{getattr(stats, name).shapes or ''}].")
    frozen = _scipy("scipy", arguments)
    floor, ceiling = frozen.support()
    ends = max(floor, numbers.get("low", floor)), min(ceiling, numbers.get("high", ceiling))
    if not np.diff(frozen.cdf(ends))[0] >= _LEAST_MASS:
        raise InputError(f"These arguments give no {name} distribution.")
    arguments |= {key: float(end) for key, end in zip(_ENDS, ends, strict=True) if np.isfinite(end)}
    labels = (getattr(stats, name).shapes or "").replace(",", " ").split()
    return "scipy", arguments, _describe(name, dict(zip(labels, shapes, strict=True)) | numbers)


def _named_arguments(distribution: str, given: Any) -> dict[str, float]:
    forms = FORMS[distribution]
    usage = " or ".join("{" + ", ".join(form) + "}" for form in forms)
    # With two ways to give a distribution, a bare list could mean either.
    if isinstance(given, list) and len(forms) == 1 and len(given) == len(forms[0]):
        given = dict(zip(forms[0], given, strict=True))
    if not isinstance(given, dict):
        usage = f"[{usage[1:-1]}]" if len(forms) == 1 else f"named arguments, {usage}"
        raise InputError(f"{distribution} takes {usage}, not {given!r:.80}.")
    optional: tuple[str, ...] = _ENDS if distribution in (*_CUT, "beta") else ()
    optional += ("shift",) if distribution in _SHIFTED else ()
    optional += _BETA_CUTS if distribution == "beta" else ()
    known = dict.fromkeys(key for form in (*forms, optional) for key in form)
    for key in given:
        if key not in known:
            raise InputError(f"{distribution} has no argument {key!r}.{did_you_mean(key, known)}")
    if not any(given.keys() - set(optional) == set(form) for form in forms):
        raise InputError(f"{distribution} needs {usage}.")
    return {key: finite(given[key], f"{key} of {distribution}") for key in known if key in given}


def finite(value: Any, what: str) -> float:
    """`value` as a finite float. It may be text such as "1e-3"."""
    try:
        number = read_number(value) if isinstance(value, str) else value
        if type(number) in (int, float) and abs(number) < 1e300:  # type: ignore[arg-type]
            return float(number)  # type: ignore[arg-type]
    except ValueError:
        pass
    raise InputError(f"{what} must be a finite number, not {value!r:.80}.")


def _natural_arguments(distribution: str, typed: dict[str, Any]) -> dict[str, Any]:
    """Turn a mean and a standard deviation into the distribution's own arguments."""
    if len(FORMS[distribution]) == 1 or "mean" not in typed:
        return typed
    mean, sd = typed["mean"] - typed.get("shift", 0), typed["sd"]
    ends = {key: typed[key] for key in (*_ENDS, *_BETA_CUTS, "shift") if key in typed}
    if distribution == "beta":
        below, above = mean - ends["low"], ends["high"] - mean
        if min(below, above) <= 0 or below * above <= sd * sd:
            raise InputError(
                f"no beta on [{ends['low']:g}, {ends['high']:g}] has mean {mean:g} and sd {sd:g}."
            )
        size = (below / sd * above / sd - 1) / (below + above)
        return {"a": below * size, "b": above * size} | ends
    if mean <= 0:
        raise InputError(f"{distribution} needs a mean above 0, not {mean:g}.")
    if not 1e-100 < sd / mean < 1e100:
        raise InputError(f"{distribution} cannot have mean {mean:g} with sd {sd:g}.")
    spread = (sd / mean) ** 2
    if distribution == "lognormal":
        variance = math.log1p(spread)
        return {"log_mean": math.log(mean) - variance / 2, "log_sd": math.sqrt(variance)} | ends
    if distribution == "gamma":
        return {"shape": 1 / spread, "scale": mean * spread} | ends
    return {"shape": 2 + 1 / spread, "scale": mean * (1 + 1 / spread)} | ends


def _describe(distribution: str, typed: Arguments) -> str:
    text = _TITLES.get(distribution, distribution)
    inner = [f"{k.replace('_', ' ')} {typed[k]:g}" for k in typed if k not in _ENDS + _BETA_CUTS]
    if inner:
        text += f" with {' and '.join(inner)}"
    if not typed.keys().isdisjoint(_BETA_CUTS):
        cut = "[{:g}, {:g}]".format(*support(distribution, typed))
        return f"{text} on [{typed['low']:g}, {typed['high']:g}], truncated to {cut}"
    if "low" in typed and "high" in typed:
        joint = ", truncated to" if distribution in _CUT else " on"
        return f"{text}{joint} [{typed['low']:g}, {typed['high']:g}]"
    for end, side in zip(_ENDS, ("below", "above"), strict=True):
        if end in typed:
            text += f", truncated {side} at {typed[end]:g}"
    return text


def support(distribution: str, arguments: Arguments) -> tuple[float, float]:
    """The lowest and highest value of a numeric distribution."""
    is_positive = distribution in ("lognormal", *_SHIFTED)
    floor = arguments.get("shift", 0.0) if is_positive else -math.inf
    low = max(floor, *(arguments.get(key, floor) for key in ("low", "cut_low")))
    return low, min(arguments.get(key, math.inf) for key in ("high", "cut_high"))


def is_bounded(distribution: str, arguments: Arguments) -> bool:
    """Whether the distribution is continuous and states both of its ends."""
    return distribution != "integer" and all(end in arguments for end in _ENDS)


def level_quantiles(distribution: str, arguments: Arguments, count: int) -> np.ndarray:
    """Evenly spaced probabilities: from end to end where there are ends, else mid-slice."""
    if count > 1 and is_bounded(distribution, arguments):
        return np.arange(count) / (count - 1)
    return (np.arange(count) + 0.5) / count


def quantile(distribution: str, arguments: Arguments, u: Any) -> np.ndarray:
    """The values at probabilities `u`. Listed values come back as Python objects."""
    u = np.asarray(u, dtype=float)
    if distribution in LISTED:
        values, edges = _steps(distribution, arguments)
        return objects(values)[np.searchsorted(edges[1:-1], u, side="right")]
    low, high = support(distribution, arguments)
    if distribution == "integer":
        return np.minimum(low + np.floor(u * (high - low + 1)), high).astype(np.int64)
    if distribution == "uniform":
        x = low + u * (high - low)
    elif distribution == "loguniform":
        x = np.exp(math.log(low) + u * (math.log(high) - math.log(low)))
    else:
        frozen = _scipy(distribution, arguments)
        first, last = frozen.cdf([low, high])
        with np.errstate(over="ignore"):
            x = frozen.ppf(first + u * (last - first))
    return np.where(u <= 0, low, np.where(u >= 1, high, np.clip(x, low, high)))


def cdf(distribution: str, arguments: Arguments, x: Any) -> np.ndarray:
    """The inverse of `quantile`. A discrete value maps to the middle of its probability."""
    if distribution in LISTED:
        values, edges = _steps(distribution, arguments)
        middles = (edges[:-1] + edges[1:]) / 2
        lookup = dict(zip(map(str, values), middles, strict=True))
        lookup |= dict(zip(values, middles, strict=True))
        return np.vectorize(lambda value: lookup.get(value, math.nan), otypes=[float])(x)
    x = np.asarray(x, dtype=float)
    low, high = support(distribution, arguments)
    if distribution == "integer":
        u = (x - low + 0.5) / (high - low + 1)
    elif distribution == "uniform":
        u = (x - low) / (high - low)
    elif distribution == "loguniform":
        u = (np.log(np.maximum(x, low)) - math.log(low)) / (math.log(high) - math.log(low))
    else:
        frozen = _scipy(distribution, arguments)
        first, last = frozen.cdf([low, high])
        u = (frozen.cdf(x) - first) / (last - first)
    return np.clip(u, 0, 1)


def mean_and_sd(distribution: str, arguments: Arguments) -> tuple[float, float]:
    """Of a family other than the uniform ones, before any truncation."""
    frozen = _scipy(distribution, arguments)
    with np.errstate(all="ignore"):
        return float(frozen.mean()), float(frozen.std())


def objects(values: Sequence[Any]) -> np.ndarray:
    """An array that keeps each value's own Python type."""
    return np.fromiter(values, dtype=object, count=len(values))


def _steps(distribution: str, arguments: Arguments) -> tuple[list[Any], np.ndarray]:
    """The distinct values in order, and the probabilities at which one gives way to the next."""
    counts: Counter[Any] = Counter(arguments["values"])
    values = list(counts)
    if distribution != "choice" and all(isinstance(value, int | float) for value in values):
        values.sort()
    weights = arguments.get("weights") or [counts[value] for value in values]
    return values, np.concatenate([[0], np.cumsum(weights)]) / np.sum(weights)


def _scipy(distribution: str, a: Arguments) -> Any:
    from scipy import stats

    match distribution:
        case "normal" | "truncnormal":
            return stats.norm(a["mean"], a["sd"])
        case "lognormal":
            return stats.lognorm(a["log_sd"], scale=math.exp(min(a["log_mean"], 709)))
        case "gamma" | "invgamma":
            return getattr(stats, distribution)(a["shape"], a.get("shift", 0), a["scale"])
        case "invgamma1":
            return stats.gengamma(a["shape"], -2, a.get("shift", 0), math.sqrt(a["scale"]))
        case "weibull":
            return stats.weibull_min(a["shape"], a.get("shift", 0), a["scale"])
        case "scipy":
            return getattr(stats, a["name"])(*a["shapes"], a["loc"], a["scale"])
        case "beta":
            return stats.beta(a["a"], a["b"], a["low"], a["high"] - a["low"])
    width = a["high"] - a["low"]
    return stats.triang((a["mode"] - a["low"]) / width, a["low"], width)
