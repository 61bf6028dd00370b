"""Perturbation against closed forms, in any units, by doubling and by QZ."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigvals

from sweep.errors import Indeterminate, InvalidPoint, ModelError, Unstable
from sweep.solvers.equations.system import Call, Name, Statement, System
from sweep.solvers.equations.taped import TapedSystem
from sweep.solvers.equations.text import read_system
from sweep.solvers.perturbation import (
    Catalogue,
    Determinacy,
    Options,
    Perturbation,
    Quantity,
    first_order,
)

KEYNESIAN = """
    x = x(+1) - (i - pi(+1))
    pi = 0.99 * pi(+1) + 0.1 * x + u
    i = phi * pi + v
    v = rho * v(-1) + e
    p = p(-1) + pi
"""
KEYNESIAN_REST = dict.fromkeys(["x", "pi", "i", "v", "p"], 0.0)
GROWTH = """
    c + k = exp(z) * k(-1)^0.3
    1 / c = 0.96 * 0.3 * exp(z(+1)) * k^(-0.7) / c(+1)
    z = 0.9 * z(-1) + e
    w = log(c) + 0.96 * w(+1)
"""
K = 0.288 ** (1 / 0.7)
GROWTH_REST = {"c": K**0.3 - K, "k": K, "z": 0.0, "w": np.log(K**0.3 - K) / 0.04}


def solve(text, steady, sizes, parameters=None, covariance=None, names=None, **options):
    parameters = parameters or {}
    system = (
        text
        if isinstance(text, System)
        else read_system(text, variables=steady, shocks=sizes, parameters=parameters, current=False)
    )
    values = [parameters[name] for name in system.used_parameters]
    columns = np.column_stack(np.broadcast_arrays(*values, [0.0]))[:, :-1]
    count, catalogue = len(columns), Catalogue([*steady, *system.defined], [*sizes])
    covariance = np.diag(np.square([*sizes.values()])) if covariance is None else covariance
    return Perturbation(TapedSystem(system), catalogue).solve(
        columns,
        np.zeros((count, len(sizes))),
        np.tile([*steady.values()], (count, 1)),
        np.tile(covariance, (count, 1, 1)),
        catalogue.names(catalogue.variables, [*sizes], order=2) if names is None else names,
        Options(**options),
    )


def outputs(*given, **options):
    results = solve(*given, **options)
    assert not results.failures
    return {name: values[0] for name, values in results.outputs.items()}


def keynesian(phi=1.5, rho=0.9, **options):
    sizes = {"e": 0.0025, "u": 0.001}
    return solve(KEYNESIAN, KEYNESIAN_REST, sizes, {"phi": phi, "rho": rho}, **options)


@pytest.fixture(params=["doubling", "qz"])
def method(request, monkeypatch):
    """Each way to the rule, without the other to fall back on."""
    doubling = first_order.rule_by_doubling
    if request.param == "qz":
        broken = lambda *given: [part * np.nan for part in doubling(*given)]  # noqa: E731
        monkeypatch.setattr(first_order, "rule_by_doubling", broken)
    else:
        monkeypatch.setattr(first_order, "_rule_by_qz", None)


def test_keynesian_model_has_its_closed_form(method):
    out = {name: values[0] for name, values in keynesian().outputs.items()}
    policy, push = -0.0025 * 0.1 / (0.109 * 0.1 + 0.06), 0.001 / 1.15
    lasting = policy**2 / 0.19
    assert_allclose(out["pi_e"], policy * 0.9 ** np.arange(40))
    assert_allclose(out["pi_u"], np.r_[push, np.zeros(39)])
    assert_allclose(out["p_e"], np.cumsum(out["pi_e"]))
    assert_allclose(out["pi_std"] ** 2, lasting + push**2)
    assert_allclose(out["pi_share_e"], 100 * lasting / (lasting + push**2))
    assert_allclose(out["pi_autocorr"], out["pi_share_e"] / 100 * 0.9 ** np.arange(1, 6))
    assert_allclose(out["corr_pi_v"], -np.sqrt(out["pi_share_e"] / 100))
    assert not out["v_u"].any()
    for name in ("p_std", "p_autocorr", "p_share_e", "corr_x_p", "p_mean"):
        assert np.isnan(out[name]).all()


def test_each_point_gets_its_own_verdict():
    results = keynesian(
        [1.5, 0.5, 1.5, 0.0, 1.5, 0.5, 1.0001, 1.0], [0.9, 0.9, 1.05, 0.9, 1, 1.05, 0, 0]
    )
    kinds = {point: type(failure) for point, failure in results.failures.items()}
    assert kinds == {2: Unstable} | dict.fromkeys([1, 3, 5, 7], Indeterminate)
    assert "rank condition" in str(results.failures[5])
    assert np.isnan(results.outputs["pi_e"][list(kinds)]).all()
    assert_allclose(results.outputs["pi_e"][[0, 4], 0], [-0.00352609, -0.005], rtol=1e-6)


def test_without_the_verdict_the_terminal_condition_picks_the_rule():
    results = keynesian([0.5, 1.5, 0.5], [0.3, 1.05, 0.9], determinacy=False)
    assert list(results.failures) == [2]
    expected = [-0.00025 / (0.703 * 0.7 + 0.02), -0.00025 / (0.0395 * 0.05 + 0.045)]
    assert_allclose(results.outputs["pi_e"][:2, 0], expected)
    assert np.isnan(results.outputs["pi_std"][1])


@pytest.mark.parametrize(
    ("text", "failure"),
    [
        ("x = 2 * x(+1) + e\ny = x", Indeterminate),
        ("x(+1) = e\ny = x", Indeterminate),
        ("x(-1) = e\ny = x", Unstable),
        ("x = 1.00001 * x(-1) + e\ny = x", Unstable),
        ("x + y = e\n2 * x + 2 * y = 2 * e", Indeterminate),
        ("x(-1) + y(+1) = e\n2 * x(-1) + 2 * y(+1) = 0", Indeterminate),
        ("0.1 * x + 0.7 * y = 0.3 * e\n0.3 * x + 2.1 * y = 0.9 * e", Indeterminate),
        ("x = e\ny = sqrt(x)", InvalidPoint),
    ],
)
def test_degenerate_models_fail_with_their_cause(text, failure):
    assert type(solve(text, {"x": 0.0, "y": 0.0}, {"e": 1.0}).failures[0]) is failure


def test_determinacy_alone():
    determinacy = Determinacy(1, [(0, 0, -1), (0, 0, 0), (0, 0, 1)])
    determinacy.check(np.array([-0.4, 1.0, -0.5]))
    with pytest.raises(Indeterminate):
        determinacy.check(np.array([-0.4, 1.0, -0.7]))
    with pytest.raises(Unstable):
        determinacy.check(np.array([-0.7, 1.0, -0.4]))


def test_long_leads_and_lags_of_variables_and_shocks(method):
    text = "z = 0.5 * z(-3) + e(-2) + e(+2)\ny = z(+4)\nd := 2 * z(-1) + 1"
    out = outputs(text, {"z": 0.0, "y": 0.0}, {"e": 1.0}, periods=12)
    path = np.array([0, 0, 1, 0, 0, 0.5, 0, 0, 0.25, 0, 0, 0.125, 0, 0, 0.0625, 0])
    assert_allclose(out["z_e"], path[:12], atol=1e-13)
    assert_allclose(out["y_e"], path[4:], atol=1e-13)
    assert_allclose(out["d_e"][1:], 2 * path[:11], atol=1e-13)
    assert_allclose([out["z_std"] ** 2, out["d_ss"]], [4 / 3, 1])


def test_an_earlier_expectation_misses_the_news():
    system = read_system(
        "z = 0.5 * z(-1) + e\ny = z", variables=["z", "y"], shocks=["e"], parameters=[]
    )
    expected = Call("expectation", (-2.0, Call("exp", (Name("z"),))))
    forecast = Statement("2", Call("-", (Name("y"), expected)), "equation 2")
    system = replace(system, equations=(system.equations[0], forecast))
    out = outputs(system, {"z": 0.0, "y": 1.0}, {"e": 0.1}, periods=4, order=2)
    assert_allclose(out["y_e"], [0, 0, 0.025, 0.0125])
    # Past expectations are states, which the risk shift holds at the steady state.
    assert_allclose([out["y_risk"], out["y_mean"]], [0, 1 + 0.01 / 0.75 / 2])


@pytest.mark.parametrize("text", ["x = 2 * e", "x = 0.5 * x(+1) + 2 * e"])
@pytest.mark.parametrize("hp_filter", [0, 1e12])
def test_models_without_states(text, hp_filter):
    out = outputs(text, {"x": 0.0}, {"e": 1.0}, order=2, periods=2, hp_filter=hp_filter)
    assert_allclose([*out["x_e"], out["x_std"], out["x_mean"]], [2, 0, 2, 0], rtol=0.01)


def test_a_driving_process_with_two_lags_and_one_that_is_fed_back(method):
    text = """
        q = 0.9 * q(+1) + a(+1)
        a = 1.2 * a(-1) - 0.35 * a(-2) + e
        k = 0.5 * k(-1) + q
        w = 0.8 * w(+1) + k
    """
    out = outputs(text, dict.fromkeys("qakw", 0.0), {"e": 1.0}, periods=400)
    later = np.arange(401)
    a = (0.7 ** (later + 1) - 0.5 ** (later + 1)) / 0.2
    q = np.array([a[t + 1 :] @ 0.9 ** later[: 400 - t] for t in range(400)])
    k = np.convolve(q, 0.5**later)[:400]
    assert_allclose(out["q_e"], q, atol=1e-12)
    assert_allclose(out["w_e"][0], k @ 0.8 ** later[:400], rtol=1e-12)


@pytest.mark.parametrize("rho", [0.0, 0.9, 0.9999])
@pytest.mark.parametrize("names", [["x"], ["x", "a", "b"]])
def test_variance_shares_beside_a_shock_of_no_size(rho, names):
    text = f"a = {rho} * a(-1) + e\nb = 0.5 * b(-1) + u + off\nx = a + b"
    sizes = {"e": 0.1, "off": 0.0, "u": 2.0}
    wanted = [f"{name}_share_{shock}" for name in names for shock in sizes]
    out = outputs(text, dict.fromkeys("abx", 0.0), sizes, names=[*wanted, "x_off"])
    parts = np.array([0.01 / (1 - rho**2), 0, 4 / 0.75])
    assert_allclose([out[f"x_share_{e}"] for e in sizes], 100 * parts / parts.sum(), rtol=1e-10)
    assert not out["x_off"].any()


@pytest.mark.parametrize("hp_filter", [0, 1600])
def test_every_shock_may_have_no_size(hp_filter):
    out = outputs(GROWTH, GROWTH_REST, {"e": 0.0}, order=2, hp_filter=hp_filter)
    assert (out["c_std"], out["w_risk"], out["k_mean"]) == (0, 0, K)
    assert np.isnan(out["c_share_e"])


def test_a_model_without_shocks_and_a_constant_variable():
    assert outputs("x = 0.5 * x(-1)", {"x": 0.0}, {}, order=2)["x_std"] == 0
    text = "a = 0.7 * a(-1) + 0.3 * e\nb = 0.7 * b(-1) + 0.1 * e\ngap = a(-1) - 3 * b(-1)"
    out = outputs(text, dict.fromkeys(["a", "b", "gap"], 0.0), {"e": 1.0})
    assert out["gap_std"] == 0
    assert np.isnan([*out["gap_autocorr"], out["gap_share_e"], out["corr_a_gap"]]).all()


def test_repeated_and_seasonal_unit_roots_leave_the_differences_their_moments():
    text = """
        g = g(-1) + e
        x = x(-1) + g
        dd = x - 2 * x(-1) + x(-2)
        s = s(-3) + e
        ds = s - s(-3)
    """
    rest = dict.fromkeys(["g", "x", "dd", "s", "ds"], 0.0)
    out = outputs(text, rest, {"e": 2.0})
    assert_allclose([out[f"{v}_std"] for v in rest], [np.nan, np.nan, 2, np.nan, 2])
    out = outputs(text, rest, {"e": 2.0}, hp_filter=1600)
    assert np.isnan(out["s_std"])
    assert out["x_std"] > out["g_std"] > out["dd_std"]


def test_correlated_shocks_are_ordered_by_cholesky():
    given = "x = a\ny = b", {"x": 0.0, "y": 0.0}, {"a": 2.0, "b": 5.0}
    out = outputs(*given, covariance=[[4.0, 6.0], [6.0, 25.0]], periods=1)
    assert_allclose([out[n][0] for n in ("x_a", "x_b", "y_a", "y_b")], [2, 0, 3, 4])
    assert_allclose([out["y_share_a"], out["corr_x_y"]], [36, 0.6])
    out = outputs(*given, covariance=[[4.0, 10.0], [10.0, 25.0]], relative_irf=True)
    assert_allclose([out["y_a"][0], out["y_b"][0], out["y_share_a"]], [250, 100, 100])
    assert "correlations" in str(solve(*given, covariance=[[4.0, 11], [11, 25]]).failures[0])


@pytest.mark.parametrize("rho", [0.8, 0.999, 1.0])
@pytest.mark.parametrize("kind", [{"hp_filter": 1600}, {"bandpass": (6, 32)}])
def test_filtered_moments_are_sums_over_the_spectrum(rho, kind):
    text, rest = "x = rho * x(-1) + a\ny = x(-1) + b", {"x": 0.0, "y": 0.0}
    out = outputs(text, rest, {"a": 1.0, "b": 2.0}, {"rho": rho}, **kind)
    steps = np.arange(1, 512)
    angle, period = 2 * np.pi * steps / 512, 512 / np.minimum(steps, 512 - steps)
    gain = 1 - 1 / (1 + 6400 * (1 - np.cos(angle)) ** 2)
    gain = (period >= 6) & (period <= 32) if "bandpass" in kind else gain
    x, noise = gain**2 / np.abs(1 - rho * np.exp(1j * angle)) ** 2 / 512, 4 * gain**2 / 512
    assert_allclose(out["y_std"] ** 2, (x + noise).sum())
    assert_allclose(out["y_share_a"], 100 * x.sum() / (x + noise).sum())
    assert_allclose(out["x_autocorr"][1], x @ np.cos(2 * angle) / x.sum())
    assert_allclose(out["corr_x_y"] * out["x_std"] * out["y_std"], x @ np.cos(angle))


def test_loglinear():
    text, rest = "log(y / 5) = 0.5 * log(y(-1) / 5) + e", {"y": 5.0}
    out = outputs(text, rest, {"e": 0.1}, loglinear=True)
    assert_allclose([out["y_e"][1], out["y_std"] ** 2, out["y_ss"]], [0.05, 0.01 / 0.75, 5])
    failure = solve("y = e", {"y": 0.0}, {"e": 1.0}, loglinear=True).failures[0]
    assert "that of y is 0" in str(failure)


def test_growth_model_at_second_order(method):
    """Consumption is a fixed share of output, so its log is linear and risk shifts nothing."""
    out = outputs(GROWTH, GROWTH_REST, {"e": 0.1}, order=2)
    variance = 0.01 * (1 + 0.27) / (0.91 * 0.19 * (1 - 0.27))
    assert_allclose(out["k_std"], K * variance**0.5)
    assert_allclose([out["k_mean"], out["w_mean"]], [K * (1 + variance / 2), GROWTH_REST["w"]])
    assert_allclose([out["c_risk"], out["w_risk"]], 0, atol=1e-12)


def test_risk_in_an_asset_price_and_in_distant_leads():
    text = """
        z = 0.8 * z(-1) + e
        q = 0.95 * (q(+1) + exp(z(+1)))
        far = exp(z(+3) + e(+2))
    """
    out = outputs(text, {"z": 0.0, "q": 19.0, "far": 1.0}, {"e": 0.1}, order=2)
    total, ahead = 0.01 / 0.36, np.arange(1, 2000)
    assert_allclose(out["q_risk"], 0.95**ahead @ (1 - 0.64**ahead) * total / 2)
    assert_allclose(out["q_mean"], 19 * (1 + total / 2))
    assert_allclose(out["far_risk"], 0.01 * (0.64**2 + 1.8**2 + 1) / 2)


def test_a_unit_root_that_enters_at_second_order_leaves_no_mean():
    text = "p = p(-1) * exp(pi)\npi = 0.5 * pi(-1) + e\ny = (p - 1)^2\ngross = p / p(-1)"
    out = outputs(text, {"p": 1.0, "pi": 0.0, "y": 0.0, "gross": 1.0}, {"e": 0.1}, order=2)
    assert_allclose([out["y_mean"], out["gross_mean"]], [np.nan, 1 + 0.01 / 0.75 / 2])


@pytest.mark.parametrize("seed", range(12))
def test_units_change_no_result(seed):
    rng = np.random.default_rng(seed)
    text = GROWTH + KEYNESIAN.replace("+ u", "+ u + z").replace("e\n", "f\n") + "m = c * exp(pi)"
    rest = GROWTH_REST | KEYNESIAN_REST | {"m": GROWTH_REST["c"]}
    sizes, points = (
        {"e": 0.1, "u": 0.02, "f": 0.01},
        {"phi": [1.5, 0.9, 1.5], "rho": [0.5, 0.5, 1.1]},
    )
    unit = {name: 10 ** rng.uniform(-6, 6) for name in (*rest, *sizes)}
    dated = rf"\b({'|'.join(unit)})\b(\([+-]1\))?"
    lines = re.sub(dated, lambda m: f"({m[0]} / {unit[m[1]]!r})", text).split("\n")
    sides = (line.split("=") for line in lines if line.strip())
    scaled = "\n".join(f"{10 ** rng.uniform(-6, 6)!r} * ({a} - ({b})) = 0" for a, b in sides)
    options = {"order": 2, "hp_filter": 1600 * (seed % 2)}
    plain = solve(text, rest, sizes, points, **options)
    rest, sizes = ({name: unit[name] * part[name] for name in part} for part in (rest, sizes))
    other = solve(scaled, rest, sizes, points, **options)
    assert [type(other.failures.get(k)) for k in range(3)] == [type(None), Indeterminate, Unstable]
    catalogue = Catalogue([*rest], [*sizes])
    for name, values in plain.outputs.items():
        kind, variable, _ = catalogue.get(name)
        factor = 1 if kind in ("autocorr", "share", "corr") else unit[variable]
        assert_allclose(other.outputs[name] / factor, values, rtol=1e-8, atol=1e-11, err_msg=name)


def random_model(rng, size, kind):
    """Sparse slopes in the lags, the present and the leads. A redundant model repeats itself."""
    slopes = rng.normal(size=(3, size, size)) * (rng.random((3, size, size)) < 0.3) * 0.6
    slopes[1] += np.diag(rng.uniform(1, 2, size))
    slopes[2] *= 3
    impact = rng.normal(size=size)
    if kind == "redundant":
        mix = rng.normal(size=size - 1)
        slopes[:, -1], impact[-1] = mix @ slopes[:, :-1], mix @ impact[:-1]
    elif kind == "redundant a period later":
        slopes[2, 0] = 0
        slopes[:, -1], impact[-1] = 0.7 * np.roll(slopes[:, 0], 1, axis=0), 0
    lines = [
        " + ".join(
            f"{slopes[t, i, k].item()!r} * y{k}({t - 1:+d})" for t, k in np.argwhere(slopes[:, i])
        )
        + f" = {impact[i].item()!r} * e"
        for i in range(size)
    ]
    return "\n".join(lines), slopes, impact


@pytest.mark.parametrize("kind", ["regular", "redundant", "redundant a period later"])
def test_random_models_get_the_verdict_of_their_roots(kind):
    verdicts = set()
    for seed in range(60):
        size = 2 + seed % 6
        text, (lag, now, lead), impact = random_model(np.random.default_rng(seed), size, kind)
        rest = {f"y{k}": 0.0 for k in range(size)}
        try:
            results = solve(text, rest, {"e": 1.0}, names=[f"{y}_e" for y in rest])
        except ModelError:
            continue  # The pattern alone shows that it is singular.
        failure = results.failures.get(0)
        verdicts.add(type(failure))
        if kind != "regular":
            assert isinstance(failure, Indeterminate), seed
            continue
        one, zero = np.eye(size), 0 * now
        roots = eigvals(
            np.block([[zero, one], [-lag, -now]]), np.block([[one, zero], [zero, lead]])
        )
        excess = (np.abs(roots) < 1).sum() - size
        if excess:
            assert type(failure) is (Indeterminate if excess > 0 else Unstable), seed
        elif failure:
            assert "rank condition" in str(failure), seed
        else:
            path = np.vstack([zero[0], np.concatenate([*results.outputs.values()]).T])
            left = path[:-2] @ lag.T + path[1:-1] @ now.T + path[2:] @ lead.T
            assert_allclose(left, np.eye(39, 1) * impact, atol=1e-9)
    assert len(verdicts) == (3 if kind == "regular" else 1)


def test_nearly_parallel_states_keep_their_digits():
    text = """
        a = 0.5 * a(-1) + 3e4 * (a(-1) - b(-1)) + e
        b = 0.5 * a(-1) + 29999.7 * (a(-1) - b(-1)) + e
        y = 0.5 * y(+1) + exp(a)
    """
    out = outputs(text, {"a": 0.0, "b": 0.0, "y": 2.0}, {"e": 0.1}, order=2, periods=9)
    assert_allclose(out["b_e"], 0.1 * 0.5 ** np.arange(9), atol=1e-7)
    assert_allclose([out["a_std"] ** 2, out["y_mean"] - 2], 0.01 / 0.75, rtol=1e-6)


def test_seven_hundred_variables():
    """Countries on a ring that are hit alike behave as one."""
    lines = [
        f"x{k} = x{k}(+1) - (i{k} - pi{k}(+1))\n"
        f"pi{k} = 0.99 * pi{k}(+1) + 0.09 * x{k} + 0.01 * x{(k + 1) % 140}\n"
        f"i{k} = 1.5 * pi{k} + v{k}\nv{k} = 0.9 * v{k}(-1) + e\np{k} = p{k}(-1) + pi{k}"
        for k in range(140)
    ]
    rest = {f"{name}{k}": 0.0 for k in range(140) for name in KEYNESIAN_REST}
    out = outputs("\n".join(lines), rest, {"e": 0.0025}, names=["pi77_e", "pi3_std", "p5_std"])
    assert_allclose(out["pi77_e"][0], -0.00352609, rtol=1e-6)
    assert_allclose([out["pi3_std"], out["p5_std"]], [0.00352609 / 0.19**0.5, np.nan], rtol=1e-6)


def test_names_that_collide_get_an_underscore():
    catalogue = Catalogue(["y", "y_a", "y_ss"], ["a_b", "b", "std", "e_"], taken=["y_b"])
    names = catalogue.names(catalogue.variables, catalogue.shocks, order=2)
    assert len(set(names)) == len(names)
    assert all(catalogue.name(catalogue.get(name)) == name for name in names)
    assert catalogue.get("y_ss_") == Quantity("steady", "y")
    assert catalogue.get("y_b_") == Quantity("response", "y", "b")
    assert catalogue.get("y_e_") == Quantity("response", "y", "e_")
    assert [catalogue.get(name) for name in ("y_b", "y_ss", "y_e", "y_mean_")] == [None] * 4
    with pytest.raises(ModelError, match="1 or 2"):
        Options(order=3)
