"""A pandemic and the welfare of young and old (Ciccarone, Giuli and Marchetti)."""

from sweep_models.lifecycle.model import Lifecycle

__all__ = ["Lifecycle"]
