"""Figures, robustness appendices and the explorer, from a cube alone."""

from sweep.reporting.appendix import Report, report
from sweep.reporting.explorer.page import Explorer, explore
from sweep.reporting.plotting import KINDS, plot

__all__ = ["KINDS", "Explorer", "Report", "explore", "plot", "report"]
