"""One entry of `sample.parameters`: its distribution, checked against the parameter."""

from __future__ import annotations

import math
from typing import Any

from sweep.errors import InputError
from sweep.model import REQUIRED, Parameter
from sweep.names import did_you_mean
from sweep.study import distributions
from sweep.study.checker import Checker, convert
from sweep.study.distributions import FORMS, finite
from sweep.study.document import Place
from sweep.study.grid import checked_values, read_list
from sweep.study.spec import Sampled

NEGLIGIBLE = 1e-6
"""The most probability that a distribution may have outside the parameter's valid range."""
_KNOWN = (*FORMS, "choice", "relative", "scipy")
_OTHER_NAMES = {
    "gaussian": "normal",
    "truncatednormal": "truncnormal",
    "inversegamma": "invgamma",
    "categorical": "choice",
}


def read_sampled(
    checker: Checker, place: Place, parameter: Parameter, given: Any, method: str | None
) -> Sampled | None:
    """The parameter's distribution; None if its problems have been reported."""
    name = parameter.name
    is_listed = isinstance(given, list) or (isinstance(given, dict) and "from" in given)
    if is_listed and method == "oat":
        values = checked_values(
            checker, place, parameter, read_list(checker, place, parameter, given)
        )
        return listed(name, "values", values) if values else None
    if not isinstance(given, dict) or len(given) != 1:
        raise InputError(
            f"{name} needs one distribution, such as {{uniform: [low, high]}} or "
            f"{{choice: [a, b]}}, not {given!r:.80}."
        )
    [(key, arguments)] = given.items()
    kind = key.lower().replace("_", "").replace("-", "")
    kind = _OTHER_NAMES.get(kind, kind)
    if kind not in _KNOWN:
        raise InputError(f"{name}: there is no distribution {key!r}.{did_you_mean(key, _KNOWN)}")
    if kind == "choice":
        return _choice(checker, (*place, key), parameter, arguments)
    try:
        if kind == "relative":
            kind, arguments = _relative(checker, parameter, arguments)
        kind, arguments, description = distributions.resolve(kind, arguments)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    sampled = Sampled(name=name, distribution=kind, arguments=arguments, description=description)
    _check_range(parameter, sampled, reaches_ends=method in ("morris", "oat"))
    return sampled


def listed(name: str, distribution: str, values: tuple[Any, ...], **more: Any) -> Sampled:
    shown = [_shown(value) for value in values]
    description = ", ".join(shown if len(shown) <= 8 else [*shown[:3], "...", shown[-1]])
    if distribution == "choice":
        description = f"one of {description}"
    if "weights" in more:
        description += f" with probabilities {', '.join(f'{w:.3g}' for w in more['weights'])}"
    arguments = {"values": list(values), **more}
    return Sampled(
        name=name, distribution=distribution, arguments=arguments, description=description
    )


def around_baseline(checker: Checker, parameter: Parameter, sampled: Sampled, n: int) -> Sampled:
    """For `oat`: the parameter's baseline, and the other values that it takes in turn."""
    kind, arguments = sampled.distribution, sampled.arguments
    values = arguments.get("values")
    baseline = checker.baseline(parameter.name)
    if values is None:
        u = distributions.level_quantiles(kind, arguments, n)
        if kind == "integer":
            u = distributions.level_quantiles("uniform", arguments, n)
        drawn = distributions.quantile(kind, arguments, u).tolist()
        values = [convert(parameter, _tidy(value)) for value in drawn]
        if baseline is REQUIRED:
            baseline = convert(
                parameter, _tidy(distributions.quantile(kind, arguments, 0.5).item())
            )
    if baseline is REQUIRED or not isinstance(baseline, bool | int | float | str):
        raise InputError(f"{parameter.name} has no default. Give its baseline under `fixed`.")
    others = tuple(value for value in dict.fromkeys(values) if not _same(value, baseline))
    if not others:
        raise InputError(f"{parameter.name} takes no value other than its baseline, {baseline}.")
    return listed(parameter.name, "values", others, baseline=baseline)


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)


