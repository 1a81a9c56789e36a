"""A reviewer's way through the console, in Chromium."""

from pathlib import Path

from playwright.sync_api import expect

from tests.console.browser import console
from tests.console.reading import HOSTILE_NAME, HOSTILE_NOTE


def test_a_review_saved_from_the_map_is_there_after_a_restart(tab, own_home):
    with console(own_home) as address:
        tab.goto(address)
        tab.locator(".tile", has_text="CO").click()
        expect(tab.locator("h1")).to_have_text("Colorado, 6 Dec 2025")
        assert tab.url == f"{address}/trace?state=CO&week=2025-12-06&budget=1.2"
        expect(tab.locator(".vega-embed").get_by_text("◀ chosen").first).to_be_visible()
        tab.get_by_text("Flag for follow-up").click()
        tab.get_by_label("Note").fill(HOSTILE_NOTE)
        tab.get_by_label("Your name").fill(HOSTILE_NAME)
        tab.get_by_role("button", name="Save and next").dblclick()
        expect(tab.locator("h1")).not_to_contain_text("Colorado")
        assert "state=CO" not in tab.url
        tab.get_by_role("link", name="← Queue").click()
        tab.locator(".tile", has_text="TX").click()
        expect(tab.locator("h1")).to_contain_text("Texas")
        expect(tab.get_by_label("Your name")).to_have_value(HOSTILE_NAME)
        tab.go_back()
        expect(tab.locator("h1")).to_contain_text("Influenza")

    with console(own_home) as address:
        tab.goto(f"{address}/trace?state=CO&week=2025-12-06&budget=1.2")
        expect(tab.locator(".review .note")).to_have_text([HOSTILE_NOTE])
        expect(tab.locator(".review bdi")).to_have_text(HOSTILE_NAME)
        assert tab.locator("#injected").count() == 0

        titles = {"History": "Calls against", "Performance": "How well", "Data": "The data", "Glossary": "Glossary"}
        for name, title in (titles | {"Trace": "6 Dec 2025", "This week": "Influenza"}).items():
            tab.get_by_test_id("stTopNavLink").get_by_text(name).click()
            expect(tab.locator("h1")).to_contain_text(title)
            tab.wait_for_selector("[data-test-script-state=notRunning]")
            assert tab.get_by_test_id("stException").count() == 0
            assert tab.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth"), name

        tab.locator(".queue tr").nth(30).scroll_into_view_if_needed()
        expect(tab.locator(".ages")).to_be_in_viewport()
        tab.get_by_role("button", name="Download").click()
        with tab.expect_download() as download:
            tab.get_by_role("button", name="Weekly brief (HTML)").click()
        assert download.value.suggested_filename == "SIMULATED-brief-2025-12-06.html"
        tab.set_content(Path(download.value.path()).read_text(encoding="utf-8"))
        expect(tab.locator("main")).to_contain_text(HOSTILE_NOTE)
