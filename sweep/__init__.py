"""Parameter sweeps and robustness appendices for quantitative macro models."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from sweep.errors import (
    CubeError,
    Indeterminate,
    InputError,
    InvalidPoint,
    ModelError,
    NotConverged,
    RunError,
    StudyError,
    SweepError,
    Unstable,
)
from sweep.model import Dimension, Model, Output, Parameter, Point, Solution, Solutions

if TYPE_CHECKING:
    from sweep.analysis import claims, failures, frontier, query
    from sweep.analysis.common.derived import open_cube
    from sweep.reporting import explore, plot, report
    from sweep.solvers.equation_model import EquationModel, Permanent
    from sweep.workflow.checking import check
    from sweep.workflow.cluster_indices import indices
    from sweep.workflow.listing import models, studies
    from sweep.workflow.running import run
    from sweep.workflow.solving import solve
    from sweep.workflow.starter import init
    from sweep.workflow.summary import status
    from sweep.workflow.verifying import verify

__version__ = "0.2.0"

# Loaded on first use, so that `import sweep` costs a worker or `sweep --help` next to nothing.
_HOMES = {
    "EquationModel": "sweep.solvers.equation_model",
    "Permanent": "sweep.solvers.equation_model",
    "check": "sweep.workflow.checking",
    "claims": "sweep.analysis",
    "explore": "sweep.reporting",
    "failures": "sweep.analysis",
    "frontier": "sweep.analysis",
    "indices": "sweep.workflow.cluster_indices",
    "init": "sweep.workflow.starter",
    "models": "sweep.workflow.listing",
    "open_cube": "sweep.analysis.common.derived",
    "plot": "sweep.reporting",
    "query": "sweep.analysis",
    "report": "sweep.reporting",
    "run": "sweep.workflow.running",
    "solve": "sweep.workflow.solving",
    "status": "sweep.workflow.summary",
    "studies": "sweep.workflow.listing",
    "verify": "sweep.workflow.verifying",
}

_ROOMS = ("analysis", "cube", "design", "inputs", "reporting", "solvers", "study")

__all__ = [
    "CubeError",
    "Dimension",
    "EquationModel",
    "Indeterminate",
    "InputError",
    "InvalidPoint",
    "Model",
    "ModelError",
    "NotConverged",
    "Output",
    "Parameter",
    "Permanent",
    "Point",
    "RunError",
    "Solution",
    "Solutions",
    "StudyError",
    "SweepError",
    "Unstable",
    "check",
    "claims",
    "explore",
    "failures",
    "frontier",
    "indices",
    "init",
    "models",
    "open_cube",
    "plot",
    "query",
    "report",
    "run",
    "solve",
    "status",
    "studies",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name in _ROOMS:
        return importlib.import_module(f"sweep.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, *_ROOMS, "__version__"]
