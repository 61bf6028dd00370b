"""Dynare's language, and where it surprises. Numbers are closed forms."""

import numpy as np
import pytest
from pytest import approx

from sweep.dynare import DynareModel
from sweep.errors import Indeterminate, InvalidPoint, ModelError, Unstable

AR = """
    var y; varexo e; parameters rho;
    rho = 0.5;
    model; y = rho*y(-1) + e; end;
    shocks; var e = 0.04; end;
"""
TWO = """
    var x z; varexo u w;
    model; x = u; z = w; end;
"""
GROWTH = """
    var k c; varexo e; parameters alpha beta;
    alpha = 0.3; beta = 0.96;
    model;
    # y = exp(e) * k(-1)^alpha;
    [name='Euler equation'] 1/c = beta*alpha*exp(e(+1))*k^(alpha-1)/c(+1);
    c + k - y;
    end;
    shocks; var e; stderr 0.01; end;
"""
CAPITAL = (0.3 * 0.96) ** (1 / 0.7)


def test_outputs_of_an_autoregression(files):
    found = files.solve(AR + "stoch_simul(irf=3, ar=2);")
    assert found["y_e"] == approx([0.2, 0.1, 0.05])
    assert found["y_std"] == approx(0.2 / np.sqrt(0.75))
    assert found["y_autocorr"] == approx([0.5, 0.25])
    assert (found["y_ss"], found["y_share_e"]) == approx((0, 100))


def test_options_of_the_command_and_of_the_struct(files):
    assert files.solve(AR + "stoch_simul(relative_irf);")["y_e"][:2] == approx([100, 50])
    assert len(files.solve(AR + "stoch_simul(irf=0);")["y_e"]) == 40
    filtered = files.solve(AR + "stoch_simul(hp_filter=1600);")["y_std"]
    assert files.solve(AR + "options_.hp_filter = 1600;\nstoch_simul;")["y_std"] == filtered
    assert filtered < 0.9 * files.solve(AR + "stoch_simul;")["y_std"]
    assert files.solve(AR + "stoch_simul(bandpass_filter=[6 32]);")["y_std"] < filtered


def test_the_command_alone_sets_the_order(files):
    assert files.model(AR + "options_.order = 3;\nstoch_simul;").point({})["order"] == 2
    assert files.model(AR + "options_.order = 3;\nstoch_simul(order=1);").point({})["order"] == 1


@pytest.mark.parametrize(
    "steady",
    [
        "initval; k = 0.2; c = 2*k; end; steady; check;",
        "steady_state_model; r = alpha*beta; k = r^(1/(1-alpha)); c = k^alpha - k; end;",
    ],
)
def test_growth_model(files, steady):
    found = files.solve(GROWTH + steady + "stoch_simul(order=1, loglinear) k;")
    assert found["k_ss"] == approx(CAPITAL, rel=1e-12)
    assert found["k_e"][:3] == approx([0.01, 0.003, 0.0009])
    assert "c_ss" not in found


def test_second_order_mean(files):
    found = files.solve("var y; varexo e; model; y = exp(e(+1)) + e^2; end;"
                        "initval; y = 1; end; shocks; var e = 0.04; end; stoch_simul;")  # fmt: skip
    assert (found["y_risk"], found["y_mean"]) == approx((0.02, 1.06))


def test_a_wrong_closed_form_fails_the_point(files):
    with pytest.raises(InvalidPoint, match="Euler equation"):
        files.solve(GROWTH + "steady_state_model; k = 0.2; c = k^alpha - k; end; stoch_simul;")


