"""The console in real Chromium, started by a plain `streamlit run`."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from orchestration.cli.services import free_port
from tests.support import ROOT, wait_for

# Only keeps a broken test from hanging.
PATIENCE_MS = 120_000
# Playwright's own routing would turn the cache off, and each page would load and compile Streamlit anew.
LOOPBACK_ONLY = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


@pytest.fixture
def tab():
    """A page at 1280 px. A request that would leave the machine is blocked, and fails the test."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on PATH")
    outside = []

    def note(request):
        if (url := urlsplit(request.url)).scheme not in ("blob", "data") and url.hostname not in (None, "127.0.0.1"):
            outside.append(request.url)

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=chromium, args=[*quiet, *LOOPBACK_ONLY])
        context = browser.new_context(viewport={"width": 1280, "height": 800})
        context.on("request", note)
        context.set_default_timeout(PATIENCE_MS)
        expect.set_options(timeout=PATIENCE_MS)
        yield context.new_page()
        browser.close()
    assert outside == []


@contextmanager
def console(home, port=None):
    port = port or free_port()
    command = [sys.executable, "-m", "streamlit", "run", ROOT / "console" / "app.py", f"--server.port={port}"]
    # Or the server would import the installed package, which may be another checkout.
    environment = os.environ | {"BSLI_HOME": str(home.root), "PYTHONPATH": str(ROOT)}
    with subprocess.Popen(command, cwd=home.root, env=environment) as server:

        def listening():
            assert server.poll() is None
            return [one.laddr for one in psutil.Process(server.pid).net_connections() if one.status == "LISTEN"]

        try:
            assert wait_for(listening, "the console") == [("127.0.0.1", port)]
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()
