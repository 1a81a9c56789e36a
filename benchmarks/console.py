"""How long each console page takes to draw in Chromium, on a synthetic warehouse of ten seasons. Target: 1 s.

    python benchmarks/console.py [--home FOLDER] [--repeats N]

A draw lasts from following a link until the script has ended and every chart is on the screen. One visit to each page
warms the server. Each timed visit to a page that has a week or a season is then to one not shown before.
"""

import argparse
import os
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

import ten_seasons
from playwright.sync_api import sync_playwright

from warehouse.home import Home
from warehouse.store import published

_APP = Path(__file__).parents[1] / "console" / "app.py"
_TARGET_SECONDS = 1.0
_STATES = ("CA", "CO", "NY", "TX", "MI", "WA", "OH", "GA", "ID")
_DRAW = """async (address) => {
    const state = () => document.querySelector("[data-testid=stApp]").dataset.testScriptState;
    const frame = () => {
        if (performance.now() - start > 30000) throw new Error(`${address} never finished drawing`);
        return new Promise(requestAnimationFrame);
    };
    const title = () => document.querySelector("h1")?.textContent;
    const before = title(), start = performance.now();
    history.pushState({}, "", address);
    dispatchEvent(new PopStateEvent("popstate"));
    while (!title() || title() === before || state() !== "notRunning") await frame();
    const isPending = () => document.querySelector("[data-testid=stSkeleton]")
        || document.querySelector("[data-testid=stVegaLiteChart]:not(:has(svg.marks))");
    while (isPending()) await frame();
    await frame();
    if (document.querySelector("[data-testid=stException]")) throw new Error(`${address} failed`);
    return (performance.now() - start) / 1000;
}"""


def _addresses(visit: int) -> dict[str, str]:
    week, year = date(2025, 12, 13) - timedelta(weeks=49 * visit), 2024 - visit
    return {
        "This week": f"/?week={week}",
        "Trace": f"/trace?state={_STATES[visit]}&week={week - timedelta(weeks=3)}&budget=1.2",
        "Overview": f"/overview?week={week - timedelta(weeks=1)}",
        "State": f"/state?state={_STATES[visit]}&week={week - timedelta(weeks=2)}",
        "Area": f"/state?state=GA&week={week - timedelta(weeks=5)}&area=13001",
        "RSV trace": f"/trace?pathogen=rsv&state={_STATES[visit - 1]}&week={week - timedelta(weeks=4)}",
        "Brief": f"/brief?state={_STATES[visit]}&week={week - timedelta(weeks=6)}",
        "History": f"/history?season={year}-{(year + 1) % 100}",
        "Performance": "/performance",
        "Data": "/data",
        "Glossary": "/glossary",
    }


@contextmanager
def _server(home: Home) -> Iterator[str]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "streamlit", "run", str(_APP), f"--server.port={port}"]
    environment = os.environ | {"BSLI_HOME": str(home.root)}
    with subprocess.Popen(command, cwd=home.root, env=environment, stdout=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def measure(home: Home, repeats: int) -> dict[str, list[float]]:
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with _server(home) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        tab = browser.new_page(viewport={"width": 1280, "height": 800})
        tab.goto(f"{address}/glossary")
        tab.wait_for_selector("h1", timeout=120_000)
        visits = [{name: tab.evaluate(_DRAW, path) for name, path in _addresses(n).items()} for n in range(repeats + 1)]
    return {name: [visit[name] for visit in visits[1:]] for name in visits[0]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--home", type=Path, help="Keep the warehouse in this new folder, or use it again from there.")
    parser.add_argument("--repeats", type=int, default=7, choices=range(1, len(_STATES)))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = Home.locate(options.home or Path(scratch))
        if not any(home.root.glob("*")):
            ten_seasons.build(home)
        with published.connect(home) as con:
            sql = "SELECT count(DISTINCT week_end), count(*), (SELECT count(*) FROM ed_releases) FROM decisions"
            [(weeks, decisions, rows)] = con.execute(sql).fetchall()
        if weeks != ten_seasons.WEEKS:
            sys.exit(f"{home.root} is not this benchmark's warehouse. Give --home a new folder.")
        print(f"SYNTHETIC warehouse: {weeks} weeks, {decisions:,} decisions a pathogen, {rows:,} rows of ED releases.")
        timings = measure(home, options.repeats)
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}; seconds over {options.repeats} visits.")
    print(f"{'Page':<12} {'median':>7} {'slowest':>8}")
    for name, seconds in timings.items():
        median = statistics.median(seconds)
        print(f"{name:<12} {median:>7.2f} {max(seconds):>8.2f}" + "  over the target" * (median > _TARGET_SECONDS))


if __name__ == "__main__":
    main()