@pytest.mark.parametrize(
    ("declarations", "equations", "response"),
    [
        ("var k; predetermined_variables k;", "k(+1) = 0.5*k + e;", [1, 0.5, 0.25]),
        ("var k;", "k = 0.5*k(-2) + e(-1);", [0, 1, 0]),
        ("var k z;", "z = 0.5*z(-1) + e; k = z(+2);", [0.25, 0.125, 0.0625]),
        ("var k z;", "z = 0.5*z(-1) + e; k = EXPECTATION(-1)(z);", [0, 0.5, 0.25]),
        ("var k z;", "z = 2 + e; k = z * STEADY_STATE(z^2 + 1);", [5, 0, 0]),
        ("var k z;", "z = 0.5*z(-1) + e; k = diff(z);", [1, -0.5, -0.25]),
        ("var k;", "k = max(0, e);", [1, 0, 0]),
        ("var k;", "k = 2*NORMCDF(e, 0, 2) + Ln(1 + e);", [1 + 1 / np.sqrt(2 * np.pi), 0, 0]),
        ("var k;", "k = -2^2*e + (e > 1) + 1d1^-1*e;", [-3.9, 0, 0]),
        ("", "[endogenous='z'] z = e; k|e = 3*z;", [3, 0, 0]),
        ("var(log) k; initval; k = 1; end;", "k = 2*exp(e);", [2, 0, 0]),
        ("parameters k; change_type(var) k;", "k = e;", [1, 0, 0]),
        (
            "trend_var(growth_factor=1.25) A; var(deflator=A) k;",
            "k = 0.5*k(-1) + A*e;",
            [1, 0.4, 0.16],
        ),
    ],
)
def test_equations(files, declarations, equations, response):
    text = f"varexo e; {declarations} MODEL; {equations} END; shocks; var e = 1; end;"
    assert files.solve(text + "stoch_simul(irf=3);")["k_e"] == approx(response, abs=1e-12)


def test_a_sum_of_a_thousand_terms(files):
    terms = "\n@#for i in 1:1000\n - e/1000\n@#endfor\n"
    text = f"var y; varexo e; model; y = {terms}; end; shocks; var e = 1; end; stoch_simul;"
    assert files.solve(text)["y_e"][0] == approx(-1)


def test_a_unit_root_is_stable_and_its_level_comes_from_the_static_equation(files):
    text = """var p x; varexo e; model; x = e; [dynamic] p = p(-1) + x; [static] p = 3; end;
        shocks; var e = 1; end; stoch_simul;"""
    found = files.solve(text)
    assert (found["p_ss"], found["p_e"][-1], found["x_std"]) == approx((3, 1, 1))
    assert np.isnan(found["p_std"])


def test_verdicts(files):
    model = files.model("var p v; varexo e; parameters phi rho; phi = 1.5; rho = 0.5;"
                        "model(linear); phi*p + v = p(+1); v = rho*v(-1) + e; end;")  # fmt: skip
    with pytest.raises(Indeterminate):
        files.solve(model, phi=0.5)
    with pytest.raises(Unstable):
        files.solve(model, rho=1.05)


def test_correlated_shocks_follow_the_order_of_varexo(files):
    model = files.model(TWO + "shocks; corr w, u = 0.6; var w = 4; var u = 1; end; stoch_simul;")
    found = files.solve(model)
    assert [found[name][0] for name in ("z_u", "z_w", "x_w")] == approx([1.2, 1.6, 0])
    assert files.solve(model, stderr_w=5)["corr_x_z"] == approx(0.6)
    assert files.solve(model, corr_u_w=-0.2)["corr_x_z"] == approx(-0.2)


def test_a_covariance_stays_when_a_size_is_edited(files):
    text = TWO + "shocks; var u = 1; var w = 4; var u, w = 1; end; stoch_simul;"
    assert files.solve(text, stderr_w=4)["corr_x_z"] == approx(0.25)


def test_later_shocks_blocks_add_or_overwrite(files):
    first = TWO + "shocks; var u = 1; end;\n"
    for rest, sizes in [
        ("shocks; var w = 4; end;", (1, 2)),
        ("shocks(overwrite); var w = 4; end;", (0, 2)),
        ("M_.Sigma_e(2, 2) = 9;\n", (1, 3)),
        ("Sigma_e = [4 -1; (3*3)];", (2, 3)),
        ("Sigma_e = [4; 1, 9];", (2, 3)),
    ]:
        found = files.solve(first + rest + "stoch_simul;", "x_std", "z_std")
        assert (found["x_std"], found["z_std"]) == approx(sizes, abs=1e-6)


