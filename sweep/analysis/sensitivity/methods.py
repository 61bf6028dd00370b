"""The sensitivity methods, and the designs that each of them suits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sweep.analysis.common.parameter_space import SAMPLE, CubeLike, Space
from sweep.analysis.common.sample_units import SampleUnits, independent_draws, read_units, tied
from sweep.analysis.sensitivity.estimators import emulated, given_data, morris, shapley, sobol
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
    "mu_star": "Mean absolute effect",
    "mu": "Mean effect",
    "sigma": "Standard deviation of effects",
    "swing": "Share of all swings",
    "elasticity": "Elasticity at the baseline",
}
NEVER_NEGATIVE = ("ST", "pawn", "delta", "mu_star", "sigma")

SOBOL_2001 = (
    "Sobol, I. M. (2001). Global sensitivity indices for nonlinear mathematical models and their "
    "Monte Carlo estimates. Mathematics and Computers in Simulation 55, 271-280."
)
SALTELLI_2002 = (
    "Saltelli, A. (2002). Making best use of model evaluations to compute sensitivity indices. "
    "Computer Physics Communications 145, 280-297."
)
SALTELLI_2010 = (
    "Saltelli, A., P. Annoni, I. Azzini, F. Campolongo, M. Ratto and S. Tarantola (2010). "
    "Variance based sensitivity analysis of model output. Design and estimator for the total "
    "sensitivity index. Computer Physics Communications 181, 259-270."
)
PLISCHKE_2013 = (
    "Plischke, E., E. Borgonovo and C. L. Smith (2013). Global sensitivity measures from given "
    "data. European Journal of Operational Research 226, 536-550."
)
BORGONOVO_2007 = (
    "Borgonovo, E. (2007). A new uncertainty importance measure. Reliability Engineering and "
    "System Safety 92, 771-784."
)
PIANOSI_2018 = (
    "Pianosi, F. and T. Wagener (2018). Distribution-based sensitivity analysis from a generic "
    "input-output sample. Environmental Modelling and Software 108, 197-207."
)
MORRIS_1991 = (
    "Morris, M. D. (1991). Factorial sampling plans for preliminary computational experiments. "
    "Technometrics 33, 161-174."
)
CAMPOLONGO_2007 = (
    "Campolongo, F., J. Cariboni and A. Saltelli (2007). An effective screening design for "
    "sensitivity analysis of large models. Environmental Modelling and Software 22, 1509-1518."
)
OAKLEY_2004 = (
    "Oakley, J. E. and A. O'Hagan (2004). Probabilistic sensitivity analysis of complex models: "
    "a Bayesian approach. Journal of the Royal Statistical Society B 66, 751-769."
)
OWEN_2014 = (
    "Owen, A. B. (2014). Sobol' indices and Shapley value. SIAM/ASA Journal on Uncertainty "
    "Quantification 2, 245-251."
)
SONG_2016 = (
    "Song, E., B. L. Nelson and J. Staum (2016). Shapley effects for global sensitivity analysis: "
    "theory and computation. SIAM/ASA Journal on Uncertainty Quantification 4, 1060-1083."
)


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
            references=(SOBOL_2001, SALTELLI_2002, SALTELLI_2010),
            prepare=sobol.prepare,
            smooth=True,
            fewest=4,
        ),
        Method(
            name="given-data",
            title="Given-data first-order indices",
            designs=DRAWS,
            measures=("S1",),
            references=(PLISCHKE_2013,),
            prepare=given_data.prepare_first_order,
            smooth=True,
        ),
        Method(
            name="pawn",
            title="Given-data PAWN indices",
            designs=DRAWS,
            measures=("pawn",),
            references=(PIANOSI_2018,),
            prepare=given_data.prepare_pawn,
        ),
        Method(
            name="delta",
            title="Given-data delta indices",
            designs=DRAWS,
            measures=("delta",),
            references=(BORGONOVO_2007, PLISCHKE_2013),
            prepare=given_data.prepare_delta,
        ),
        Method(
            name="emulator",
            title="Emulated Sobol indices",
            designs=PLAIN_DRAWS,
            measures=("ST", "S1"),
            references=(SOBOL_2001, OAKLEY_2004),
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
            references=(OWEN_2014, SONG_2016, OAKLEY_2004),
            prepare=shapley.ShapleyEffects,
            fewest=16,
            most=emulated.MOST_ROWS,
            emulated=True,
            resampled=False,
        ),
        Method(
            name="morris",
            title="Morris elementary effects",
            designs=("morris",),
            measures=("mu_star", "mu", "sigma"),
            references=(MORRIS_1991, CAMPOLONGO_2007),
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
