"""Seeded property tests, and a fuzz: any text gives a model or a clear error."""

import random
import re

import numpy as np
import pytest

from sweep.dynare import limits
from sweep.errors import ModelError, PointFailure

SEEDS = [
    """
    @#define names = ["a", "b"]
    @#define big = 1
    var y $y$ (long_name='Output'), p;
    varexo e u;
    @#for n in names when n != "c"
    parameters rho_@{n};
    rho_@{n} = @{0.25 * (1 + big)};
    @#endfor
    m = [1 2; 3 4]; c = {'y', m'}; s.f = @(x) x.^2 - m(2, end);
    for k = 1:numel(c)
      if ischar(c{k}) && k < 2, h = fzero(s.f, 1); else eval(['g = ' num2str(k) ';']); end
    end
    set_param_value('rho_b', h / sum(inv(m) * [1; 9]) / g);
    model;
    # z = rho_a * y(-1);
    [name='first'] y = z + exp(e) - 1;
    p = rho_b * p(+1) + max(u, -1) + STEADY_STATE(y);
    end;
    steady_state_model; t = 0; y = t; p = 0; end;
    shocks; var e; stderr 0.1; var u = 2; corr e, u = 0.1; end;
    estimated_params; rho_a, beta_pdf, 0.5, 0.1; stderr e, 1, 0, 3, inv_gamma_pdf, 1, 2; end;
    stoch_simul(order=1, irf=4, bandpass_filter=[6 32], irf_shocks=(e)) y p;
    """,
    """
    var k; varexo e; parameters a; predetermined_variables k;
    a = 0.5;
    x = linspace(0, 1, 2)'; x = x(1:end);
    model; [mcp='k > 0'] k(+1) = a * k + e(-1); end;
    initval; k = 1; end; steady; endval; e = 1; end; histval; k(0) = 2; end;
    shocks; var e; periods 1:2 4; values (x) -1; end;
    perfect_foresight_setup(periods=5);
    oo_.exo_simul(2, :) = M_.params(1);
    perfect_foresight_solver(lmmcp);
    """,
]
EXTRA = ["@#if", "@{", "/*", "'", "...", "\n", "1e308", "-1", "0", "nan", "inf", "end", "[]", "é"]
EXTRA += ["while", "function", "{", "~", ":", "M_", "options_", "oo_", "global", "load", "\x07"]


def mutated(rng, text):
    parts = re.findall(r"\s+|\w+|.", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(parts))
        alike = [part for part in parts if part.isalnum() == parts[at].isalnum()]
        new = rng.choice([[], [rng.choice(EXTRA)], [rng.choice(alike)], [rng.choice(alike)]])
        parts[at : at + rng.randint(0, 1)] = new
    return "".join(parts)


def outcome(files, text):
    try:
        model = files.model(text)
    except ModelError as error:
        assert re.match(r"m\.mod:\d+: \S", str(error)), text
        assert str(error).replace("\n", "").isprintable(), text
        return "refused"
    if model.kind == "stochastic":
        assert set(model.ranges()) <= set(model.defaults)
        try:
            model.solve(model.point({}), None)
        except PointFailure:
            return "failed"
    return "read"


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_damaged_files(files, monkeypatch, seed):
    monkeypatch.setattr(limits, "MATLAB_STEPS", 20_000)
    monkeypatch.setattr(limits, "MACRO_STEPS", 20_000)
    assert outcome(files, SEEDS[seed]) == "read"
    rng = random.Random(seed)
    found = [outcome(files, mutated(rng, SEEDS[seed])) for _ in range(300)]
    assert min(found.count("read"), found.count("refused")) > 20


@pytest.mark.parametrize("start", ["a = ", "x = ", "@{", "model; y = "])
def test_deep_nesting(files, start):
    text = f"var y; parameters a;\n{start}{'(' * 5000}1{')' * 5000}{'}' * (start == '@{')};\n"
    assert outcome(files, text + "end;" * ("model" in start) + "model; y = 1; end;") == "refused"


def formula(rng, depth):
    """An expression in h, as text for all three languages and as a function."""
    if not depth:
        number = round(rng.uniform(0.5, 2), 2)
        return rng.choice([("h", lambda h: h), (str(number), lambda h: number)])
    (a, f), (b, g) = formula(rng, depth - 1), formula(rng, depth - 1)
    return rng.choice(
        [
            (f"({a} + {b})", lambda h: f(h) + g(h)),
            (f"({a} - -{b}*2)", lambda h: f(h) + g(h) * 2),
            (f"(1/{a}/{b})", lambda h: 1 / f(h) / g(h)),
            (f"exp(-{a}^2/9)", lambda h: np.exp(-(f(h) ** 2) / 9)),
            (f"({a}^-0.5*{b})", lambda h: f(h) ** -0.5 * g(h)),
            (f"max({a}, {b})", lambda h: np.maximum(f(h), g(h))),
        ]
    )


@pytest.mark.parametrize("seed", range(10))
def test_every_place_gives_an_expression_the_same_value(files, seed):
    text, function = formula(random.Random(seed), 3)
    model = files.model(
        f"""
        @#define h = 1.25
        var inside assigned native macro; varexo e; parameters h a b;
        h = 1.25; a = {text};
        x = {text};
        if h > 1
          b = x;
        else
          b = -x;
        end
        model; inside = {text} + e; assigned = a; native = b; macro = @{{{text}}}; end;
        """
    )
    h = np.random.default_rng(seed).uniform(0.5, 1.5, 9)
    found = model.solve_many(model.point({}), {"h": h}).outputs
    assert found["inside_ss"] == pytest.approx(function(h), rel=1e-10)
    assert found["assigned_ss"] == pytest.approx(function(h), rel=1e-10)
    assert found["native_ss"] == pytest.approx(np.sign(h - 1) * function(h), rel=1e-10)
    assert found["macro_ss"] == pytest.approx(function(1.25), rel=1e-10)
    assert files.solve(model, h=h[3])["native_ss"] == pytest.approx(found["native_ss"][3])
