"""Reports in a real browser."""

import base64
import shutil

import pytest
from playwright.sync_api import sync_playwright
from samples import write_combs

from angioglyph.engine import Parameters
from angioglyph.validation import compare_files, simulate_ensemble, validate

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")

# Slanted labels are left out, since their boxes overlap where their letters do not.
OVERLAPS = """() => {
    const upright = text => Math.abs(text.getCTM().a * text.getCTM().b) < 1e-6;
    const labels = [...document.querySelectorAll("text")].filter(upright)
        .map(t => [t.textContent, t.getBoundingClientRect()]);
    const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]) > 3;
    return labels.flatMap(([one, a], i) => labels.slice(0, i)
        .filter(([, b]) => shared(a, b, "left", "right") && shared(a, b, "top", "bottom"))
        .map(([other]) => [one, other]));
}"""


def make_reports(folder):
    groups = {f"<img src=x onerror=alert({n})> treated_with_a_long_name_{n}": [n + 1, n + 2] for n in range(8)}
    compare_files(write_combs(folder, groups), folder / "compare", jobs=1)
    short = Parameters(steps=200)
    simulate_ensemble(short, folder / "simulate", replicates=2, vary={"noise": [0.1, 0.2, 0.4]}, seed=1, jobs=1)
    validate(folder / "g0", folder / "validate", parameters=short, replicates=4, seed=1, jobs=1)
    return [folder / name / "report.html" for name in ("compare", "simulate", "validate")]


def test_reports_at_laptop_and_phone_width_and_in_print(tmp_path):
    reports = make_reports(tmp_path)
    with sync_playwright() as driver, driver.chromium.launch(executable_path=CHROMIUM) as browser:
        page, events = browser.new_page(), []
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", lambda error: events.append(error.message))
        page.on("dialog", lambda dialog: events.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
        for report in reports:
            for width, media in ((1280, "screen"), (375, "screen"), (672, "print")):
                events.clear()
                page.set_viewport_size({"width": width, "height": 800})
                page.emulate_media(media=media)
                page.goto(report.as_uri())
                assert events == [report.as_uri()]
                assert page.evaluate("document.documentElement.scrollWidth") <= width, (report, width)
                assert page.evaluate("document.images.length > 5 && [...document.images].every(i => i.naturalWidth)")
            for source in page.evaluate("[...document.images].map(image => image.src)"):
                if source.startswith("data:image/svg"):
                    page.set_content(base64.b64decode(source.split(",")[1]).decode())
                    assert page.evaluate(OVERLAPS) == [], report
                    page.goto("about:blank")
