"""Perfect-foresight files. Numbers are closed forms, under the conventions of Dynare 5."""

import pytest
from pytest import approx

from sweep.errors import InvalidPoint, ModelError

BACKWARD = "var y; varexo e; parameters a; a = 0.5; model; y = a*y(-1) + e; end;\n"
FORWARD = "var y; varexo e; parameters a; a = 0.5; model; y = a*y(+1) + e; end;\n"
RUN = "\nperfect_foresight_setup(periods=3);\nperfect_foresight_solver;"


@pytest.mark.parametrize(
    ("text", "path"),
    [
        (BACKWARD + "initval; y = 8; end;", [4, 2, 1]),
        (BACKWARD + "initval; y = 8; e = 1; end; steady;", [2, 2, 2]),
        (BACKWARD + "initval; y = 8; end; steady_state_model; y = e/(1-a); end;", [0, 0, 0]),
        (BACKWARD + "steady; endval; e = 1; end; steady;", [1, 1.5, 1.75]),
        (FORWARD + "endval; y = 8; end;", [1, 2, 4]),
        (FORWARD + "shocks; var e; periods 1 2:3; values -1 (8*a); end;", [2, 6, 4]),
        (FORWARD + "x = [1; 2];\nshocks; var e; periods 1:2; values (x); end;", [2, 2, 0]),
        (
            FORWARD + "initval; e = 2; end; steady; mshocks; var e; periods 2; values 2; end;",
            [5, 6, 4],
        ),
        (
            "var y z; model; y = 1.2*y(-1) - 0.4*y(-2) + z(-1); z = 0; end;"
            "initval; z = 5; end; histval; y(0) = 1; y(-1) = 0.5; end;",
            [1, 0.8, 0.56],
        ),
        (
            "var y z; varexo e; model; z = e; y = STEADY_STATE(z) + 0.5*y(-1); end;"
            "initval; z = 1; end; endval; z = 4; end;",
            [4, 6, 7],
        ),
        (
            BACKWARD + "homotopy_setup; e, 1; end; steady(homotopy_mode=1, homotopy_steps=4);",
            [2, 2, 2],
        ),
    ],
)
def test_boundaries_and_shocks(files, text, path):
    assert files.solve(text + RUN)["y"] == approx(path)


def test_the_horizon_and_the_shocks_follow_the_point(files):
    model = files.model(FORWARD + "shocks; var e; periods 2; values (2*a); end; simul(periods=9);")
    assert files.solve(model, a=0.25, horizon=3)["y"] == approx([0.125, 0.5, 0])
    with pytest.raises(InvalidPoint, match=r"m.mod:2: e is set in periods 2 to 2"):
        files.solve(BACKWARD + "shocks; var e; periods 2; values 1; end;" + RUN, horizon=1)


def test_matlab_may_edit_the_paths(files):
    edits = "oo_.endo_simul(1, 1) = 8; oo_.exo_simul(3, 1) = 1;\nperfect_foresight_solver;"
    text = BACKWARD + "perfect_foresight_setup(periods=3);\n" + edits
    assert files.solve(text)["y"] == approx([4, 3, 1.5])
    with pytest.raises(ModelError, match=r"m.mod:4: Changing oo_.endo_simul"):
        files.model(text.replace("y(-1)", "y(-2)"))


def test_a_start_that_matlab_sets_is_followed_or_refused(files):
    text = BACKWARD + "oo_.steady_state(1) = 8;" + RUN
    assert files.solve(text)["y"] == approx([4, 2, 1])
    with pytest.raises(ModelError, match=r"m.mod:2: Changing oo_.steady_state"):
        files.model(text.replace("y(-1)", "y(-2)"))
    with pytest.raises(ModelError, match=r"m.mod:3: Changing ys0_"):
        files.model(BACKWARD + "endval; y = 0; end;\nys0_(1) = 8;" + RUN)


def test_another_terminal_condition_is_refused(files):
    text = FORWARD.replace("model;", "model(differentiate_forward_vars);")
    assert files.solve(text + "stoch_simul;")["y_ss"] == 0
    with pytest.raises(ModelError, match=r"m.mod:1: differentiate_forward_vars is not supported"):
        files.model(text + RUN)


def test_mcp_tags_apply_under_lmmcp(files):
    text = """var y; varexo e; model; [mcp = 'y > -1'] y = 0.5*y(-1) + e; end;
        shocks; var e; periods 1; values -4; end;"""
    assert files.solve(text + "simul(periods=3, lmmcp);")["y"] == approx([-1, -0.5, -0.25])
    model = files.model(text + "simul(periods=3);")
    assert files.solve(model)["y"] == approx([-4, -2, -1])
    assert any("mcp tags are ignored" in note for note in model.notes)
