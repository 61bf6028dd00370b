"""A perfect-foresight model of any size: regions on a ring, with five variables each."""

from __future__ import annotations

import math
from typing import Any

from sweep import EquationModel, Parameter, Point

DEFAULTS = {"alpha": 0.3, "sigma": 2.0, "size": 0.05}
_GUESSES = {"a": 0.0, "y": 1.4, "k": 3.0, "c": 1.1, "q": 1.0}


def equations(count: int, floor: bool = False) -> list[str]:
    """Productivity spreads one way and demand the other. `floor` puts a kink in investment."""
    lines = []
    for n in range(count):
        invest = f"0.1 * k{n}(-1) + k{n}(-1) * (q{n} - 1) / 2"
        lines += [
            f"a{n} = 0.6 * a{n}(-1) + 0.1 * a{(n + 1) % count}(-1) + ({math.cos(n):.3f}) * e",
            f"y{n} = exp(a{n}) * k{n}(-1)^alpha * (y{(n - 1) % count} / y{n})^0.1",
            f"k{n} = 0.9 * k{n}(-1) + " + (f"max(0.27, {invest})" if floor else invest),
            f"c{n} + k{n} - 0.9 * k{n}(-1) = y{n}",
            f"q{n} = 0.96 * (c{n} / c{n}(+1))^sigma * (alpha * y{n}(+1) / k{n} + 0.9 * q{n}(+1))",
        ]
    return lines


def guesses(count: int) -> dict[str, float]:
    return {f"{name}{n}": value for n in range(count) for name, value in _GUESSES.items()}


class Regions(EquationModel):
    parameters = [Parameter(name, value) for name, value in DEFAULTS.items()]
    shocks = {"e": 0.0}

    def __init__(self, count: int, floor: bool = False) -> None:
        self.variables, self.equations = guesses(count), "\n".join(equations(count, floor))
        super().__init__()

    def shock_paths(self, p: Point) -> dict[str, Any]:
        return {"e": [p.size]}


def as_dynare(count: int, options: str) -> str:
    return "\n".join(
        [
            f"var {' '.join(guesses(count))}; varexo e; parameters {' '.join(DEFAULTS)};",
            *(f"{name} = {value};" for name, value in DEFAULTS.items()),
            f"model{options};",
            *(f"{line};" for line in equations(count)),
            "end; initval;",
            *(f"{name} = {value};" for name, value in guesses(count).items()),
            "end; steady(tolf=1e-12);",
            f"shocks; var e; periods 1; values {DEFAULTS['size']}; end;",
            f"perfect_foresight_setup(periods={Regions.horizon});",
            "perfect_foresight_solver(tolf=1e-10, tolx=1e-12, no_homotopy);",
            "",
        ]
    )
