"""Monetary policy during an epidemic (Brzoza-Brzezina, Kolasa and Makarski)."""

from sweep_models.epidemic.model import Epidemic

__all__ = ["Epidemic"]
