"""A user's model: growth with log utility and full depreciation, which has a closed form.

Beside it stand a few variables that use every part of the language.
"""

from sweep import EquationModel, Parameter


class Growth(EquationModel):
    parameters = [
        Parameter("alpha", 0.3, valid=(0, 1), symbol="α"),
        Parameter("beta", 0.95, valid=(0, 1)),
        Parameter("floor", 0.0),
        Parameter("z", None, kind="array"),
        Parameter("k_0", 1.0, meaning="Initial capital over its steady value"),
        Parameter("horizon", 60, kind="int"),
    ]
    variables = {"k": 0.2, "c": 0.4, "rate": 0.05, "ahead": 1.0, "lambda": 1.0}
    shocks = {"z": 0.0}
    bounds = {"y": (0.1, 10)}
    equations = """
        y := exp(z) * k(-1)^α
        [euler]  1 / c = beta * alpha * y(+1) / (k * c(+1))
        [budget] c + k = y
        rate = max(floor, min(0.2, log(c(+1) / (beta * c))))
        ahead = 0.5 * ahead(+2) + sqrt(k(-3))
                + abs(z(+2))
        lambda = (c / steady(c))^(1 + k)
    """

    def initial(self, p, steady):
        return {"k": p.k_0 * steady.k}
