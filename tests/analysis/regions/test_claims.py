import numpy as np
import pytest

import sweep
from sweep import analysis
from sweep.analysis.regions.rules import find_rule


def verdict(cube, text):
    return sweep.claims(cube, text)[text]


def test_a_studys_claim_gets_share_drivers_rule_and_nearest_point(policy_cube):
    found = sweep.claims(policy_cube)["cheap"]
    assert found.text == "It is cheap."
    assert found.low < 0.88 < found.high and found.high - found.low < 0.06
    assert list(found.drivers) == ["a", "b"]
    assert found.rule.text == "a > 0.7 and b < 0.4"
    assert found.rule.coverage == found.rule.precision == 1
    assert found.nearest["rule"] == "tight"
    np.testing.assert_allclose([found.nearest["a"], found.nearest["b"]], [0.7, 0.4], atol=0.04)
    assert found.distance == pytest.approx(np.hypot(0.5, 0.4), abs=0.04)


def test_a_grid_is_counted_exactly(policy_grid):
    found = verdict(policy_grid, "a <= 0.3 or gain == 1")
    assert found.exact and found.low == found.share == found.high
    assert (found.points, found.fails) == (242, 77)
    assert found.rule.text == 'a >= 0.4 and size == "double"'
    assert found.nearest == {"a": pytest.approx(0.4), "b": pytest.approx(0.8), "size": "double"}


def test_one_failing_grid_point_is_named(policy_grid):
    found = verdict(policy_grid, "a != 0.3 or b != 0.5")
    assert found.rule.text == "a == 0.3 and b == 0.5"


def test_a_rules_text_has_the_stated_coverage_and_precision_on_a_grid(policy_grid):
    found = verdict(policy_grid, "level < 1.6")
    fails = analysis.truth(policy_grid, "level < 1.6") == 0
    inside = analysis.truth(policy_grid, found.rule.text) == 1
    assert found.rule.coverage == pytest.approx((fails & inside).sum() / fails.sum())
    assert found.rule.precision == pytest.approx((fails & inside).sum() / inside.sum())
    assert min(found.rule.coverage, found.rule.precision) > 0.8 and not found.rule.held_out


@pytest.mark.parametrize(
    ("event", "text"),
    [
        (lambda x, y: (x > 0.9) | (y > 0.8), "y > 0.8 or x > 0.9"),
        (lambda x, y: (x > 0.3) & (x < 0.45), "x > 0.3 and x < 0.45"),
        (lambda x, y: (x > 0.9) & (y < 0.1), "x > 0.9 and y < 0.1"),
        (lambda x, y: (x > 0.2) | (y > 0.2), {"x > 0.2", "y > 0.2"}),
        (lambda x, y: (x > 0.5) ^ (y > 0.5), {"(x > 0.5 and y < 0.5)", "(x < 0.5 and y > 0.5)"}),
    ],
)
def test_rules_recover_known_regions(event, text):
    x, y, z = np.random.default_rng(0).random((3, 30_000))
    rule = find_rule({"x": x, "y": y, "z": z}, event(x, y), exact=False)
    assert set(rule.text.split(" or ")) == (
        text if isinstance(text, set) else set(text.split(" or "))
    )
    assert rule.coverage == rule.precision == 1


@pytest.mark.parametrize("rate", [0.003, 0.05, 0.5])
def test_noise_gets_no_rule(rate):
    for seed in range(5):
        *x, noise = np.random.default_rng(seed).random((6, 1000))
        assert find_rule(dict(zip("abcde", x, strict=True)), noise < rate, exact=False) is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("abs(-level) ** 2 / 2 >= 1 - a", lambda c: c.level**2 / 2 >= 1 - c.a),
        (
            "0.2 < a < 0.6 and not rule == 'loose'",
            lambda c: (c.a > 0.2) & (c.a < 0.6) & (c.rule != "loose"),
        ),
        ("level.sel(rule='loose') > 2 * level.isel(rule=0) - 0.3", lambda c: c.a < 0.3),
        ("path.max() > 3", lambda c: 5 * c.a + c.b + 0 * c.level > 3),
        ("path > 0.5", lambda c: c.b + 0 * c.level > 0.5),
        ("(level > 1).any('rule')", lambda c: (c.level > 1).any("rule")),
        ("level.mean('sample') > 1.2", lambda c: c.rule == "loose"),
        ("(level.sum('sample') > 3000).all('rule')", lambda c: c.level.sum() < 0),
        ("level.diff('rule').min('rule') > 0.5", lambda c: c.b > 0.5),
        ("level > level.mean('sample')", lambda c: c.level > c.level.mean("sample")),
    ],
)
@pytest.mark.parametrize("budget", [1500, 10**6])
def test_expressions_agree_with_xarray(policy_cube, small_pieces, budget, text, expected):
    small_pieces(budget)
    found = analysis.truth(policy_cube, text)
    np.testing.assert_array_equal(found, expected(policy_cube.compute()).transpose(*found.dims))


