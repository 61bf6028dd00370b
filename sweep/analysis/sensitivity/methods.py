"""The sensitivity methods, and the designs that each of them suits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from sweep.analysis.common.parameter_space import SAMPLE, CubeLike, Space
from sweep.analysis.common.sample_units import SampleUnits, independent_draws, read_units, tied
from sweep.analysis.sensitivity.estimators import given_data, morris, sobol
from sweep.analysis.sensitivity.estimators.resampling import Estimator
from sweep.errors import InputError
from sweep.names import did_you_mean

DRAWS = ("sobol", "lhs", "qmc", "random", "table")

LONG_NAMES = {
    "ST": "Total index",
    "S1": "First-order index",
    "S2": "Second-order index",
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
            fewest=4,
        ),
        Method(
            name="given-data",
            title="Given-data first-order indices",
            designs=DRAWS,
            measures=("S1",),
            references=(PLISCHKE_2013,),
            prepare=given_data.prepare_first_order,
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
        ),
    )
}


def methods_for(cube: CubeLike) -> tuple[str, ...]:
    """The methods that suit a cube's design, the default first. Empty if it has no sample."""
    info = Space.open(cube).info
    if SAMPLE not in info.point_dims:
        return ()
    return tuple(name for name, m in METHODS.items() if info.study["sample"]["method"] in m.designs)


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
    if method.designs == DRAWS:
        return method, independent_draws(layout)
    if method.prepare and (pairs := tied(layout)):
        raise InputError(
            f"{' and '.join(pairs[0])} are correlated, so neither has an index of its own. "
            "Put them in one group."
        )
    return method, layout
