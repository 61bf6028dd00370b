"""How each sensitivity measure is named and explained."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.reporting import text

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Measure:
    name: str
    meaning: str
    share: bool = True
    """Lies between 0 and 1, but for sampling error."""

    @property
    def title(self) -> str:
        return text.upper_first(self.name)


MEASURES = {
    "S1": Measure(
        "first-order index", "the share of the output's variance that a parameter explains alone"
    ),
    "ST": Measure(
        "total index",
        "the share of the variance in which a parameter has a part, with interactions",
    ),
    "S2": Measure(
        "second-order index", "the share of the variance due to the interaction of a pair alone"
    ),
    "shapley": Measure(
        "Shapley effect",
        "a parameter's fair share of the output's variance, with interactions and correlations "
        "divided among those involved, so that the shares add up to one",
    ),
    "rsa": Measure(
        "regional index",
        "the distance between a parameter's distribution where the output is in one range and "
        "where it is not",
        share=False,
    ),
    "pawn": Measure(
        "PAWN index",
        "the median Kolmogorov–Smirnov distance by which fixing a parameter moves the output's "
        "distribution",
    ),
    "delta": Measure(
        "delta index", "the mean shift in the output's density when a parameter is fixed"
    ),
    "mu_star": Measure(
        "mean absolute effect",
        "the mean size of the output's change, in standard deviations, for a move over a "
        "parameter's whole range",
        share=False,
    ),
    "mu": Measure("mean effect", "the mean of the changes with their signs", share=False),
    "sigma": Measure(
        "spread of effects",
        "their standard deviation, which comes from curvature and interactions",
        share=False,
    ),
    "swing": Measure(
        "share of the swings",
        "the range that the output covers as a parameter moves alone, over the sum of such ranges",
    ),
    "elasticity": Measure(
        "elasticity",
        "the percentage change in the output for a 1% change in the parameter, at the baseline",
        share=False,
    ),
}


def show(value: Any) -> str:
    return text.fixed(float(value), 3)


def shown(result: xr.Dataset) -> list[str]:
    """The measures that have one value a parameter, in the order in which papers print them."""
    return [name for name in MEASURES if name in result.attrs["measures"] and name != "S2"]


def leading(result: xr.Dataset) -> str:
    return str(result.attrs["measures"][0])


def order(result: xr.Dataset) -> np.ndarray:
    """The positions of the factors in one cell's indices, largest first."""
    return np.argsort(-np.nan_to_num(result[leading(result)].values, nan=-np.inf), kind="stable")


def explained(names: list[str]) -> str:
    return " ".join(f"The {MEASURES[name].name} is {MEASURES[name].meaning}." for name in names)


def origin(result: xr.Dataset) -> str:
    """A sentence for the notes, if the indices are an emulator's and not counted from solves."""
    if not result.attrs.get("emulated"):
        return ""
    return " The indices are emulated: they are those of a Gaussian process fitted to the solves."


def confidence(result: xr.Dataset) -> str:
    return f"{result.attrs['confidence']:.0%}"
