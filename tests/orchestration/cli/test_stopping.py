"""`bsli up` with stand-ins for its services, on POSIX and with what Windows lacks taken away."""

import signal
import sys
from contextlib import suppress
from types import SimpleNamespace

import psutil
import pytest

from orchestration.cli import service_process, services
from orchestration.cli.services import free_port
from tests.orchestration.unattended.left_running import is_gone
from tests.support import wait_for
from warehouse.errors import UserError
from warehouse.home import Home

# It starts a child that ignores a request to stop, and which then says who they both are.
SERVICE = """
import subprocess, sys, time
subprocess.Popen([sys.executable, "-c", sys.argv[1]])
time.sleep(600)
"""
STUBBORN_CHILD = """
import os, signal, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
print(os.getppid(), os.getpid(), flush=True)
time.sleep(600)
"""


@pytest.mark.parametrize("system", ["posix", "windows"])
@pytest.mark.parametrize("ending", ["ctrl-c", "crash"])
def test_up_leaves_no_child_and_no_grandchild(tmp_path, monkeypatch, system, ending):
    names = ["SIGINT", "SIGTERM", "SIG_IGN", "default_int_handler"]
    if system == "posix":
        names += ["SIGHUP", "SIGKILL"]
    else:
        monkeypatch.delattr("os.killpg")
    signals = SimpleNamespace(signal=lambda *_: None, **{name: getattr(signal, name) for name in names})
    for module in (services, service_process):
        monkeypatch.setattr(module, "signal", signals)
    monkeypatch.setattr(services, "_commands", lambda *_: {name: [name, STUBBORN_CHILD] for name in ("one", "two")})
    monkeypatch.setattr(services, "_script", lambda name: [sys.executable, "-c", SERVICE])
    monkeypatch.setattr(services, "_LOOKS_BETWEEN_SURVEYS", 1)
    monkeypatch.setattr(service_process, "_STOP_SECONDS", 1)
    started = []

    def between_looks(seconds):
        if not started:
            for log in (tmp_path / "logs" / "one.log", tmp_path / "logs" / "two.log"):
                wait_for(lambda log=log: log.read_text().endswith("\n"), "a service")
                started.extend(psutil.Process(int(number)) for number in log.read_text().split()[-2:])
        elif ending == "ctrl-c":
            raise KeyboardInterrupt
        else:
            with suppress(psutil.NoSuchProcess):
                started[0].kill()

    monkeypatch.setattr(services, "time", SimpleNamespace(sleep=between_looks))
    said = []
    try:
        try:
            services.serve(Home(tmp_path), "127.0.0.1", free_port(), free_port(), said.append)
        except UserError as error:
            said.append(str(error))
        assert said[-1].startswith("Stopping" if ending == "ctrl-c" else "The one stopped")
        assert len(started) == 4
        wait_for(lambda: all(map(is_gone, started)), "the services to end", seconds=30)
    finally:
        for process in started:
            with suppress(psutil.NoSuchProcess):
                process.kill()
