"""Stochastic models near their steady state, at many points together.

`expansion` takes a system's derivatives and `pencil` lays them out in balanced units. `first_order`
finds the decision rule by `doubling`, and leaves the points that this does not settle to `qz`.
`moments`, `filters` and `second_order` follow from the rule. `catalogue` names the results, and
`solver` computes those that are asked for. Nothing here is compiled.
"""

from sweep.solvers.perturbation.catalogue import Catalogue, Quantity
from sweep.solvers.perturbation.options import Options
from sweep.solvers.perturbation.qz import Determinacy
from sweep.solvers.perturbation.solver import Perturbation, Results

__all__ = ["Catalogue", "Determinacy", "Options", "Perturbation", "Quantity", "Results"]
