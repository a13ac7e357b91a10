"""Every built page, opened from disk in a real browser."""

import os
import re
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
HTML = ROOT / "_build" / "html"
PAGES = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text())
NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
CHROMIUM = os.environ.get("CHROMIUM") or next(
    filter(None, map(shutil.which, NAMES)), None
)

pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="no Chromium on PATH or in $CHROMIUM"),
    pytest.mark.skipif(not HTML.exists(), reason="the book is not built: make book"),
]

# An open brace stays raw and an unknown macro turns red; the build sees neither.
FAULTS = r"""() => {
  const article = document.querySelector("article");
  const all = selector => [...article.querySelectorAll(selector)];
  const prose = article.cloneNode(true);
  prose.querySelectorAll("mjx-container, pre, code, script, style").forEach(e => e.remove());
  return [
    ...all(".math").filter(e => !e.querySelector("mjx-container")).map(e => "raw: " + e.textContent),
    ...all("mjx-merror, mjx-container [style*='red']").map(e => "red: " + e.textContent),
    ...(prose.textContent.match(/.{0,20}(\\[a-zA-Z]{2,}|\$).{0,20}/g) || []).map(text => "TeX: " + text),
    ...all("img").filter(e => !e.naturalWidth).map(e => "no image: " + e.src),
    ...all(".plotly-graph-div").filter(e => !e.querySelector(".js-line")).map(e => "no plot: " + e.id),
  ];
}"""
SETTLED = "() => !window.MathJax?.startup || MathJax.startup.promise.then(() => true)"
NO_SIDEWAYS_SCROLL = "document.documentElement.scrollWidth <= window.innerWidth"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def tab(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
    yield page
    page.close()


def visit(tab, path):
    requests = []
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(path.as_uri())
    tab.evaluate(SETTLED)
    return requests


@pytest.mark.parametrize("name", PAGES)
def test_page(tab, name):
    requests = visit(tab, HTML / f"{name}.html")
    assert [
        url for url in requests if not url.startswith(("file:", "data:", "blob:"))
    ] == []
    assert tab.evaluate(FAULTS) == []

    record = ROOT / f"{name}.ipynb"
    outputs = record.read_text() if record.exists() else ""
    assert tab.locator("article .cell_output img").count() == outputs.count(
        '"image/png"'
    )
    sliders = tab.locator(".plotly-graph-div")
    assert sliders.count() == outputs.count('"application/vnd.plotly.v1+json"')
    assert any("plotly" in url for url in requests) == bool(sliders.count())
    for slider in sliders.all():
        before = slider.locator(".js-line").evaluate_all(
            "lines => lines.map(e => e.outerHTML)"
        )
        slider.locator(".slider-rail-touch-rect").click(
            position={"x": 3, "y": 10}, force=True
        )
        tab.wait_for_timeout(200)
        if (
            slider.locator(".js-line").evaluate_all(
                "lines => lines.map(e => e.outerHTML)"
            )
            == before
        ):
            rail = slider.locator(".slider-rail-touch-rect")
            rail.click(
                position={"x": rail.bounding_box()["width"] - 3, "y": 10}, force=True
            )
            tab.wait_for_timeout(200)
        assert (
            slider.locator(".js-line").evaluate_all(
                "lines => lines.map(e => e.outerHTML)"
            )
            != before
        )

    assert tab.evaluate(NO_SIDEWAYS_SCROLL)
    tab.set_viewport_size({"width": 375, "height": 800})
    tab.evaluate("document.querySelectorAll('details').forEach(e => e.open = true)")
    tab.wait_for_function(NO_SIDEWAYS_SCROLL, timeout=5000)


@pytest.mark.parametrize(
    ("tex", "fault"), [(r"\frac{1", "raw"), (r"\unheardof", "red")]
)
def test_broken_maths_is_noticed(tab, tmp_path, tex, fault):
    page = (HTML / "book" / "notation.html").read_text()
    base = f'<head><base href="{(HTML / "book").as_uri()}/">'
    broken = tmp_path / "broken.html"
    broken.write_text(
        page.replace("<head>", base, 1).replace(r"\(\mu\)", rf"\({tex}\)", 1)
    )
    visit(tab, broken)
    assert any(line.startswith(fault) for line in tab.evaluate(FAULTS))
