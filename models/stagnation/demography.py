"""Cohort sizes along the transition. Cohort c enters at date c - LAST."""

from __future__ import annotations

import numpy as np

from sweep.solvers.jit import kernel
from sweep_models.stagnation.parameters import AGES, GENERATION, LAST


@kernel
def cohorts(
    fertility: np.ndarray, steady_from: int, deaths: np.ndarray, hc: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each cohort's size at each age and its Gamma, and the population and labour at each date.

    From date `steady_from` entrants grow at the rate that `fertility` gives in a steady state,
    so that a baby boom does not echo. `deaths` is over date and age; its last row goes on.
    """
    dates = len(fertility)
    alive, Gamma = np.empty((dates + LAST, AGES)), np.empty(dates + LAST)
    N, L = np.zeros(dates), np.zeros(dates)
    for c in range(dates + LAST):
        entry = c - LAST
        Gamma[c] = fertility[max(entry, 0)]
        if entry <= 0:
            size = Gamma[c] ** (entry / GENERATION)
        elif entry < steady_from:
            size = Gamma[c] * alive[c - GENERATION, 0]
        else:
            size = Gamma[c] ** (1 / GENERATION) * alive[c - 1, 0]
            Gamma[c] = size / alive[c - GENERATION, 0]
        for j in range(AGES):
            t = entry + j
            alive[c, j] = size
            if 0 <= t < dates:
                N[t] += size
                L[t] += size * hc[j]
            size *= 1 - deaths[min(max(t, 0), len(deaths) - 1), j]
    return alive, Gamma, N, L
