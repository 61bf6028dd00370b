"""The epidemic model against Dynare's fastest setting.

Dynare is timed where it is quickest: small steps in Phi_I alone, from the last solution, with
the twin solved beforehand and nothing stored. Both of our designs also have to solve twins.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import sweep
from benchmarks.foresight import compare, dynare, require_close
from benchmarks.harness import Row
from sweep_models.epidemic import Epidemic

GRID = {
    "Phi_c": {"from": 0, "to": 25, "points": 45},
    "Phi_I": {"from": -0.05, "to": 0.15, "points": 45},
}
RANGES = {
    "varpi": (0.45, 0.7),
    "rho": (0.4, 0.9),
    "kappa": (0.2, 0.9),
    "zeta": (0, 1),
    "xi": (0.7, 1),
    "U_D": (-8000, -2000),
    "I_0": (0.0002, 0.005),
    "Phi_I": (-0.05, 0.15),
}
MEASURES = ["welfare_cost", "deaths", "output_loss_y1"]


class ColdEpidemic(Epidemic):
    """Keeps no state, so every point is solved with `start=None`."""

    states_kept = 0


def peer() -> tuple[float, str]:
    with dynare("epidemic", "sweep_phi_I(3, 0, 'lockdown', -0.02:0.002:0.02);") as (folder, _):
        table = np.loadtxt(next(folder.glob("sweep_*.csv")), delimiter=",")
    Phi_I, theirs, seconds = table[:, 0], table[:, 1:4], table[1:, 4]
    same = sweep.run({"model": "epidemic", "grid": {"Phi_I": Phi_I.tolist()}}, engine="inline")
    note = require_close(same[MEASURES].to_dataarray().T, theirs, 1e-5, "measures in percent")
    return 1000 * float(np.median(seconds)), note


def measure() -> Iterator[Row]:
    study = {"model": "epidemic"}
    return compare(
        study, grid=GRID, ranges=RANGES, cold_model=ColdEpidemic, chosen=MEASURES, peer=peer
    )
