"""The sensitivity methods, and the designs that each of them suits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sweep.analysis.common.parameter_space import SAMPLE, CubeLike, Space
from sweep.analysis.common.sample_units import SampleUnits, independent_draws, read_units, tied
from sweep.analysis.sensitivity import references as cited
from sweep.analysis.sensitivity.estimators import (
    distances,
    emulated,
    given_data,
    morris,
    salib,
    shapley,
    sobol,
)
from sweep.analysis.sensitivity.estimators.resampling import Estimator
from sweep.errors import InputError
from sweep.names import did_you_mean

DRAWS = ("sobol", "lhs", "qmc", "random", "table")
PLAIN_DRAWS = DRAWS[1:]

LONG_NAMES = {
    "ST": "Total index",
    "S1": "First-order index",
    "S2": "Second-order index",
    "shapley": "Shapley effect",
    "q2": "Share of variance that the emulator predicts at points left out",
    "pawn": "PAWN index",
    "delta": "Delta index",
    "rsa": "Mean Cramér-von Mises statistic",
    "rsa_by_region": "Cramér-von Mises statistic",
    "mu_star": "Mean absolute effect",
    "mu": "Mean effect",
    "sigma": "Standard deviation of effects",
    "swing": "Share of all swings",
    "elasticity": "Elasticity at the baseline",
}
NEVER_NEGATIVE = ("ST", "pawn", "delta", "mu_star", "sigma")


@dataclass(frozen=True, kw_only=True)
class Method:
    name: str
    title: str
    designs: tuple[str, ...]
    measures: tuple[str, ...]
    references: tuple[str, ...] = ()
    prepare: Callable[[SampleUnits], Estimator] | None = None
    """None for the one method that resamples nothing."""
    fewest: int = 10
    """The fewest units from which it gives an estimate."""
    most: int | None = None
    """The most rows that it reads."""
    emulated: bool = False
    resampled: bool = True
    """Whether its intervals are the bootstrap's."""
    smooth: bool = False
    """Whether it is a smooth function of means, whose error the jackknife can measure."""
    ungrouped: bool = False
    """Whether it gives each parameter an index, whatever the study's groups."""

    @property
    def bounded(self) -> bool:
        """Whether it gives intervals."""
        return self.resampled or self.emulated

    @property
    def on_draws(self) -> bool:
        """Whether it takes any rows that are draws, and needs no arrangement of them."""
        return "random" in self.designs


METHODS = {
    method.name: method
    for method in (
        Method(
            name="sobol",
            title="Sobol indices",
            designs=("sobol",),
            measures=("ST", "S1"),
            references=(cited.SOBOL_2001, cited.SALTELLI_2002, cited.SALTELLI_2010),
            prepare=sobol.prepare,
            smooth=True,
            fewest=4,
        ),
        Method(
            name="given-data",
            title="Given-data first-order indices",
            designs=DRAWS,
            measures=("S1",),
            references=(cited.PLISCHKE_2013,),
            prepare=given_data.FirstOrder,
            smooth=True,
        ),
        Method(
            name="pawn",
            title="Given-data PAWN indices",
            designs=DRAWS,
            measures=("pawn",),
            references=(cited.PIANOSI_2018,),
            prepare=distances.prepare_pawn,
        ),
        Method(
            name="delta",
            title="Given-data delta indices",
            designs=DRAWS,
            measures=("delta",),
            references=(cited.BORGONOVO_2007, cited.PLISCHKE_2013),
            prepare=distances.prepare_delta,
        ),
        Method(
            name="emulator",
            title="Emulated Sobol indices",
            designs=PLAIN_DRAWS,
            measures=("ST", "S1"),
            references=(cited.SOBOL_2001, cited.OAKLEY_2004),
            prepare=emulated.SobolIndices,
            fewest=16,
            most=emulated.MOST_ROWS,
            emulated=True,
            resampled=False,
        ),
        Method(
            name="shapley",
            title="Emulated Shapley effects",
            designs=DRAWS,
            measures=("shapley",),
            references=(cited.OWEN_2014, cited.SONG_2016, cited.OAKLEY_2004),
            prepare=shapley.ShapleyEffects,
            fewest=16,
            most=emulated.MOST_ROWS,
            emulated=True,
            resampled=False,
        ),
        Method(
            name="fast",
            title="FAST indices",
            designs=("fast",),
            measures=("ST", "S1"),
            references=(cited.SALTELLI_1999, cited.HERMAN_2017),
            prepare=salib.Fast,
            fewest=1,
            resampled=False,
        ),
        Method(
            name="rbd-fast",
            title="RBD-FAST first-order indices",
            designs=DRAWS,
            measures=("S1",),
            references=(cited.TARANTOLA_2006, cited.HERMAN_2017),
            prepare=salib.RbdFast,
            fewest=64,
            smooth=True,
            ungrouped=True,
        ),
        Method(
            name="hdmr",
            title="HDMR indices",
            designs=DRAWS,
            measures=("ST", "S1"),
            references=(cited.LI_2010, cited.HERMAN_2017),
            prepare=salib.Hdmr,
            fewest=salib.HDMR_FEWEST,
            most=8192,
            resampled=False,
            ungrouped=True,
        ),
        Method(
            name="rsa",
            title="Regional sensitivities",
            designs=DRAWS,
            measures=("rsa",),
            references=(cited.HORNBERGER_1981, cited.HERMAN_2017),
            prepare=salib.Regional,
            fewest=5 * salib.REGIONS,
            most=16384,
            resampled=False,
            ungrouped=True,
        ),
        Method(
            name="morris",
            title="Morris elementary effects",
            designs=("morris",),
            measures=("mu_star", "mu", "sigma"),
            references=(cited.MORRIS_1991, cited.CAMPOLONGO_2007),
            prepare=morris.prepare,
            fewest=2,
        ),
        Method(
            name="oat",
            title="One-at-a-time swings and elasticities",
            designs=("oat",),
            measures=("swing", "elasticity"),
            resampled=False,
        ),
    )
}


