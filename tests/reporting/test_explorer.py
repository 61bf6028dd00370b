"""The explorer's page, driven in a real browser."""

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.common.action_chains import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import WebDriverWait

import sweep
from sweep.reporting.explorer import content
from sweep.reporting.explorer.thinning import Points
from tests.reporting.readers import need

TRAP = '</script><img src=x onerror="document.title=1"><a href="x">&amp;</a>'


def economy(a=0.5, b=0.5, regime="calm"):
    if b > 0.9:
        raise sweep.NotConverged("too far")
    shift = 0 if regime == "calm" else 10
    return {"cost": a + shift, "harm": 1 - a + b, "path": a * 0.8 ** np.arange(12) + shift}


STUDY = {
    "model": economy,
    "title": TRAP,
    "grid": {"regime": ["calm", TRAP]},
    "sample": {"method": "qmc", "n": 128, "parameters": {p: {"uniform": [0, 1]} for p in "ab"}},
    "labels": {"cost": {"long_name": TRAP}, "path": {"long_name": TRAP}},
    "claims": {"cheap": {"holds": 'cost.sel(regime="calm") < 0.75', "text": TRAP}},
    "frontiers": {"policy": {"minimize": ["cost", "harm"], "by": "regime"}},
    "search": False,
}


@pytest.fixture(scope="module")
def cube():
    return sweep.run(STUDY, engine="inline")


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = need("chromium", "chromium-browser", "google-chrome")
    for flag in (
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--window-size=1300,1500",
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(need("chromedriver"))) as driver:
        yield driver


class Page:
    def __init__(self, browser, written):
        self.browser = browser
        browser.get(written.path.resolve().as_uri())

    def find(self, selector):
        def is_drawn(browser):
            assert browser.get_log("browser") == []
            return browser.execute_script("return document.body.ariaBusy") == "false"

        WebDriverWait(self.browser, 60, 0.05).until(is_drawn)
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def text(self, selector):
        return " ".join(element.text for element in self.find(selector))

    def trace(self, chart, name):
        script = "return arguments[0].data.find((trace) => trace.name == arguments[1]).y"
        return self.browser.execute_script(script, self.find(chart)[0], name)

    def range(self, name):
        inputs = self.find(f'[data-name="{name}"] input')
        return [float(field.get_property("value")) for field in inputs]


@pytest.fixture
def page(browser, cube, tmp_path):
    return Page(browser, sweep.explore(cube, tmp_path / "page.html"))


def test_every_panel_follows_a_brush(page, cube):
    assert page.text("#count") == "256 of 256 points selected"
    (axes,) = page.find("#parallel")
    second_of_five = round(axes.size["width"] * (1.7 / 5.2 - 0.5))
    drag = ActionChains(page.browser, 20).move_to_element_with_offset(axes, second_of_five, -80)
    drag.click_and_hold().move_by_offset(0, 100).release().perform()
    low, high = page.range("a")
    assert 0.3 < low < 0.75 < high < 1
    kept = cube.isel(sample=((low <= cube.a) & (cube.a <= high)).values)
    calm, failed = kept.sel(regime="calm"), int((kept.solve_status != 1).sum())
    assert page.text("#count") == f"{kept.cost.size} of 256 points selected"
    assert f"{float((calm.cost < 0.75).sum() / calm.cost.count()):.1%}" in page.text("#claims")
    assert f"not converged {failed} ({failed / kept.cost.size:.1%})" in page.text("#statuses")
    assert f"Median {float(kept.harm.median()):.4g};" in page.text("#histograms")
    assert page.trace("#fan", "calm") == pytest.approx(calm.path.median("sample").values, 1e-6)
    assert page.trace("#fan", "baseline")[1] % 10 == pytest.approx(0.4, 1e-5)
    page.find("#reset")[0].click()
    assert page.text("#count") == "256 of 256 points selected"


def test_picking_a_case_and_typing_a_range(page, cube):
    page.find("#cases input")[1].click()
    assert page.text("#count") == "128 of 256 points selected"
    page.find("summary")[0].click()
    page.find('[data-name="b"] input')[0].send_keys("0.95")
    assert page.text("#count") == f"{int((cube.b >= 0.95).sum())} of 256 points selected"
    assert page.text("#fan-note") == "No solved point is selected."


def test_hovering_over_the_frontier_names_the_policy(page, cube):
    last = sweep.frontier(cube).iloc[-1]
    ActionChains(page.browser).move_to_element(page.find("#frontier .trace .point")[-1]).perform()
    WebDriverWait(page.browser, 20).until(lambda _: page.find(".hovertext"))
    said = page.find(".hovertext")[0].get_property("textContent")
    assert f"a = {last.a:.4g}" in said
    assert f"b = {last.b:.4g}" in said


def test_labels_stay_text_and_nothing_is_fetched(page):
    for part in ("h1", "#claims", "#cases", "figcaption", "#fan .ytitle", "#parallel"):
        assert TRAP in page.find(part)[0].get_property("textContent")
    assert page.find("img, #fan a[href], #parallel a") == []
    assert page.browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_a_thinned_page_says_so_and_keeps_the_whole_cubes_shares(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(content, "MOST_POINTS", 50)
    steps = np.linspace(0, 1, 20).tolist()
    study = {"model": economy, "grid": {"a": steps, "b": steps}, "claims": {"c": "cost < 0.25"}}
    page = Page(browser, sweep.explore(sweep.run(study, engine="inline"), tmp_path / "p.html"))
    assert "50 of its 400 points" in page.text(".note")
    assert page.text("#claims td:last-child") == "25.0%"
    assert "40 (10.0%)" in page.text("#statuses td:last-child")


def test_a_large_cube_stays_under_ten_megabytes(tmp_path):
    class Large(sweep.Model):
        parameters = [sweep.Parameter(f"p{k}", 0.5) for k in range(20)]

        def solve(self, p, start=None):
            path = 1e6 + p["p0"] * np.arange(130.0)
            numbers = {f"n{k}": p["p1"] * k for k in range(30)}
            return sweep.Solution(numbers | {f"y{k}": path for k in range(13)})

    laws = {f"p{k}": {"uniform": [0, 1]} for k in range(20)}
    study = {"model": Large, "sample": {"method": "random", "n": 4000, "parameters": laws}}
    written = sweep.explore(sweep.run(study, engine="inline"), tmp_path / "large.html")
    assert written.path.stat().st_size < 10e6
    assert "36 of the cube's 43 outputs" in " ".join(written.notes)
    text = written.path.read_text("utf-8")
    assert '"name": "n24"' in text and '"name": "n0"' not in text  # n0 is zero everywhere


def test_thinned_values_belong_to_their_points(cube, monkeypatch):
    monkeypatch.setattr("sweep.analysis.common.streaming.BUDGET", 100)
    points = Points(dict(cube.solve_status.sizes), 70)
    a, paths = points.take(cube.a), points.take(cube.path)
    expected = np.where(points.take(cube.b) > 0.9, np.nan, a + 10 * points.along["regime"])
    np.testing.assert_array_equal(paths[:, 0], expected)


def test_the_command_spares_a_file_of_the_users(desk):
    sweep.run({"model": economy, "grid": {"a": [0, 1]}}, "cube.zarr", engine="inline")
    assert desk.sweep("explore", "cube.zarr").stdout.strip() == "explore.html"
    sweep.explore("cube.zarr")
    mine = desk.write("mine.html", "<p>My paper</p>")
    with pytest.raises(sweep.InputError, match="did not write it"):
        sweep.explore("cube.zarr", mine)
    assert mine.read_text() == "<p>My paper</p>"