def test_a_line_that_begins_with_an_undeclared_name_goes_to_matlab(files):
    model = files.model(AR + "helper = 3; rho = 0.9;\nstoch_simul;")
    assert files.solve(model)["y_autocorr"][0] == approx(0.5)
    assert any(
        "m.mod:5" in note and "does not set the parameter rho" in note for note in model.notes
    )


def test_set_param_value_does_not_update_what_was_derived(files):
    text = """var y; varexo e; parameters a b; a = 1; b = 2*a;
        model; y = 10*a + b + e; end;
        set_param_value('a', 3);
        stoch_simul;"""
    assert [files.solve(text, **given)["y_ss"] for given in ({}, {"a": 3}, {"a": 4})] == [
        32,
        32,
        42,
    ]


def test_only_the_first_command_counts(files):
    model = files.model(
        AR + "for k = 1:3\nrho = 0.2*k;\nstoch_simul(periods=100);\nend\n"
        "plot(oo_.irfs.y_e'; ]]\nrho = = 2;\nstoch_simul(order=3);"
    )
    assert files.solve(model)["y_autocorr"][0] == approx(0.2)
    assert [line.split(": ")[0] for line in model.unread] == [f"m.mod:{k}" for k in (8, 9, 10, 11)]
    assert any("simulated moments" in note for note in model.notes)
    assert any("Only the first computing command" in note for note in model.notes)


@pytest.mark.parametrize(
    ("encoding", "ending"), [("cp1252", "\r\n"), ("utf-16", "\n"), ("utf-8-sig", "\r")]
)
def test_encodings_and_labels(files, encoding, ending):
    text = AR.replace("rho;", r"rho ${\hat \rho_{a}}$ (long_name='Inértie; 100%'); // Galí", 1)
    path = files.folder / "m.mod"
    path.write_bytes(text.replace("\n", ending).encode(encoding))
    rho = DynareModel(path).parameter("rho")
    assert (rho.default, rho.meaning, rho.symbol) == (0.5, "Inértie; 100%", "ρ\u0302_a")


def test_stray_bytes_in_comments(files):
    path = files.folder / "m.mod"
    path.write_bytes(b"/* \x81\x00\xff\x85 */" + AR.encode() + b"% \x1a\x9d")
    assert DynareModel(path).defaults["rho"] == 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AR + "rho = 2^3^2;", r"m.mod:5: Dynare does not read a\^b\^c"),
        (AR + "y = 1;", r"m.mod:5: y is a variable"),
        (AR + "planner_objective y^2;\nramsey_model;", r"m.mod:6: Ramsey policy"),
        (AR + "discretionary_policy;", r"m.mod:5: Discretionary policy"),
        (AR + "stoch_simul;\noccbin_constraints; end;", r"m.mod:6: OccBin"),
        (AR + "osr;", r"m.mod:5: .*`optimize`"),
        (AR + "stoch_simul(partial_information);", r"m.mod:5: The option partial_information"),
        (AR + "stoch_simul(hp_fliter=3);", r"m.mod:5: The option hp_fliter"),
        (AR + "stoch_simul yy;", r"m.mod:5: yy is not declared. Did you mean 'y'"),
        (AR + "stoch_simul(order=3);", r"m.mod:5: The file asks for order 3.*order: 2"),
        (AR.replace("rho*y", "rho y"), r"m.mod:3: Expected an operator or `;`, and found `y`"),
        (AR.replace("y(-1)", "f(y)"), r"m.mod:3: f is not declared, nor a function"),
        (AR.replace("var y;", "var y z;"), r"(?s)m.mod:3: .*1 equations for 2 variables"),
        ("% nothing", r"m.mod:1: The file has no model block"),
    ],
)
def test_refusals(files, text, message):
    with pytest.raises(ModelError, match=message):
        files.solve(text)


def test_order_three_runs_if_the_study_sets_the_order(files):
    assert files.solve(AR + "stoch_simul(order=3);", order=2)["y_mean"] == approx(0)


def test_an_unset_parameter_is_named(files):
    with pytest.raises(InvalidPoint, match="rho has no value"):
        files.solve(AR.replace("rho = 0.5;", ""))
    assert files.solve(AR.replace("rho = 0.5;", ""), rho=0.1)["y_autocorr"][0] == approx(0.1)


