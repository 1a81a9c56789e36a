"""The three long-running processes of `bsli up`, started and stopped together."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Self

import psutil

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


class Services:
    """Those that were started in a `with` block. Its end, or a signal, stops them all."""

    def __init__(self, home: Home, host: str, console_port: int, dagster_port: int, say: Callable[[str], None]) -> None:
        self.home, self.say, self.logs = home, say, home.root / "logs"
        self.addresses = {"--port": (host, console_port), "--dagster-port": ("127.0.0.1", dagster_port)}
        self.commands, self.running = _commands(host, console_port, dagster_port), dict[str, _Service]()
        # Their logs are files, which Windows would otherwise write in a code page that lacks most characters.
        self.environment = {"PYTHONIOENCODING": "utf-8", **os.environ, "BSLI_HOME": str(home.root)}

    def __enter__(self) -> Self:
        for flag, address in self.addresses.items():
            if _listens(*address):
                raise UserError(f"Port {address[1]} is in use. Stop what is using it, or choose another with {flag}.")
        numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
        self._handlers = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
        return self

    def __exit__(self, kind: object, *error: object) -> bool:
        if kind is KeyboardInterrupt:
            self.say("Stopping.")
        # A second Ctrl-C would otherwise leave them running.
        for number in self._handlers:
            signal.signal(number, signal.SIG_IGN)
        _stop(list(self.running.values()))
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        return kind is KeyboardInterrupt

    def _start(self, name: str) -> None:
        self.logs.mkdir(parents=True, exist_ok=True)
        script, *arguments = self.commands[name]
        log = self.logs / f"{name}.log"
        self.running[name] = _Service.start([*_script(script), *arguments], self.environment, self.home.root, log)

    def _watch(self, until: Callable[[], bool]) -> None:
        while not (ended := [name for name, service in self.running.items() if service.process.poll() is not None]):
            for service in self.running.values():
                service.note_descendants()
            if until():
                return
            time.sleep(0.3)
        raise UserError(f"The {ended[0]} stopped. Its log is {self.logs / ended[0]}.log.")

    def open_console(self) -> None:
        host, port = self.addresses["--port"]
        self._start("console")
        self._watch(until=lambda: _listens(host, port))
        self.say(f"Console: http://{host}:{port}")

    def serve_all(self) -> None:
        """Until interrupted, or until one of the three ends."""
        from orchestration.instance import open_instance

        # Creates the instance's databases, which the webserver and the daemon would otherwise race to do.
        with open_instance(self.home):
            self.environment["DAGSTER_HOME"] = str(self.home.dagster)
        for name in [name for name in self.commands if name not in self.running]:
            self._start(name)
        self._watch(until=lambda: all(_listens(*address) for address in self.addresses.values()))
        self.say("Console: http://{}:{}\nDagster: http://{}:{}".format(*chain(*self.addresses.values())))
        self.say("Ctrl-C ends both, and the schedules with them.")
        self._watch(until=lambda: False)


def serve(
    home: Home,
    host: str,
    console_port: int,
    dagster_port: int,
    say: Callable[[str], None],
    begun: Services | None = None,
) -> None:
    """`begun` has its console open already."""
    with nullcontext(begun) if begun else Services(home, host, console_port, dagster_port, say) as services:
        services.serve_all()