def methods_for(cube: CubeLike) -> tuple[str, ...]:
    """The methods that suit a cube's design, the default first. Empty if it has no sample."""
    info = Space.open(cube).info
    if SAMPLE not in info.point_dims:
        return ()
    design = info.study["sample"]
    suited = [name for name, method in METHODS.items() if design["method"] in method.designs]
    if design["method"] == "qmc" and design.get("precision"):
        suited.sort(key=lambda name: name != "emulator")
    return tuple(suited)


def choose(space: Space, name: str | None) -> tuple[Method, SampleUnits]:
    """The method asked for, or the design's own, with the layout that it reads."""
    if name is not None and name not in METHODS:
        raise InputError(f"There is no method {name!r}.{did_you_mean(name, METHODS)}")
    suited = methods_for(space.cube)
    if not suited:
        raise InputError(
            "Indices need a sample, and this cube has no dimension `sample`. Add `sample` to the "
            "study, or look at a grid with `sweep query` and `sweep plot`."
        )
    method = METHODS[name or suited[0]]
    if method.name not in suited:
        raise InputError(
            f"{method.title} need a sample with `method: {method.designs[0]}`, and this cube's "
            f"is {space.info.study['sample']['method']}. It suits: {', '.join(suited)}."
        )
    layout = read_units(space)
    if method.on_draws:
        draws = independent_draws(layout)
        if method.name == "shapley":
            draws = replace(draws, factors=_uncoupled(layout))
        if method.ungrouped:
            draws = replace(draws, factors={name: (name,) for name in layout.values})
        return method, _at_most(draws, method.most)
    if method.prepare and (pairs := tied(layout)):
        raise InputError(
            f"{' and '.join(pairs[0])} are correlated, so neither has an index of its own. "
            "Put them in one group."
        )
    return method, layout


def _uncoupled(layout: SampleUnits) -> dict[str, tuple[str, ...]]:
    """The factors, with those that a correlation joined taken apart into their parameters."""
    correlated = {name for pair in layout.design.get("correlations") or () for name in pair[:2]}
    factors: dict[str, tuple[str, ...]] = {}
    for name, members in layout.factors.items():
        factors |= {p: (p,) for p in members} if correlated & set(members) else {name: members}
    order = list(layout.values)
    return dict(sorted(factors.items(), key=lambda item: order.index(item[1][0])))


def _at_most(layout: SampleUnits, most: int | None) -> SampleUnits:
    """The start of a drawn design, or rows from all along a table."""
    if most is None or len(layout.rows) <= most:
        return layout
    if layout.design["method"] == "table":
        chosen = np.random.default_rng(0).permutation(len(layout.rows))[:most]
        return replace(layout, rows=layout.rows[np.sort(chosen)])
    return replace(layout, rows=layout.rows[:most])
