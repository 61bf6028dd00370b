"""How precise a cube's indices are so far, for a run that doubles its sample until they suffice."""

from __future__ import annotations

import math
from dataclasses import dataclass

from sweep.analysis.common.parameter_space import CubeLike, Space
from sweep.analysis.sensitivity.estimation import CONSTANT
from sweep.analysis.sensitivity.indices import prepared, result_for
from sweep.analysis.sensitivity.sample_size import sufficiency
from sweep.flags import Status


@dataclass(frozen=True, kw_only=True)
class Widest:
    half: float
    """0 if no output varies, and NaN if too few points solved for any index."""
    output: str
    trusted: bool
    """False with too few points or a poor fit, whatever `half` is."""
    final: bool
    """Whether more rows cannot help."""
    advice: str


def widest_interval(cube: CubeLike, give_up: float = math.inf) -> Widest:
    """The worst of the headline outputs, by the design's own method, with paths summarised.

    It returns at the first output that is untrusted or wider than `give_up`, if that is finite.
    """
    space = Space.open(cube)
    estimation = prepared(space, None)
    found = []
    for name in space.headline:
        result = result_for(space, estimation, name, summary=True)
        reasons = result["reason"].values.ravel()
        if all(reason.startswith(CONSTANT) or "calibration" in reason for reason in reasons):
            continue
        size = sufficiency(space, estimation, result)
        if not result["used"].any() and (space.status == Status.OK).any():
            continue  # Undefined wherever the model solves, as a unit root's variance is.
        found.append(
            Widest(
                half=size.half,
                output=name,
                trusted=size.trusted,
                final=size.final,
                advice=size.advice,
            )
        )
        if give_up < math.inf and not (size.trusted and size.half <= give_up):
            return found[-1]
    constant = Widest(half=0.0, output="", trusted=True, final=True, advice="No output varies.")
    return max(found, key=lambda one: (not one.trusted, one.half), default=constant)
