"""From a Dynare file to a model. It holds no solver."""

from __future__ import annotations

from sweep.dynare.model import DynareModel

__all__ = ["DynareModel"]
