"""How a model is declared, found and fingerprinted."""

from sweep.model.base import Model, Point, Solution, Solutions
from sweep.model.declare import REQUIRED, Dimension, Output, Parameter

__all__ = [
    "REQUIRED",
    "Dimension",
    "Model",
    "Output",
    "Parameter",
    "Point",
    "Solution",
    "Solutions",
]
