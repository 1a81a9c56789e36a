"""What `bsli up` costs while it waits: `python benchmarks/idle.py HOME [--minutes 10]`.

HOME must have its week published, and a folder as its source, so that no run starts and nothing is fetched.
"""

import argparse
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

from orchestration.cli.services import free_port
from warehouse.home import Home
from warehouse.source import remembered

# Every sensor has then had its first tick, which loads libraries.
_SETTLING_SECONDS = 320
_MINUTES_A_YEAR = 365 * 24 * 60


def _cpu_seconds(root: psutil.Process) -> Counter[str]:
    """By service, with what its children have used, whether they live or have ended."""
    used = Counter({"bsli up": sum(root.cpu_times()[:4])})
    for service in root.children():
        name = "code-server" if "grpc" in service.cmdline() else service.cmdline()[2].rpartition("# ")[2]
        for process in (service, *service.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                used[name] += sum(process.cpu_times()[:4])
    return used


def _log_bytes(home: Home) -> int:
    return sum(path.stat().st_size for path in home.logs.iterdir())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--minutes", type=float, default=10)
    options = parser.parse_args()
    home = Home.locate(options.home)
    if (source := remembered(home)) is None or source.kind == "cdc":
        parser.error("the home would fetch from CDC; give one that was run with --from")
    ports = ["--port", str(free_port()), "--dagster-port", str(free_port())]
    command = [sys.executable, "-m", "orchestration.cli", "up", *ports, "--home", str(home.root)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as up:
        try:
            assert up.stdout is not None and any(line.startswith("Ctrl-C") for line in up.stdout), "it did not start"
            time.sleep(_SETTLING_SECONDS)
            root = psutil.Process(up.pid)
            before, logged, processes = _cpu_seconds(root), _log_bytes(home), set(root.children(recursive=True))
            time.sleep(60 * options.minutes)
            used, now = _cpu_seconds(root) - before, root.children(recursive=True)
            logged, memory = _log_bytes(home) - logged, sum(one.memory_info().rss for one in (root, *now))
        finally:
            up.terminate()
    for name, seconds in (*used.most_common(), ("all", used.total())):
        print(f"{name:<18} {seconds / (60 * options.minutes):6.2%} of a core")
    print(f"{len(set(now) - processes)} processes were started anew; {memory / 2**20:,.0f} MB of memory")
    print(f"{logged:,} bytes of logs, or {logged / options.minutes * _MINUTES_A_YEAR / 2**20:,.1f} MB a year")


if __name__ == "__main__":
    main()