@pytest.mark.parametrize(
    "text",
    [
        "level > 0",
        "not level > 0",
        "level != 7",
        "a > -1",
        "a > -1 or level > 0",
        "level ** 0 == 1",
        "path.max() > -1",
    ],
)
def test_a_claim_at_a_failed_point_is_unknown(policy_cube, spoil, text):
    cube = spoil(policy_cube, policy_cube.a > 0.75)
    np.testing.assert_array_equal(analysis.truth(cube, text).isnull(), cube.solve_status != 1)
    found = verdict(cube, text)
    assert found.unknown == 1024 and found.holds + found.fails == 3072
    assert "unknown at 1,024 points" in found.sentences[-1]


def test_a_reduction_over_a_failed_point_is_unknown_unless_another_decides(policy_grid, spoil):
    cube = spoil(policy_grid, policy_grid.a == 1)
    for text in ("level.max('a') < 9", "(level < 9).all('a')", "(level > 9).any('a')"):
        assert np.isnan(verdict(cube, text).share)
    assert verdict(cube, "(level < 0).all('a')").share == 0


def test_an_unfinished_study_has_an_interval_that_spans_the_unsolved(policy_cube, spoil):
    found = verdict(spoil(policy_cube, policy_cube.a > 0.5, status=0), "a < 0.6")
    assert found.share == 1 and found.low < 0.6 < found.high
    assert "unfinished" in found.notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("levle > 0", "Did you mean 'level'"),
        ("rule == 'lose'", "Did you mean 'loose'"),
        ("level.sel(rule='lose') > 0", "Did you mean 'loose'"),
        ("level.isel(rule=2) > 0", "none at position 2"),
        ("level.max('week') > 0", "no dimension 'week'"),
        ("level.max() > 0", "single number"),
        ("level", "not true or false"),
        ("rule > 1", "not a number"),
        ("chep", "Did you mean 'cheap'"),
        ("level.sel(rule=['loose']) > level.sel(rule=['tight'])", "no label in common"),
        ("__import__('os').getcwd() == 1", "."),
    ],
)
def test_bad_claims(policy_cube, text, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.claims(policy_cube, text)


def test_failures_are_located(run):
    def model(a=0.5, b=0.5, c=0.5):
        if a > 0.8 and b < 0.5:
            raise sweep.NotConverged("no root")
        return a + b + c

    ranges = {name: {"uniform": [0, 1]} for name in "abc"}
    found = sweep.failures(run(model, sample={"method": "sobol", "n": 256, "parameters": ranges}))
    assert found.rule.text == "a > 0.8 and b < 0.5"
    assert found.share == pytest.approx(0.1, abs=0.01) and not found.representative
    assert found.statuses == {"not converged": found.failed}
    assert list(found.messages.values()) == [found.failed] and "no root" in next(
        iter(found.messages)
    )
    assert list(found.ranges) == ["a", "b"]
    np.testing.assert_allclose(found.ranges["a"], [0.8, 1], atol=0.02)


def test_no_failure_one_failure_and_all(policy_cube, spoil):
    assert sweep.failures(policy_cube).sentences == ("No point failed.",)
    one = sweep.failures(
        spoil(policy_cube, (policy_cube.sample == 3) & (policy_cube.rule == "loose"))
    )
    assert (
        one.rule is None
        and one.representative
        and "It lies at rule = loose, a = " in one.sentences[1]
    )
    assert sweep.failures(spoil(policy_cube, policy_cube.a > -1)).share == 1


@pytest.mark.parametrize("method", ["sobol", "random"])
def test_parameters_without_effect_decide_nothing(run, method):
    """Repeated rows, and related coordinates of a short sequence, can look like effects."""

    def model(x0=0.0, x1=0.0, x2=0.0, x3=0.0, x4=0.0, x5=0.0, x6=0.0, x7=0.0, copy=0):
        return x7

    ranges = {f"x{i}": {"uniform": [0, 1]} for i in range(8)}
    sample = {"method": method, "n": 128, "parameters": ranges}
    cube = run(model, grid={"copy": list(range(6))}, sample=sample)
    assert list(sweep.claims(cube, {"c": "x7 > 0.25"})["c"].drivers) == ["x7"]


def test_a_rule_drops_digits_that_only_fit_noise():
    random = np.random.default_rng(0)
    x = random.random(5000)
    rule = find_rule({"x": x}, x + random.normal(0, 0.1, len(x)) > 0.55, exact=False)
    ((cut,),) = rule.boxes
    assert cut.value == round(cut.value, 2) == pytest.approx(0.55, abs=0.03)
