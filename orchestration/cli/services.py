"""The three long-running processes of `bsli up`, started and stopped together."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path

import psutil

from orchestration.instance import prepare_instance
from warehouse.errors import UserError
from warehouse.home import Home

_STOP_SECONDS = 20
# Windows has no SIGHUP, and only Windows has SIGBREAK.
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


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


@dataclass
class _Service:
    """A process and all that it has started, such as Dagster's code servers and runs."""

    process: subprocess.Popen[bytes]
    descendants: set[psutil.Process] = field(default_factory=set)

    @classmethod
    def start(cls, command: list[str], environment: dict[str, str], folder: Path, log: Path) -> "_Service":
        with log.open("wb") as output:
            process = subprocess.Popen(
                command,
                env=environment,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                # In a group of its own, so that Ctrl-C reaches `bsli up` alone.
                start_new_session=hasattr(os, "killpg"),
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        return cls(process)

    def note_descendants(self) -> None:
        """Once a process has ended, nothing on Windows leads to its children, so they are noted while it lives."""
        self.descendants = {process for process in self.descendants if process.is_running()}
        if self.process.poll() is None:
            with suppress(psutil.Error):
                self.descendants.update(psutil.Process(self.process.pid).children(recursive=True))

    def ask_to_stop(self) -> None:
        self.note_descendants()
        with suppress(OSError):
            if hasattr(os, "killpg"):
                os.killpg(self.process.pid, signal.SIGTERM)
            else:
                # On Windows, SIGTERM gives a process no chance to tidy up.
                self.process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGTERM))

    def kill(self) -> None:
        self.note_descendants()
        if sys.platform != "win32" and hasattr(os, "killpg"):
            # macOS answers with a PermissionError for a group that has only ended processes.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()
        for process in self.descendants:
            with suppress(psutil.Error):
                process.kill()


def _stop(services: list[_Service]) -> None:
    for service in services:
        service.ask_to_stop()
    for service in services:
        with suppress(subprocess.TimeoutExpired):
            service.process.wait(_STOP_SECONDS)
        service.kill()


def serve(home: Home, host: str, console_port: int, dagster_port: int, say: Callable[[str], None]) -> None:
    """Run until interrupted, or until one of the three ends."""
    addresses = {"--port": (host, console_port), "--dagster-port": ("127.0.0.1", dagster_port)}
    for flag, address in addresses.items():
        if _listens(*address):
            raise UserError(f"Port {address[1]} is in use. Stop what is using it, or choose another with {flag}.")
    environment = os.environ | {"BSLI_HOME": str(home.root), "DAGSTER_HOME": str(prepare_instance(home))}
    # Their logs are files, which Windows would otherwise write in a code page that lacks most characters.
    environment.setdefault("PYTHONIOENCODING", "utf-8")
    # Creates the instance's databases, which the webserver and the daemon would otherwise race to do.
    subprocess.run([sys.executable, "-m", "dagster", "instance", "info"], env=environment, capture_output=True)
    logs = home.root / "logs"
    logs.mkdir(exist_ok=True)
    stop_signals = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    for number in stop_signals:
        signal.signal(number, signal.default_int_handler)
    running: dict[str, _Service] = {}
    try:
        for name, (script, *arguments) in _commands(host, console_port, dagster_port).items():
            running[name] = _Service.start([*_script(script), *arguments], environment, home.root, logs / f"{name}.log")
        is_announced = False
        while not (ended := [name for name, service in running.items() if service.process.poll() is not None]):
            for service in running.values():
                service.note_descendants()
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
        for number in stop_signals:
            signal.signal(number, signal.SIG_IGN)
        _stop(list(running.values()))
