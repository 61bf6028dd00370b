"""Small models with known answers, and a way to state any of them in other units."""

import re

from sweep import EquationModel, Parameter


def define(equations, variables, parameters=(), **declared):
    parameters = [Parameter(name, value) for name, value in dict(parameters).items()]
    stated = {"equations": equations, "variables": variables, "parameters": parameters}
    return type("Own", (EquationModel,), {**stated, **declared})


def solve(kind, start=None, **given):
    model = kind() if isinstance(kind, type) else kind
    return model.solve(model.point(given), start).state


class Ramsey(EquationModel):
    parameters = [Parameter("s", 1.0), Parameter("sigma", 2.0)]
    variables = {"c": 1.0, "k": 3.0}
    horizon = 300
    equations = """
        c + k = s^0.7 * k(-1)^0.3 + 0.9 * k(-1)
        c^(-sigma) = 0.96 * c(+1)^(-sigma) * (0.3 * s^0.7 * k^(-0.7) + 0.9)
    """

    def initial(self, p, steady):
        return {"k": 0.8 * steady.k}


class Keynesian(EquationModel):
    parameters = [Parameter("phi", 1.5), Parameter("rho", 0.9)]
    variables = dict.fromkeys(["x", "pi", "i", "v"], 0.0)
    shocks = {"e": 0.0}
    equations = """
        x = x(+1) - (i - pi(+1))
        pi = 0.99 * pi(+1) + 0.1 * x
        i = phi * pi + v
        v = rho * v(-1) + e
    """

    def shock_paths(self, p):
        return {"e": [0.0025]}


class Mixed(EquationModel):
    """Levels, logs, a kink, a long lag, and variables that are zero with and without rounding."""

    parameters = [Parameter("sigma", 2.0), Parameter("size", -0.1)]
    variables = {
        "c": 1.0, "k": 3.0, "y": 1.4, "inv": 0.3, "mu": 0.0, "a": 0.0, "idle": 0.0, "gap": 0.0,
        "echo": 0.0, "mean": 1.4, "lam": 1.0,
    }  # fmt: skip
    shocks = {"e": 0.0}
    horizon = 150
    equations = """
        y = exp(a + idle) * k(-1)^0.3
        c + inv = y
        k = 0.9 * k(-1) + inv
        lam = c^(-sigma)
        lam - mu = 0.96 * (lam(+1) * (0.3 * y(+1) / k + 0.9) - 0.9 * mu(+1))
        min(mu, inv - 0.26) = 0
        a = 0.7 * a(-1) + e
        idle = 0.5 * idle(-1)
        gap = log(y) - log(c + inv)
        echo = 0.9 * echo(+1) + gap
        3 * mean = y + y(-1) + y(-2)
    """

    def shock_paths(self, p):
        return {"e": [p.size]}


def rescaled(kind, random):
    """The model with every variable and equation in units between 1e-6 and 1e6, and the former."""
    units = {name: 10 ** random.uniform(-6, 6) for name in kind.variables}
    names = re.compile(rf"\b({'|'.join(units)})\b(\([+-]\d\))?")
    lines = []
    for line in kind.equations.strip().splitlines():
        line = names.sub(lambda found: f"({found[0]} / {units[found[1]]!r})", line)
        factor = 10 ** random.uniform(-6, 6)
        lines.append(" = ".join(f"{factor!r} * ({side})" for side in line.split("=")))
    guesses = {name: units[name] * guess for name, guess in kind.variables.items()}
    return type("Rescaled", (kind,), {"equations": "\n".join(lines), "variables": guesses}), units
