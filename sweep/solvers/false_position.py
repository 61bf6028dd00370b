"""False position with the Illinois rule, as steps that a compiled loop takes."""

from __future__ import annotations

from typing import NamedTuple

from sweep.solvers.jit import kernel


class Bracket(NamedTuple):
    """The latest point and a far one, at which a function has values of opposite sign."""

    x: float
    value: float
    far: float
    far_value: float


@kernel
def secant_step(bracket: Bracket) -> float:
    """What to subtract from `bracket.x` to reach the root of the line through both ends."""
    return bracket.value * (bracket.x - bracket.far) / (bracket.value - bracket.far_value)


@kernel
def narrowed(bracket: Bracket, x: float, value: float) -> Bracket:
    """An end that is kept has its value halved, so that it cannot hold back convergence."""
    if value * bracket.value < 0:
        return Bracket(x, value, bracket.x, bracket.value)
    return Bracket(x, value, bracket.far, bracket.far_value / 2)
