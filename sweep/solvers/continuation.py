"""Reaching a hard problem through a sequence of easier ones."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from sweep.errors import PointFailure

State = TypeVar("State")


def walk(solve: Callable[[float, State], State], state: State, most_solves: int = 30) -> State:
    """Carry `state`, the solution at 0, to 1 by calls of `solve(share, state)`.

    The stride halves after a `PointFailure` and grows after a success. The last failure is
    raised when the stride falls below 1/256 or the solves run out.
    """
    share, stride = 0.0, 0.5
    failure = PointFailure("Continuation ran out of solves.")
    for _ in range(most_solves):
        target = min(1.0, share + stride)
        try:
            state = solve(target, state)
        except PointFailure as error:
            failure, stride = error, (target - share) / 2
            if stride < 1 / 256:
                break
        else:
            if target == 1.0:
                return state
            share, stride = target, 1.5 * stride
    raise failure