def test_saved_parameters_and_steady_state(files):
    files.write("saved.txt", "alpha 0.4\nk 0.2\nc 0.3\nother 1\n")
    found = files.solve(GROWTH + "load_params_and_steady_state('saved.txt'); stoch_simul;")
    assert found["k_ss"] == approx((0.4 * 0.96) ** (1 / 0.6))


STEADY_FILE = """
    function [ys, params, check] = m_steadystate(ys, exo, M_, options_)
    for i = 1:M_.param_nbr
        eval([M_.param_names{i} ' = M_.params(' int2str(i) ');']);
    end
    check = 0;
    if alpha > 0.5, check = 1; return, end
    beta = 1 / (1 + alpha/10);
    [k, ~, flag] = fsolve(@(k) euler(k, alpha, beta), 0.2, optimset('Display', 'off'));
    c = k^alpha - k;
    for i = 1:length(M_.params)
        eval(['params(' num2str(i) ', 1) = ' M_.param_names{i} ';']);
    end
    ys = [k; c];
    end

    function r = euler(k, alpha, beta)
    r = beta * alpha * k^(alpha - 1) - 1;
    end
"""


def test_a_steady_state_file_serves_a_batch(files):
    files.write("m_steadystate.m", STEADY_FILE)
    model = files.model(GROWTH + "steady; stoch_simul(order=1);")
    alpha = np.array([0.2, 0.6, 0.3, 0.4])
    found = model.solve_many(model.point({}), {"alpha": alpha})
    assert list(found.failures) == [1]
    assert "m_steadystate.m:1: " in str(found.failures[1])
    capital = (alpha / (1 + alpha / 10)) ** (1 / (1 - alpha))
    assert found.outputs["k_ss"][[0, 2, 3]] == approx(capital[[0, 2, 3]], rel=1e-12)
    assert model.free == ("alpha", "stderr_e")
    assert files.solve(model, beta=0.96)["k_ss"] == approx(CAPITAL, rel=1e-12)


def test_a_steady_state_file_in_the_style_of_dynare_4(files):
    files.write(
        "m_steadystate.m",
        """
        function [ys, check] = m_steadystate(ys, exo)
        global M_
        for i = 1:M_.param_nbr
            eval([deblank(M_.param_names(i, :)) ' = M_.params(i);']);
        end
        M_.params(2) = 0.9; check = 0;
        k = (alpha * 0.9)^(1 / (1 - alpha));
        ys = [k; k^alpha - k];
        """,
    )
    assert files.solve(GROWTH + "stoch_simul;")["k_ss"] == approx(0.27 ** (1 / 0.7))


def test_a_drifting_level_leaves_the_other_means_alone_and_is_noted(files):
    model = files.model("""
        var g x p; varexo e;
        model; log(g) = 0.5*log(g(-1)) + e; x = 0.5*x(-1) + g; p = p(-1)*g; end;
        steady_state_model; g = 1; x = 2; p = 1; end;
        shocks; var e; stderr 0.1; end;
        stoch_simul(order=1);
    """)
    assert not any("unit root" in note for note in model.notes)
    out = files.solve(model, order=2)
    assert out["x_mean"] == approx(2 + 0.01 / 0.75, rel=1e-12) and np.isnan(out["p_mean"])
    assert any(note.startswith("p has a unit root") for note in model.notes)


@pytest.mark.parametrize(("guess", "noted"), [("k = 2;", True), ("k = 2; y = 6;", False)])
def test_a_search_among_many_steady_states_is_noted(files, guess, noted):
    text = "var y k; varexo e; model(linear); k = k(-1) + e; y = 3*k; end;"
    model = files.model(f"{text} initval; {guess} end; stoch_simul;")
    assert any("not unique" in note for note in model.notes) == noted


def test_the_option_of_irf_calibration_stays_set(files):
    text = """var y; varexo e; model; y = 2*e; end; shocks; var e; stderr 0.1; end;
        irf_calibration(relative_irf); y(1:4), e, [0, 500]; end; stoch_simul;"""
    assert files.solve(text)["y_e"][0] == pytest.approx(200)
