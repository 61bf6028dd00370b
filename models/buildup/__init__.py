"""Who pays for a military buildup: Boullot, Cahn, Challe and Matheron (2026)."""

from .model import Buildup, BuildupTransition

__all__ = ["Buildup", "BuildupTransition"]
