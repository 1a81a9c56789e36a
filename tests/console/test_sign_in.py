"""Signing in, in Chromium, with a provider on loopback."""

import json
import time

from playwright.sync_api import expect

from orchestration.cli.services import free_port
from tests.console.browser import console
from tests.console.identity_provider import CLIENT, identity_provider
from warehouse.home import Home

# Runs the script as if the browser had just loaded `loaded`, which spares a page load for each case.
LOAD = """([script, loaded, memory]) => {
  let went = null;
  sessionStorage.setItem("bsli-asked-for", memory);
  new Function("window", "location", "performance", script)(
    { bsliBasePath: window.bsliBasePath },
    { origin: location.origin, replace: (url) => (went = String(url)) },
    { getEntriesByType: () => [{ type: "navigate", name: loaded }] },
  );
  return [went, sessionStorage.getItem("bsli-asked-for")];
}"""


def test_signing_in_returns_once_to_the_page_that_was_asked_for(tab, tmp_path, monkeypatch):
    port = free_port()
    monkeypatch.setenv("STREAMLIT_SERVER_BASE_URL_PATH", "flu")
    with identity_provider() as metadata:
        (tmp_path / ".streamlit").mkdir()
        (tmp_path / ".streamlit" / "secrets.toml").write_text(
            f'[auth]\nredirect_uri = "http://127.0.0.1:{port}/flu/oauth2callback"\ncookie_secret = "{"s" * 32}"\n'
            f'client_id = "{CLIENT}"\nclient_secret = "secret"\nserver_metadata_url = "{metadata}"\n'
        )
        with console(Home(tmp_path), port) as origin:
            first, asked = f"{origin}/flu/", f"{origin}/flu/trace?state=GA&week=2025-12-06"
            tab.goto(asked)
            tab.get_by_role("button", name="Sign in").click()
            tab.get_by_role("link", name="Allow").click()
            expect(tab).to_have_url(asked)
            # Only someone who has signed in is told that the home is empty.
            expect(tab.locator(".bsli")).to_contain_text("bsli run")
            assert tab.evaluate("sessionStorage.getItem('bsli-asked-for')") is None

            script = tab.locator(".st-key-script script").text_content()
            script = script[script.index("if (!window.bsliSignIn)") :]

            def load(loaded, address, minutes_ago=0):
                memory = json.dumps({"address": address, "at": 1000 * (time.time() - 60 * minutes_ago)})
                return tab.evaluate(LOAD, [script, loaded, memory])

            assert load(first, asked) == [asked, None]
            assert load(first, asked, minutes_ago=11) == [None, None]
            for other_link in (f"{first}history", f"{first}?pathogen=rsv"):
                assert load(other_link, asked) == [None, None]
            for foreign in ("http://127.0.0.1:1/flu/trace", f"{origin}/flux", f"{first}auth/logout", "javascript:0"):
                assert load(first, foreign) == [None, None]