def _tidy(value: Any) -> Any:
    return float(f"{value:.15g}") if isinstance(value, float) else value


def _same(a: Any, b: Any) -> bool:
    return math.isclose(a, b, rel_tol=1e-12) if type(a) is type(b) is float else a == b


def _choice(checker: Checker, place: Place, parameter: Parameter, given: Any) -> Sampled | None:
    weights = None
    if isinstance(given, dict) and "values" in given and given.keys() <= {"values", "weights"}:
        place, given, weights = (*place, "values"), given["values"], given.get("weights")
    if not isinstance(given, list) or len(given) < 2:
        raise InputError(
            f"{parameter.name}: choice takes two or more values, as [a, b] or as "
            "{values: [a, b], weights: [3, 1]}."
        )
    values = checked_values(checker, place, parameter, given)
    if weights is None:
        return listed(parameter.name, "choice", values) if values else None
    if not isinstance(weights, list) or len(weights) != len(given):
        raise InputError(f"{parameter.name}: choice needs one weight for each value.")
    shares = [finite(weight, f"A weight of {parameter.name}") for weight in weights]
    if min(shares) <= 0:
        raise InputError(f"{parameter.name}: the weights must be above 0.")
    total = math.fsum(shares)
    shares = [share / total for share in shares]
    return listed(parameter.name, "choice", values, weights=shares) if values else None


def _relative(checker: Checker, parameter: Parameter, given: Any) -> tuple[str, list[float]]:
    if isinstance(given, str) and given.endswith("%"):
        share = finite(given[:-1].lstrip("±"), "relative") / 100
    else:
        share = finite(given, "relative")
        if share > 1:
            raise InputError(f"relative is a share. Write 0.2 or 20% for ±20%, not {share:g}.")
    if share <= 0:
        raise InputError("relative must be above 0. Write 0.2 or 20% for ±20%.")
    centre = checker.baseline(parameter.name)
    if (
        isinstance(centre, bool)
        or not isinstance(centre, int | float)
        or not 0 < abs(centre) < 1e300
    ):
        found = "there is none" if centre is REQUIRED else f"it is {centre!r:.80}"
        raise InputError(
            f"relative needs a finite, non-zero default or fixed value, and {found}. "
            "Write {uniform: [low, high]}."
        )
    low, high = sorted(_tidy(centre * factor) for factor in (1 - share, 1 + share))
    if parameter.kind == "int":
        return "integer", [math.ceil(low), math.floor(high)]
    return "uniform", [low, high]


def _check_range(parameter: Parameter, sampled: Sampled, reaches_ends: bool) -> None:
    kind, arguments = sampled.distribution, sampled.arguments
    if parameter.kind not in ("float", "any") and (parameter.kind, kind) != ("int", "integer"):
        use = "{integer: [low, high]} or " if parameter.kind == "int" else ""
        raise InputError(
            f"{parameter.name} is not a real number, so it cannot be {kind}. "
            f"Use {use}{{choice: [a, b]}}."
        )
    low, high = distributions.support(kind, arguments)
    floor, ceiling = parameter.valid
    subject = f"{parameter.name}: {sampled.description}"
    is_bounded = distributions.is_bounded(kind, arguments)
    if kind == "integer" or (reaches_ends and is_bounded):
        is_inside = parameter.allows(low) and parameter.allows(high)
    else:
        is_inside = floor <= low and high <= ceiling
    if is_inside:
        return
    if is_bounded or kind == "integer":
        raise InputError(f"{subject} leaves the valid range {parameter.interval}.")
    below, up_to = distributions.cdf(kind, arguments, [floor, ceiling])
    if (outside := below + 1 - up_to) > NEGLIGIBLE:
        raise InputError(
            f"{subject} puts {100 * outside:.2g}% of its draws outside the valid range "
            f"{parameter.interval}. Add `low` or `high` to truncate it."
        )
