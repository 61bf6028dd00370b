import pytest

from sweep.dynare.macros import expand
from sweep.dynare.source import Folder
from sweep.errors import ModelError


def expanded(files, text):
    lines = expand(Folder(files.write("m.mod", text))).lines
    return [line.strip() for line in lines if line.strip()]


@pytest.mark.parametrize(
    ("expression", "shown"),
    [
        ("1/3", "0.333333333333333"),
        ("0.1 + 0.2", "0.3"),
        ("1e20", "1e+20"),
        ("-2^2", "-4"),
        ('[1, "a", (1, 2), true]', "[1, a, (1, 2), true]"),
        ("true == 1", "false"),
        ("6:-2.1:-1", "[6, 3.9, 1.8, -0.3]"),
        ("[1:2]", "[[1, 2]]"),
        ("1:1+1", "[1, 2]"),
        ('"abcdef"[4:6] + "x"', "defx"),
        ("[i in 1:5 when mod(i, 2) == 0]", "[2, 4]"),
        ("[i^2 for i in 1:5 when i > 3]", "[16, 25]"),
        ("[(j, i + 1) for (i, j) in (1:2)^2 when i < j]", "[(2, 2)]"),
        ("([1, 2] | [2, 3]) - [1]", "[2, 3]"),
        ("[1, 2] & [2, 3]", "[2]"),
        ('"b" in ["a", "b"] && !defined(x)', "true"),
        ('(real) "1" + 2', "3"),
        ("(string) (3 + 4)", "7"),
        ("(array) 5 + (array) 6", "[5, 6]"),
        ("length([4, 5]) + sum([4, 5]) + round(2.5)", "14"),
        ("isreal(1) && !isstring(1) && isempty([])", "true"),
    ],
)
def test_expressions(files, expression, shown):
    assert expanded(files, f"@{{{expression}}}") == [shown]


def test_directives(files):
    files.write("parts/more.inc", "@#define n = n + 1\nincluded @{n}")
    text = """
        @#define n = 1 // a comment
        @#define y = ["B", \\\\
                      "C"]
        @#define f(x) = x + y[n]
        @#includepath "parts"
        @#include "more.inc"
          @# for (a, b) in ["k"] * y when b != "B"
        @{a}_@{b} @{f("D")}
          @#endfor
        @#ifndef n
        no
        @#elseif n == 2
        yes
        @#else
        no
        @#endif
        % @#define n = 7 and @{unknown} stay comments
    """
    assert expanded(files, text)[:3] == ["included 2", "k_C DC", "yes"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n@#if 1\n", r"m.mod:1: This @#if has no @#endif"),
        ("a\n@#endfor", r"m.mod:2: This @#endfor has no @#for"),
        ("@#define size = 1\n@{siez}", r"m.mod:2: .*siez is not defined. Did you mean 'size'"),
        ('@#error "no " + "way"', r"m.mod:1: The file stops: no way"),
        ('@#include "m.mod"', r"more than 30 deep"),
        ('@#include "gone.mod"', r"m.mod:1: .*'gone.mod' is not there"),
        ("@{1:1e12}", r"more than 1,000,000 steps"),
        ("@#define f(x) = f(x)\n@{f(1)}", r"m.mod:2: This is nested too deeply"),
        ('@#define s = "ab"\n@#for i in 1:99\n@#define s = s + s\n@#endfor', r"steps"),
        ("@#iff 1", r"no macro directive @#iff"),
    ],
)
def test_errors_have_their_place(files, text, message):
    with pytest.raises(ModelError, match=message):
        expanded(files, text)


def test_an_error_in_an_included_file_names_that_file(files):
    files.write("sub/equations.mod", "model;\ny = 0.5*y(-1)\n  + ee;\nend;")
    with pytest.raises(ModelError, match=r"sub/equations.mod:3: ee is not declared"):
        files.model('var y; varexo e;\n@#include "sub\\Equations.mod"')


SWITCHED = """
    @#define money = 0
    @#define twice = 2 * money
    var y; parameters rho;
    @#if money
      @#include "money.mod"
    @#else
      varexo e; rho = 0.5;
      model; y = rho*y(-1) + e; end;
      shocks; var e = 1; end;
    @#endif
    stoch_simul(order=1, irf=@{3 + twice});
"""
MONEY = """
    varexo m; parameters size; rho = 0.8; size = @{twice};
    model; y = rho*y(-1) + size*m; end;
    shocks; var m = 1; end;
"""


def test_a_define_is_a_parameter_and_the_rest_follows(files):
    included = files.write("money.mod", MONEY)
    model = files.model(SWITCHED)
    assert included in model.files
    assert files.solve(model)["y_e"] == pytest.approx([1, 0.5, 0.25])
    assert files.solve(model, money=1)["y_m"] == pytest.approx([2, 1.6, 1.28, 1.024, 0.8192])
    assert files.solve(model, money=1, size=3, rho=0.5)["y_m"][:2] == pytest.approx([3, 1.5])
    assert files.solve(model, money=1, twice=0.0, irf_periods=1)["y_m"] == pytest.approx([0])
