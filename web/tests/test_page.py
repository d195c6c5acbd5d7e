"""The page as a visitor uses it, and the library under it."""

import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

SCREENSHOTS = Path(os.environ["SITE"]).parent / "screenshots"


def submit(page, **fields):
    for name, text in ({"mean": "", "sd": "", "lower": "", "upper": ""} | fields).items():
        page.fill(f"#{name}", text)
    page.evaluate("document.getElementById('drawn').textContent = ''")
    page.press("#upper", "Enter")


@pytest.mark.parametrize("kind", ["gpu", "cpu"])
def test_the_histogram_follows_the_density(visit, kind):
    """A bar's sd is below 0.008, so 0.05 has a false-alarm rate under 1e-6 in all."""
    page = visit(kind)
    expect(page.locator("#device")).to_contain_text({"gpu": "GPU:", "cpu": "not available"}[kind])
    for fields, region, where in [
        ({"lower": "-1", "upper": "2"}, "Chopin's cells", kind),
        ({"mean": "-40", "lower": "0", "upper": "∞"}, "exponential", kind),
        ({"mean": "1.7e9", "sd": "3", "lower": "1700000001"}, "Drawn in f64", "cpu"),
        ({"sd": "1e307", "lower": "-inf"}, "Drawn in f64", "cpu"),
    ]:
        submit(page, **fields)
        expect(page.locator("#drawn")).to_contain_text(region)
        expect(page.locator("#drawn")).to_contain_text(f"a second, on the {where.upper()}.")
        bars = re.findall(r"v([^h]+)h", page.get_attribute("#bars", "d"))
        curve = page.get_attribute("#curve", "points").split()[2::4]
        gaps = [-float(h) - 1 + float(p.split(",")[1]) for h, p in zip(bars, curve, strict=True)]
        assert len(gaps) == 60 and max(map(abs, gaps)) < 0.05
    submit(page, lower="3", upper="3")
    expect(page.locator("#drawn")).to_contain_text("a single point")


def test_a_bad_value_is_explained_beside_its_field_as_text(visit):
    page = visit()
    for fields, field, message in [
        ({"sd": "-1"}, "sd", "sd = -1.0 is negative"),
        ({"lower": "2", "upper": "1"}, "lower", "lower = 2.0 is above upper = 1.0"),
        ({"mean": "<b>x</b>"}, "mean", "mean = <b>x</b> is not a number"),
    ]:
        submit(page, **fields)
        expect(page.locator(f"#{field}-error")).to_have_text(message)
        expect(page.locator("[aria-invalid=true]")).to_have_id(field)
        expect(page.locator("#plot")).to_be_hidden()
    submit(page)
    expect(page.locator("#plot")).to_be_visible()
    expect(page.locator("#mean-error")).to_be_empty()


def test_the_keyboard_alone_on_a_narrow_screen(visit):
    page = visit(viewport={"width": 320, "height": 640}, color_scheme="dark")
    order = []
    for _ in range(7):
        page.keyboard.press("Tab")
        order.append(page.evaluate("document.activeElement.id || document.activeElement.innerText"))
    assert order == ["mean", "sd", "lower", "upper", "Draw", "length", "check"]
    page.keyboard.press("Enter")
    expect(page.locator("#step")).to_contain_text("checks made")
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    page.screenshot(path=SCREENSHOTS / "narrow.png", full_page=True)
    page.keyboard.press("Enter")
    expect(page.locator("#verdict")).to_have_text("Stopped.")


@pytest.mark.timeout(900)
@pytest.mark.parametrize("kind, length", [("gpu", "100000"), ("cpu", "20000")])
def test_the_battery_passes(visit, kind, length):
    page = visit(kind, viewport={"width": 800, "height": 600})
    page.select_option("#length", length)
    page.get_by_role("button", name=f"Check this {kind.upper()}").click()
    expect(page.locator("#progress")).to_be_visible()
    expect(page.locator("#progress")).to_be_hidden(timeout=800_000)
    page.screenshot(path=SCREENSHOTS / f"{kind}.png", full_page=True)
    assert page.inner_text("#failures") == ""
    assert re.search(r"All 1\d\d checks passed", page.inner_text("#verdict"))

    with page.expect_download() as download:
        page.get_by_role("link", name="Save the report").click()
    report = Path(download.value.path()).read_text()
    assert f"<td>{kind}, f32" in report and "pinned draws" in report and report.count("<svg") > 50


@pytest.mark.parametrize(
    "name", ["the CPU at any size", "blocking calls", "long batches", "steps", "a failing device"]
)
def test_the_library(visit, name):
    run = """async (name) => {
        const tests = await import("./library_tests.js");
        await tests.default();
        return tests.run(name).then(() => "passed", String);
    }"""
    assert visit().evaluate(run, name) == "passed"
