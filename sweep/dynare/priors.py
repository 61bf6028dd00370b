"""`estimated_params`, with each prior as a study would write it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sweep.dynare.matlab.syntax import Node
from sweep.dynare.modfile import Entry
from sweep.dynare.source import Place, Unreadable
from sweep.dynare.structure import Structure

_NATURAL = {"stderr": (0.0, math.inf), "corr": (-1.0, 1.0), "": (-math.inf, math.inf)}


@dataclass
class Estimated:
    """A line of `estimated_params`. A field that it leaves out is NaN."""

    place: Place
    name: str
    kind: str
    """`stderr`, `corr`, or nothing for a parameter."""
    measured: bool
    """Whether it belongs to the observations, and so not to the model."""
    start: float
    low: float
    high: float
    shape: str
    mean: float
    sd: float
    third: float
    fourth: float

    @property
    def rank(self) -> int:
        """Dynare's draws have the shocks' sizes first, then correlations, then parameters."""
        return 2 * ("stderr", "corr", "").index(self.kind) + (self.measured and bool(self.kind))


def read_estimated(structure: Structure, number: Callable[[Place, Node], float]) -> list[Estimated]:
    rows: dict[str, Estimated] = {}
    for block in structure.file.estimation:
        if "overwrite" in block.options:
            rows.clear()
        for entry in block.entries:
            name, measured = _parameter(structure, entry)
            fields = [
                math.nan if f is None else f if isinstance(f, str) else number(entry.place, f)
                for f in entry.values
            ]
            if block.word == "estimated_params":
                rows[name] = _row(entry, name, measured, fields)
            elif name not in rows or any(isinstance(field, str) for field in fields):
                continue
            elif block.word.endswith("_remove"):
                del rows[name]
            elif block.word.endswith("_init") and fields:
                rows[name].start = float(fields[0])
            elif len(fields) == 2:
                rows[name].low, rows[name].high = map(float, fields)
    return list(rows.values())


def _parameter(structure: Structure, entry: Entry) -> tuple[str, bool]:
    roles = set(map(structure.file.role, entry.names))
    if not entry.kind:
        if roles - {"parameter", ""}:
            raise Unreadable(f"{entry.names[0]} is not a parameter.")
        return entry.names[0], entry.names[0].lower() == "dsge_prior_weight"
    if roles != {"shock"}:
        return "_".join([entry.kind, *entry.names]), True
    if entry.kind == "stderr":
        return structure.sizes[entry.names[0]], False
    return structure.correlation(*sorted(entry.names, key=structure.shocks.index)), False


def _row(entry: Entry, name: str, measured: bool, fields: list[Any]) -> Estimated:
    shapes = [k for k, field in enumerate(fields) if isinstance(field, str)]
    cut = shapes[0] if shapes else len(fields)
    if len(shapes) > 1 or cut not in (0, 1, 3):
        raise Unreadable(f"The line of {name} in estimated_params has the wrong number of fields.")
    start, low, high = [*fields[:cut], *[math.nan] * 3][:3]
    mean, sd, third, fourth = [*fields[cut + 1 :], *[math.nan] * 4][:4]
    shape = fields[cut] if shapes else ""
    if start != start:
        start = mean if mean == mean else (third + fourth) / 2
    return Estimated(
        entry.place, name, entry.kind, measured, start, low, high, shape, mean, sd, third, fourth
    )


def distribution(row: Estimated) -> dict[str, Any]:
    """Raises `Unreadable` if the line gives none."""
    floor, ceiling = _NATURAL[row.kind]
    low, high = max(floor, _or(row.low, floor)), min(ceiling, _or(row.high, ceiling))
    try:
        name, arguments, (first, last) = _family(row)
    except (ArithmeticError, ValueError):
        name, arguments, first, last = "", {"": math.nan}, 0, 0
    if name == "uniform":
        ends = [max(low, first), min(high, last)]
        if not all(map(math.isfinite, ends)):
            raise Unreadable("it has neither a prior nor two bounds")
        arguments = {"width": ends[1] - ends[0]}
    positive = (
        value for key, value in arguments.items() if key not in ("mean", "shift", "low", "high")
    )
    if not all(map(math.isfinite, arguments.values())) or not all(value > 0 for value in positive):
        raise Unreadable(f"no {row.shape or 'uniform'} distribution has these values")
    if name == "uniform":
        return {name: ends}
    prefix = "cut_" if name == "beta" else ""
    if name == "normal":
        low, high = max(low, _or(row.third, low)), min(high, _or(row.fourth, high))
    cuts = {f"{prefix}low": low} if low > first else {}
    return {name: arguments | cuts | ({f"{prefix}high": high} if high < last else {})}


def _or(value: float, default: float) -> float:
    return default if value != value else value


def _family(row: Estimated) -> tuple[str, dict[str, float], tuple[float, float]]:
    """The distribution with the line's mean and standard deviation, and its support."""
    sd, everywhere = row.sd, (-math.inf, math.inf)
    if not row.shape:
        return "uniform", {}, everywhere
    if row.shape == "uniform":
        if row.third == row.third and row.fourth == row.fourth:
            return "uniform", {}, (row.third, row.fourth)
        if row.mean + sd != row.mean + sd:
            raise ValueError
        return "uniform", {}, (row.mean - math.sqrt(3) * sd, row.mean + math.sqrt(3) * sd)
    if row.shape == "normal":
        return "normal", {"mean": row.mean, "sd": sd}, everywhere
    shift = _or(row.third, 0.0)
    mean = row.mean - shift
    if not (mean > 0 and sd > 0):
        raise ValueError
    if row.shape == "beta":
        top = _or(row.fourth, 1.0)
        size = (mean * (top - row.mean) / sd**2 - 1) / (top - shift)
        found = {"a": mean * size, "b": (top - row.mean) * size, "low": shift, "high": top}
        return "beta", found, (shift, top)
    ratio = (mean / sd) ** 2
    if row.shape == "gamma":
        name, shape, scale = "gamma", ratio, mean / ratio
    elif row.shape == "inv_gamma2":
        name, shape, scale = "invgamma", 2 + ratio, mean * (1 + ratio)
    elif row.shape == "weibull":
        shape = _root(lambda k: 2 * math.lgamma(1 + 1 / k) - math.lgamma(1 + 2 / k), ratio)
        name, scale = "weibull", mean / math.gamma(1 + 1 / shape)
    else:
        # The square is inverse gamma. An infinite deviation means two degrees of freedom.
        shape = 1 + (_root(lambda x: math.log(x) + _half_step(1 + x), ratio) if ratio else 0)
        name, scale = "invgamma1", mean**2 * math.exp(-_half_step(shape))
    found = {"shape": shape, "scale": scale} | ({"shift": shift} if shift else {})
    return name, found, (shift, math.inf)


def _half_step(shape: float) -> float:
    return 2 * (math.lgamma(shape - 0.5) - math.lgamma(shape))


def _root(rising: Callable[[float], float], ratio: float) -> float:
    """Where `rising`, the logarithm of mean² / E[x²], is that of mean² / sd² = `ratio`."""
    target, low, high = -math.log1p(1 / ratio), 1e-15, 1e7
    for _ in range(100):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if rising(middle) < target else (low, middle)
    return low
