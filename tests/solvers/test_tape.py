"""A tape's values and slopes, in numpy and in the kernel, and systems of awkward size."""

import math
import pickle
from functools import reduce

import numpy as np
import pytest
from scipy import special, stats

from sweep import ModelError
from sweep.solvers.equations.system import ARITY, Call, Name, Statement, System
from sweep.solvers.equations.taped import TapedSystem, lanes
from sweep.solvers.equations.text import read_system
from sweep.solvers.tape import Program, Tape

ODD = [-2.5, -1.0, -0.3, 0.0, 0.4, 0.5, 1.0, 2.0, 800.0, math.inf, math.nan]
KNOWN = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": np.less,
    ">": np.greater,
    "<=": np.less_equal,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "min": np.minimum,
    "max": np.maximum,
    "erf": special.erf,
    "erfc": special.erfc,
    "gamma": special.gamma,
    "lgamma": special.gammaln,
    "normcdf": stats.norm.cdf,
    "normpdf": stats.norm.pdf,
    "where": np.where,
}
FUNCTIONS = [(name, n) for name in ARITY if name != "expectation" for n in ARITY[name]]


def recorded(function, count):
    tape = Tape()
    inputs = [tape.input(k) for k in range(count)]
    return tape, {node: k for k, node in enumerate(inputs)}, tape.apply(function, *inputs)


@pytest.mark.parametrize(("function", "count"), FUNCTIONS)
def test_values_are_right_and_the_kernel_agrees_even_outside_the_domain(function, count):
    tape, inputs, node = recorded(function, count)
    usual = np.array([[1.3 if function == "acosh" else 0.3], [0.7], [1.1]])[:count]
    expected = (KNOWN.get(function) or getattr(np, function))(*usual)
    assert Program(tape, [node], inputs)(usual)[0] == pytest.approx(expected.astype(float))
    outputs = [node, tape.size(node)]
    if "gamma" not in function:
        outputs += tape.gradient(node).values()
    odd = np.array(np.meshgrid(*[ODD] * count)).reshape(count, -1)
    results = [Program(tape, outputs, inputs, compiled=way)(odd) for way in (False, True)]
    np.testing.assert_allclose(*results, rtol=1e-12)


@pytest.mark.parametrize(("function", "count"), [f for f in FUNCTIONS if "gamma" not in f[0]])
def test_first_and_second_slopes_match_differences(function, count):
    tape, inputs, node = recorded(function, count)
    at = np.array([[1.3 if function == "acosh" else 0.3], [0.7], [1.1]])[:count]
    for outer in [node, *tape.gradient(node).values()]:
        for leaf, row in inputs.items():
            program = Program(tape, [outer, tape.gradient(outer).get(leaf, tape.zero)], inputs)
            values, slopes = program(at + np.eye(count)[:, [row]] * [-1e-5, 0, 1e-5])
            assert slopes[1] == pytest.approx((values[2] - values[0]) / 2e-5, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("function", ["min", "max"])
def test_a_kink_follows_its_second_argument(function):
    tape, inputs, node = recorded(function, 2)
    slopes = Program(tape, list(tape.gradient(node).values()), inputs)(np.zeros((2, 1)))
    assert slopes.tolist() == [[0.0], [1.0]]


def test_fixed_work_comes_first_and_reaches_every_lane():
    tape = Tape()
    a, x = tape.input("a", varies=False), tape.input("x")
    root = tape.apply("sqrt", a)
    program = Program(tape, [tape.multiply(root, x), root, x, tape.two], {x: 0}, {a: 0}, stages=[1])
    assert program.stops.tolist() == [1, 2, 2]
    assert program(np.array([[1.0, 2.0]]), [9.0]).tolist() == [[3, 6], [3, 3], [1, 2], [2, 2]]


def test_a_long_sum_and_a_long_chain_of_shared_definitions():
    names = [f"x{k}" for k in range(700)]
    total = reduce(lambda a, b: Call("+", (a, b)), [Name(name, -1) for name in names] * 5)
    chain = [Statement("d0", total, "d0")]
    for k in range(1, 1500):
        twice = Call("+", (Name(f"d{k - 1}"), Name(f"d{k - 1}")))
        chain.append(Statement(f"d{k}", Call("*", (0.5, twice)), f"d{k}"))
    sides = [Name("d1499", 1), *map(Name, names[:-1])]
    system = System(
        variables=tuple(names),
        shocks=(),
        parameters=(),
        definitions=tuple(reversed(chain)),
        equations=tuple(
            Statement(name, Call("-", (side, Name(name, 1))), name)
            for name, side in zip(names, sides, strict=True)
        ),
    )
    assert pickle.loads(pickle.dumps(total)) == total
    taped = TapedSystem(system)
    slopes = [node for row, leaf, node in taped.slopes if row == 0 and leaf.shift == 0]
    none = np.empty((1, 0))
    out = taped.at_rest([taped.residuals[0], *slopes])(lanes(none, none, np.ones((1, 700))))
    assert out[:, 0].tolist() == [3499.0] + [5.0] * 700


def test_a_variable_that_is_only_led_is_refused_only_where_dates_matter():
    text, names = "x = 0.5 * x(-1) \n y(+1) = x(+1)", ["x", "y"]
    assert read_system(text, variables=names, current=False).variables == ("x", "y")
    with pytest.raises(ModelError, match="no variable is dated in the current period"):
        read_system(text, variables=names)
    with pytest.raises(ModelError, match="The variable y is in no equation"):
        read_system("x = 1 \n x(+1) = 2", variables=names, current=False)
