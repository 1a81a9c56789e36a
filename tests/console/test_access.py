"""Every page for a screen reader, a keyboard and a phone."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.console.browser import console
from tests.support import bsli

PAGES = ("", "overview", "state?state=GA", "state?state=GA&area=13001", "trace?state=GA", "brief", "history")
PAGES += ("performance", "data", "glossary", "state?state=GA&open=outlook", "state?state=GA&open=sites")
# Axe would otherwise also describe each of the thousands of elements that pass.
WCAG_21_AA = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"], "resultTypes": ["violations"]}
CUT_OFF = """[...document.querySelectorAll('.bsli td, .bsli p, h1')]
    .filter((one) => one.getBoundingClientRect().right > innerWidth + 1).map((one) => one.innerText)"""


def drawn(tab, address):
    tab.goto(address)
    tab.wait_for_selector("[data-test-script-state=notRunning] h1")
    tab.wait_for_function(
        "!document.querySelector('[data-testid=stSkeleton], [data-testid=stVegaLiteChart]:not(:has(svg))')"
    )


def faults(tab):
    found = Axe().run(tab, options=WCAG_21_AA).response["violations"]
    return [(fault["id"], node["html"][:200]) for fault in found for node in fault["nodes"]] + tab.evaluate(CUT_OFF)


@pytest.mark.parametrize(("width", "scheme"), [pytest.param(1280, "dark", marks=pytest.mark.long), (390, "light")])
def test_no_page_breaks_wcag_or_runs_off_the_screen(tab, ahead_home, tmp_path, width, scheme):
    # So tall that nothing is scrolled out of axe's sight.
    tab.set_viewport_size({"width": width, "height": 6000})
    tab.emulate_media(color_scheme=scheme)
    found = {}
    with console(ahead_home) as address:
        for page in PAGES:
            drawn(tab, f"{address}/{page}")
            found[page] = faults(tab)
    for flags in ((), ("--state", "GA")):
        brief, *_ = [
            line for line in bsli("export", *flags, "--out", tmp_path, home=ahead_home).split() if ".html" in line
        ]
        tab.set_content((tmp_path / brief).read_text(encoding="utf-8"))
        found[brief] = faults(tab)
    assert {page: some for page, some in found.items() if some} == {}


def tabs_to(tab, condition):
    for count in range(1, 200):
        tab.keyboard.press("Tab")
        if tab.evaluate(f"(() => {{ const at = document.activeElement; return {condition}; }})()"):
            return count
    return count


def test_the_review_is_near_by_keyboard_and_on_a_phone_and_a_grid_is_one_stop(tab, ahead_home):
    with console(ahead_home) as address:
        drawn(tab, f"{address}/trace?state=GA")
        assert tabs_to(tab, "at.closest('label')?.innerText === 'Agree'") <= 20
        drawn(tab, f"{address}/history")
        assert tabs_to(tab, "at.matches('a.cell')") <= 20
        for key in ("ArrowDown", "ArrowRight"):
            tab.keyboard.press(key)
        assert tab.locator("a.cell[tabindex='0']").count() == 1
        tab.keyboard.press("Enter")
        expect(tab.locator("h1")).to_have_text("Alaska, 6 Dec 2025")

        tab.set_viewport_size({"width": 390, "height": 844})
        drawn(tab, f"{address}/trace?state=GA")
        assert tab.get_by_text("Agree", exact=True).bounding_box()["y"] < 1100
