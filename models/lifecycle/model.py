"""The life-cycle model: its equations on the generated solver, with its own steady state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

from sweep import InvalidPoint, Point
from sweep.solvers.equation_model import EquationModel, Path
from sweep_models.lifecycle.equations import EQUATIONS, VARIABLES
from sweep_models.lifecycle.outputs import OUTPUTS, QUARTER, summaries
from sweep_models.lifecycle.parameters import PARAMETERS, PRESETS
from sweep_models.lifecycle.shocks import SHOCKS, read_shock_file, scenario_paths


class Lifecycle(EquationModel):
    """A pandemic, a lockdown and a fiscal package in an economy of young and old."""

    title = "A pandemic and the welfare of young and old"
    reference = (
        'Ciccarone, Giuli and Marchetti (2021), "COVID-19 epidemic and generational welfare", '
        "SSRN working paper 3900942"
    )
    parameters = PARAMETERS
    presets = PRESETS
    dimensions = [QUARTER]
    outputs = OUTPUTS
    variables = VARIABLES
    shocks = dict.fromkeys(SHOCKS, 0.0)
    equations = EQUATIONS
    compiled = True
    bounds = {"gam": (0, 1), "ly": (0, 1), "lo": (0, inf), "cy": (0, inf), "co": (0, inf)}

    def setup(self) -> None:
        from sweep_models.lifecycle.equilibrium import steady_state

        self._steady_state = steady_state
        self._files: dict[str, Mapping[str, Sequence[float]]] = {}
        steady_state(self.point({}))  # Compiled now, so that no point pays for it.
        super().setup()

    def check(self, p: Point) -> None:
        if p["phi"] == 0:
            raise InvalidPoint("phi = 0 is Cobb-Douglas, where the lockdown factor is undefined.")
        if p["sigma"] == 1:
            raise InvalidPoint("sigma = 1 is log utility, which these equations do not cover.")
        if p["gamma"] >= 1 + p["n"]:
            raise InvalidPoint("With gamma >= 1 + n the old outgrow the young without limit.")

    def shock_paths(self, p: Point) -> Mapping[str, Any]:
        file = p["shock_file"]
        if file is not None and file not in self._files:
            self._files[file] = read_shock_file(file)
        return scenario_paths(p, self._files.get(file, {}))

    def steady_state(self, p: Point) -> Mapping[str, float]:
        return self._steady_state(p)

    def results(self, p: Point, path: Path) -> Mapping[str, Any]:
        return summaries(path)
