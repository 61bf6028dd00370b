"""The 56-generation secular-stagnation model: its steady states and its path from 1970."""

from sweep_models.stagnation.model import Stagnation, StagnationTransition

__all__ = ["Stagnation", "StagnationTransition"]
