import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.errors import InputError
from sweep.study import expression as ex
from sweep.study.expression import Binary, Constant, Diff, Name, Reduce, Select, Unary, parse

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)
x, y = Name("x"), Name("y")


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("-x ** 2", Unary("-", Binary("**", x, Constant(2)))),
        ("x - y / 2", Binary("-", x, Binary("/", y, Constant(2)))),
        ("0 < x ≤ y", Binary("and", Binary("<", Constant(0), x), Binary("<=", x, y))),
        ("not x or\n y", Binary("or", Unary("not", x), y)),
        ("`K/Y` == '`a`'", Binary("==", Name("K/Y"), Constant("`a`"))),
        ("x.sel(a=true, `b c`=-1)", Select(Select(x, "a", True), "b c", -1)),
        ("x.sel(week=slice(None, 52))", Select(x, "week", slice(None, 52))),
        ("x.isel(week=[0, -1])", Select(x, "week", (0, -1), by_position=True)),
        ("x.diff(dim='a').max()", Reduce(Diff(x, "a"), "max", ())),
        ("abs(x).mean(['a', 'b'])", Reduce(Unary("abs", x), "mean", ("a", "b"))),
    ],
)
def test_the_grammar(text, tree):
    assert parse(text) == tree


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os').getcwd()", "only function is abs"),
        ("open('x')", "only function is abs"),
        ("x.__class__", "not allowed"),
        ("[x for x in y]", "only names"),
        ("x[0] > 1", "isel"),
        ("x = 1", "Write =="),
        ("x ^ 2 > 1", r"write \*\*"),
        ("(x > 1) & (y > 1)", "write `and`"),
        ("max(x) > 1", "method"),
        ("x < 0,5", "decimals with a point"),
        ("lambda > 1", "backticks"),
        ("x.sel(rule=baseline)", "in quotes"),
        ("x.sel(a=1, a=2)", "once|repeated"),
        ("x.isel(week=1.5)", "whole numbers"),
        ("x.maxx('a')", "Did you mean 'max'"),
        ("x.max('a').all('b')", "true or false"),
        ("x + 1 and y", "true or false"),
        ("x < 'a'", "cannot be used as a number"),
        ("-" * 100 + "x", "nested"),
        ("(" * 900 + "x" + ")" * 900, "Cannot read"),
        ("x" * 2001, "longer"),
        ("", "Expected"),
    ],
    ids=lambda value: value[:20],
)
def test_everything_else_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse(text)


def written(node):
    match node:
        case Constant(value):
            return repr(value)
        case Name(name):
            return name if name.isidentifier() else f"`{name}`"
        case Unary(op, operand):
            return f"({op}({written(operand)}))"
        case Binary(op, left, right):
            return f"({written(left)} {op} {written(right)})"
        case Select(operand, dim, key):
            return f"{written(operand)}.sel({dim}={key!r})"
        case Reduce(operand, how, dims):
            return f"{written(operand)}.{how}({', '.join(map(repr, dims))})"
    return f"{written(node.operand)}.diff({node.dim!r})"


dims = st.sampled_from(["week", "σ"])
constants = st.builds(Constant, st.integers(0, 99) | st.floats(1e-9, 1e9))
arrays = st.recursive(
    st.builds(Name, st.sampled_from(["x", "K/Y", "σ_χ"])),
    lambda inner: (
        st.builds(Unary, st.sampled_from(["-", "abs"]), inner)
        | st.builds(Binary, st.sampled_from(["+", "-", "*", "/", "**"]), inner, inner | constants)
        | st.builds(Select, inner, dims, st.integers(-9, 9) | st.text("ab` ", max_size=3))
        | st.builds(Diff, inner, dims)
        | st.builds(Reduce, inner, st.sampled_from(["min", "sum"]), st.tuples(dims))
    ),
    max_leaves=4,
)
comparisons = st.builds(Binary, st.sampled_from(["<", ">=", "==", "!="]), arrays, constants)


@seeded
@given(comparisons | st.builds(Binary, st.sampled_from(["and", "or"]), comparisons, comparisons))
def test_a_written_tree_is_read_back(tree):
    assert parse(written(tree), condition=True) == tree


TOKENS = [*"x()[],.=<-*`'\"#\\\0:", " and ", " not ", ".sel(", ".all(", "slice(", "abs(", "1", "1j"]


@seeded
@given(st.lists(st.sampled_from(TOKENS), max_size=9).map("".join) | st.text(max_size=12))
def test_any_text_gives_a_tree_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert all(isinstance(node, ex.Node) for node in ex.walk(parse(text)))
