"""A study after checking: ASCII names, converted values, nothing left to interpret."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sweep.model.loading import LoadedModel


@dataclass(frozen=True, kw_only=True)
class Axis:
    """A grid dimension: the values of one parameter, or the labels of `cases`."""

    name: str
    values: tuple[Any, ...]
    cases: Mapping[str, Mapping[str, Any]] | None = None
    scale: str = "linear"


@dataclass(frozen=True, kw_only=True)
class Sampled:
    """A sampled parameter. Ranges relative to the default are already absolute."""

    name: str
    distribution: str
    arguments: Mapping[str, Any]
    description: str
    """For tables: "uniform on [0.7, 1]"."""


@dataclass(frozen=True, kw_only=True)
class Sample:
    """The dimension `sample`."""

    method: str
    n: int
    seed: int = 0
    parameters: tuple[Sampled, ...]
    factors: Mapping[str, tuple[str, ...]]
    """What gets an index, in design order: each group, and each parameter outside a group."""
    correlations: tuple[tuple[str, str, float], ...] = ()
    second_order: bool = False
    levels: int = 4
    precision: float | None = None
    """The widest half-interval of an index at which a run stops doubling the sample."""


@dataclass(frozen=True, kw_only=True)
class Optimize:
    output: str
    maximize: bool = False
    over: Mapping[str, tuple[float, float]]
    formulas: Mapping[str, str] = field(default_factory=dict)
    """The derived outputs that the objective is, or reads."""


@dataclass(frozen=True, kw_only=True)
class Calibrate:
    adjust: tuple[str, ...]
    targets: Mapping[str, float]
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    tolerance: float | None = None
    """Largest accepted miss, relative to the target's size. None follows the model's."""
    formulas: Mapping[str, str] = field(default_factory=dict)
    """The derived outputs that the targets are, or read."""


@dataclass(frozen=True, kw_only=True)
class Frontier:
    minimize: tuple[str, ...] = ()
    maximize: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    refine: bool = False


@dataclass(frozen=True, kw_only=True)
class Solver:
    starts: str = "warm"
    determinacy: bool | None = None
    """Whether to check Blanchard and Kahn's conditions. None follows the model."""
    audit: int | None = None
    """How many points to solve again from cold. None is a few."""


@dataclass(frozen=True, kw_only=True)
class Claim:
    holds: str
    """The expression."""
    text: str = ""
    """The claim in words, for reports."""


@dataclass(frozen=True, kw_only=True)
class Study:
    name: str
    title: str = ""
    description: str = ""
    source: str | None = None
    """What to type after `sweep run`: a shipped name or a file's name. None for a dict."""
    folder: Path
    """Relative paths in the study, such as `files` and file parameters, start here."""
    model: LoadedModel
    fixed: Mapping[str, Any] = field(default_factory=dict)
    grid: tuple[Axis, ...] = ()
    sample: Sample | None = None
    outputs: tuple[str, ...] | None = None
    optimize: Optimize | None = None
    calibrate: Calibrate | None = None
    frontiers: Mapping[str, Frontier] = field(default_factory=dict)
    claims: Mapping[str, Claim] = field(default_factory=dict)
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """`long_name`, `symbol` and `units` for parameters, outputs and axes, over the model's."""
    timeout: float | None = None
    files: tuple[str, ...] = ()
    """Data files that the model reads, as typed: the key `files` and every file parameter."""
    solver: Solver = Solver()
    derived: Mapping[str, str] = field(default_factory=dict)
    """Further outputs, as expressions in the stored ones."""
    search: bool | None = None
    """Whether to search for the claims' breakdown values. None does so where it is cheap."""
    report: Mapping[str, Any] = field(default_factory=dict)
    """The author's choice of exhibits, as plain data."""
    written: str = ""
    """For the default study of a Dynare file: its text, but for `model`."""


def listed_values(
    fixed: Mapping[str, Any], grid: Sequence[Axis], sample: Sample | None
) -> dict[str, list[Any]]:
    """The values that a study gives to each parameter. One drawn from a distribution has none."""
    values = {name: [value] for name, value in fixed.items()}
    for axis in grid:
        for case in (axis.cases or {}).values():
            for name, value in case.items():
                values.setdefault(name, []).append(value)
        if not axis.cases:
            values[axis.name] = list(axis.values)
    for sampled in sample.parameters if sample else ():
        values.setdefault(sampled.name, []).extend(sampled.arguments.get("values", ()))
    return values
