"""Figures and robustness appendices, from a cube alone."""

from sweep.reporting.appendix import Report, report
from sweep.reporting.plotting import KINDS, plot

__all__ = ["KINDS", "Report", "plot", "report"]
