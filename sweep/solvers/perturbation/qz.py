"""Blanchard and Kahn's conditions at one point, from the generalised Schur form (Klein 2000)."""

from __future__ import annotations

import numpy as np

from sweep.errors import Indeterminate, InvalidPoint, NotConverged, Unstable
from sweep.solvers.perturbation.options import CRITERION
from sweep.solvers.perturbation.pencil import Pencil, solve_regular

_ZERO = 1e-11
MOST_GAIN = 1e11
"""Equations in balanced units that magnify an error by more are singular."""
SINGULAR = "The equations do not determine every variable: near the steady state, one is redundant."


class Determinacy:
    """The verdict alone, for `size` unknowns with slopes at `entries`: row, column and shift."""

    def __init__(self, size: int, entries: np.ndarray) -> None:
        self._pencil = Pencil(size, entries)

    def check(self, slopes: np.ndarray) -> None:
        """Raise `Indeterminate` or `Unstable` unless there is exactly one stable path."""
        if not np.isfinite(slopes).all():
            raise InvalidPoint("An equation has no finite slope at the steady state.")
        pencil = self._pencil
        matrices = pencil.fill(slopes[None]).matrices
        closed = pencil.closed(matrices, expectations(pencil, matrices[0]))
        if np.isnan(solve_regular(closed, closed[:, :, :1], MOST_GAIN)).any():
            raise Indeterminate(SINGULAR)


def expectations(pencil: Pencil, matrix: np.ndarray, criterion: float = CRITERION) -> np.ndarray:
    """The expected forward variables as a function of the states, or raise why there is none."""
    from scipy.linalg import lapack

    states, forward = len(pencil.states), len(pencil.forward)
    now, later = _two_periods(pencil, matrix)
    if not states + forward:
        return np.zeros((0, 0))
    s, t, _, real, imaginary, beta, _, z, _, fault = lapack.dgges(
        lambda *_: 0, now, later, jobvsl=0
    )
    if fault:
        raise NotConverged("The roots of the linearised equations could not be computed.")
    alpha, beta = np.hypot(real, imaginary), np.abs(beta)
    if ((alpha < _ZERO) & (beta < _ZERO)).any():
        raise Indeterminate(SINGULAR)
    stable = alpha <= criterion * beta
    explosive = int((~stable).sum())
    counts = f"{explosive} explosive root(s) for {forward} forward-looking variable(s)."
    if explosive < forward:
        raise Indeterminate(f"Many paths are stable: {counts}")
    if explosive > forward:
        raise Unstable(f"No path is stable: {counts}")
    if not states or not forward:
        return np.zeros((forward, states))
    ordered = lapack.dtgsen(stable, s, t, z, z, ijob=0, wantq=0, lwork=4 * len(z) + 16, liwork=1)
    if ordered[-1]:
        raise NotConverged("The stable roots are too close to the others to be told apart.")
    basis = ordered[6][:, :states]
    if np.linalg.svd(basis[:states], compute_uv=False)[-1] < 1e-10:
        raise Indeterminate(
            "The rank condition fails: the explosive roots do not pin down the forward-looking "
            "variables."
        )
    return np.linalg.solve(basis[:states].T, basis[states:].T).T


def _two_periods(pencil: Pencil, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`now z = later z(+1)` for z = (x(-1), f), with the static unknowns rotated out."""
    states, forward = pencil.states, pencil.forward
    static = np.ones(pencil.size, bool)
    static[states] = static[forward] = False
    if count := int(static.sum()):
        q, r = np.linalg.qr(matrix[:, np.flatnonzero(static)], mode="complete")
        if np.abs(np.diag(r)).min() < _ZERO:
            raise Indeterminate(SINGULAR)
        matrix = q[:, count:].T @ matrix
    size, rows = len(states) + len(forward), len(matrix)
    now, later = np.zeros((2, size, size))
    both = np.isin(forward, states)
    later[:rows] = np.hstack([matrix[:, states], matrix[:, pencil.led]])
    now[:rows] = -np.hstack([matrix[:, pencil.lagged], matrix[:, forward] * ~both])
    links = np.arange(rows, size)
    later[links, np.searchsorted(states, forward[both])] = 1
    now[links, len(states) + np.flatnonzero(both)] = 1
    return now, later
