"""What a cube says: sensitivity, failures, claims, frontiers and tables. No model is needed."""

from sweep.analysis.common.baseline import baseline
from sweep.analysis.frontiers.pareto import frontier
from sweep.analysis.regions.claims import claims
from sweep.analysis.regions.failures import Failures, failures
from sweep.analysis.regions.rules import Condition, Rule
from sweep.analysis.regions.truth_values import claim_sides, margins, truth
from sweep.analysis.regions.verdict import Verdict
from sweep.analysis.sensitivity.indices import convergence, indices
from sweep.analysis.sensitivity.main_effects import main_effects
from sweep.analysis.sensitivity.methods import methods_for
from sweep.analysis.tables.escaping import latex_escape
from sweep.analysis.tables.export import export
from sweep.analysis.tables.quantiles import quantiles
from sweep.analysis.tables.query import query, query_pieces

__all__ = [
    "Condition",
    "Failures",
    "Rule",
    "Verdict",
    "baseline",
    "claim_sides",
    "claims",
    "convergence",
    "export",
    "failures",
    "frontier",
    "indices",
    "latex_escape",
    "main_effects",
    "margins",
    "methods_for",
    "quantiles",
    "query",
    "query_pieces",
    "truth",
]
