"""Reading an appendix as its readers do: through pdflatex, and in a browser."""

import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest

from sweep.reporting.figures import style

# Appended to a copy of the page. It reports what the browser made of the rest.
PROBE = """<script>addEventListener("load", () => {
  const root = document.documentElement, all = (what) => [...document.querySelectorAll(what)];
  root.dataset.found = JSON.stringify({
    title: document.title,
    text: document.body.innerText,
    images: all("img").map((image) => image.naturalWidth),
    scripts: all("script").length - 1,
    fetched: performance.getEntriesByType("resource").map((entry) => entry.name),
    dangling: all("a").filter((a) => !document.getElementById(a.hash.slice(1))).length,
    overflow: root.scrollWidth - root.clientWidth,
  });
});</script>"""


def need(*programs):
    for program in programs:
        if found := shutil.which(program):
            return found
    pytest.skip(f"{programs[0]} is not installed")


def typeset(tex, pages=10_000):
    """Compile twice, fail on anything that a reader would see, and return the PDF's text."""
    command = [need("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
    for draft in (["-draftmode"], []):
        done = subprocess.run([*command, *draft, tex.name], cwd=tex.parent, capture_output=True)
        assert done.returncode == 0, done.stdout.decode(errors="replace")[-2000:]
    log = tex.with_suffix(".log").read_text(errors="replace")
    faults = r"^.*(?:Overfull|undefined|multiply|Float too large|Missing character).*$"
    assert re.findall(faults, log, re.MULTILINE) == []
    reading = [need("pdftotext"), "-layout", "-l", str(pages), tex.with_suffix(".pdf"), "-"]
    words = subprocess.check_output(reading)
    return " ".join(words.decode().split())


def browse(page, scratch):
    """Open the page alone, away from its folder, and return what the browser shows."""
    browser = need("chromium", "chromium-browser", "google-chrome")
    copy = scratch / "alone.html"
    copy.write_text(page.read_text("utf-8") + PROBE, "utf-8")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--disable-sync",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--window-size=1000,800",
        f"--user-data-dir={scratch / 'profile'}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium does not start as root without it.
    done = subprocess.run(
        [browser, *flags, "--dump-dom", copy.as_uri()], capture_output=True, timeout=180
    )
    found = re.search(r'data-found="([^"]*)"', done.stdout.decode())
    assert found, done.stderr.decode(errors="replace")[-2000:]
    seen = json.loads(unescape(found[1]))
    assert (seen["scripts"], seen["fetched"], seen["dangling"], seen["overflow"]) == (0, [], 0, 0)
    assert all(seen["images"])
    return seen


def words(page):
    """The page's text, without a browser."""
    body = page.read_text("utf-8").partition("<main>")[2]
    return " ".join(unescape(re.sub(r"<[^>]*>", "", re.sub(r"</t[dh]>", " ", body))).split())


def collisions(figure):
    """Labels that overlap one another, or run off the figure."""
    with style.styled():
        style.settle(figure)
        figure.draw_without_rendering()
        return _collisions(figure)


def _collisions(figure):
    labels = [label for legend in figure.legends for label in legend.get_texts()]
    for ax in figure.axes:
        labels += [ax.title, ax.xaxis.label, ax.yaxis.label]
        for axis in (ax.xaxis, ax.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = [
                tick.label1 for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high
            ]
            labels += [tick for tick in ticks if tick.get_rotation() == 0]
    boxes = [
        (t.get_text(), t.get_window_extent().padded(-1))
        for t in labels
        if t.get_visible() and t.get_text()
    ]
    page = figure.bbox
    outside = [
        name for name, box in boxes if not (page.contains(*box.p0) and page.contains(*box.p1))
    ]
    return outside + [
        (name, other)
        for i, (name, box) in enumerate(boxes)
        for other, second in boxes[:i]
        if box.overlaps(second)
    ]
