"""The points of a study, and the order in which to solve them."""

from sweep.design.design import Design, build_design
from sweep.design.points import Points

__all__ = ["Design", "Points", "build_design"]
