"""What a cube says: sensitivity, failures, claims, frontiers and tables. No model is needed."""

from sweep.analysis.bands import quantiles
from sweep.analysis.escaping import latex_escape
from sweep.analysis.exporting import export
from sweep.analysis.failed import Failures, failures
from sweep.analysis.methods import methods_for
from sweep.analysis.pareto import frontier
from sweep.analysis.querying import query, query_pieces
from sweep.analysis.rules import Condition, Rule
from sweep.analysis.sensitivity import convergence, indices
from sweep.analysis.verdicts import Verdict, claims, truth

__all__ = [
    "Condition",
    "Failures",
    "Rule",
    "Verdict",
    "claims",
    "convergence",
    "export",
    "failures",
    "frontier",
    "indices",
    "latex_escape",
    "methods_for",
    "quantiles",
    "query",
    "query_pieces",
    "truth",
]
