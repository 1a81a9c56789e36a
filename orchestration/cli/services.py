"""The three long-running processes of `bsli up`, started and stopped together."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path

from orchestration.instance import prepare_instance
from warehouse.errors import UserError
from warehouse.home import Home

_STOP_SECONDS = 20


def _commands(host: str, console_port: int, dagster_port: int) -> dict[str, list[str]]:
    console = find_spec("console")
    assert console is not None and console.origin is not None
    app = Path(console.origin).with_name("app.py")
    streamlit = {
        "server.address": host,
        "server.port": console_port,
        "server.headless": "true",
        "server.fileWatcherType": "none",
        "browser.gatherUsageStats": "false",
        # Without this Streamlit asks an outside service for the machine's public address, to print it.
        "browser.serverAddress": "localhost",
        "client.toolbarMode": "viewer",
    }
    location = ["-m", "orchestration.definitions"]
    return {
        "console": ["streamlit", "run", str(app), *(f"--{name}={value}" for name, value in streamlit.items())],
        # Dagster has no sign-in, so it stays on localhost whatever the console's host.
        "dagster-webserver": ["dagster-webserver", "-h", "127.0.0.1", "-p", str(dagster_port), *location],
        "dagster-daemon": ["dagster-daemon", "run", *location],
    }


def _script(name: str) -> list[str]:
    """A dependency's command, run by this interpreter, whatever PATH holds."""
    for point in entry_points(group="console_scripts", name=name):
        return [sys.executable, "-c", f"from {point.module} import {point.attr} as main; main()  # {name}"]
    raise UserError(f"The command {name} is missing. Install bsli again, with its dependencies.")


def _listens(host: str, port: int) -> bool:
    with suppress(OSError), socket.create_connection(("127.0.0.1" if host == "0.0.0.0" else host, port), timeout=1):
        return True
    return False


def _stop(processes: list[subprocess.Popen[bytes]]) -> None:
    def send(process: subprocess.Popen[bytes], number: int) -> None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, number)

    for process in processes:
        send(process, signal.SIGTERM)
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_STOP_SECONDS)
        # Also ends the code servers that a Dagster process leaves behind.
        send(process, signal.SIGKILL)


def serve(home: Home, host: str, console_port: int, dagster_port: int, say: Callable[[str], None]) -> None:
    """Run until interrupted, or until one of the three ends."""
    addresses = {"--port": (host, console_port), "--dagster-port": ("127.0.0.1", dagster_port)}
    for flag, address in addresses.items():
        if _listens(*address):
            raise UserError(f"Port {address[1]} is in use. Stop what is using it, or choose another with {flag}.")
    environment = os.environ | {"BSLI_HOME": str(home.root), "DAGSTER_HOME": str(prepare_instance(home))}
    # Creates the instance's databases, which the webserver and the daemon would otherwise race to do.
    subprocess.run([sys.executable, "-m", "dagster", "instance", "info"], env=environment, capture_output=True)
    logs = home.root / "logs"
    logs.mkdir(exist_ok=True)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    running: dict[str, subprocess.Popen[bytes]] = {}
    try:
        for name, command in _commands(host, console_port, dagster_port).items():
            with (logs / f"{name}.log").open("wb") as log:
                running[name] = subprocess.Popen(
                    [*_script(command[0]), *command[1:]],
                    env=environment,
                    cwd=home.root,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
        is_announced = False
        while not (ended := [name for name, process in running.items() if process.poll() is not None]):
            if not is_announced and all(_listens(*address) for address in addresses.values()):
                say(f"Console: http://{host}:{console_port}\nDagster: http://127.0.0.1:{dagster_port}")
                say("Ctrl-C ends both, and the schedules with them.")
                is_announced = True
            time.sleep(0.5)
        raise UserError(f"The {ended[0]} stopped. Its log is {logs / ended[0]}.log.")
    except KeyboardInterrupt:
        say("Stopping.")
    finally:
        # A second Ctrl-C would otherwise leave the three running.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        _stop(list(running.values()))
