"""The long-running processes of `bsli up`, started, watched and stopped together."""

import json
import os
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, nullcontext, suppress
from importlib.metadata import entry_points
from importlib.util import find_spec
from itertools import chain, count
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from orchestration.cli.doorbell import Doorbell
from orchestration.cli.service_logs import ServiceLog
from orchestration.cli.service_process import ServiceProcess, stop_all
from orchestration.unattended.watch import Watch
from warehouse.atomic import write_text
from warehouse.errors import StorageFault, UserError
from warehouse.home import Home

# Windows has no SIGHUP, and only Windows has SIGBREAK.
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_LOOK_SECONDS, _LOOKS_BETWEEN_SURVEYS = 1, 30
_CODE_SERVER, _DAGSTER_UI = "code-server", "dagster-webserver"
# The UI asks the code server for news every second, so it runs only while someone uses it, and this long after.
_UI_IDLE_SECONDS = 600
# Dagster keeps the state of sensors under this name, as it does with the project's workspace.yaml.
_LOCATION = "orchestration.definitions"
_WORKSPACE = Path("dagster", "workspace.yaml")
_DEFAULT_ENVIRONMENT = {
    # Windows would otherwise write their output in a code page that lacks most characters.
    "PYTHONIOENCODING": "utf-8",
    "PYTHONUNBUFFERED": "1",
    # The policies allow for days, and Dagster would evaluate them twice a minute.
    "FRESHNESS_DAEMON_INTERVAL_SECONDS": "900",
    # gRPC would otherwise ask a department's proxy for the code server.
    "no_grpc_proxy": "127.0.0.1",
}


class ServiceStopped(UserError):
    """One of the processes ended by itself."""


def _commands(host: str, console_port: int, dagster_port: int, code_port: int) -> dict[str, list[str]]:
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
    location = ["-w", str(_WORKSPACE), "--log-level", "warning"]
    served = ["-m", _LOCATION, "--location-name", _LOCATION, "--use-python-environment-entry-point"]
    return {
        "console": ["streamlit", "run", str(app), *(f"--{name}={value}" for name, value in streamlit.items())],
        # Left to itself, the daemon would start a new code server every minute.
        _CODE_SERVER: ["dagster", "api", "grpc", "-h", "127.0.0.1", "-p", str(code_port), *served],
        # Dagster has no sign-in, so it stays on localhost whatever the console's host.
        _DAGSTER_UI: ["dagster-webserver", "-h", "127.0.0.1", "-p", str(dagster_port), *location],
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


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Services:
    """Those that were started in a `with` block. Its end, or a signal, stops them all."""

    def __init__(self, home: Home, host: str, console_port: int, dagster_port: int, say: Callable[[str], None]) -> None:
        self.home, self._echo, self.logs = home, say, home.logs
        self.addresses = {"--port": (host, console_port), "--dagster-port": ("127.0.0.1", dagster_port)}
        self._code_port, self._ui_port = free_port(), free_port()
        self.commands = _commands(host, console_port, self._ui_port, self._code_port)
        self.running = dict[str, ServiceProcess]()
        self.environment = {**_DEFAULT_ENVIRONMENT, **os.environ, "BSLI_HOME": str(home.root)}
        self._held = ExitStack()
        self._log: ServiceLog | None = None

    def __enter__(self) -> Self:
        for flag, address in self.addresses.items():
            if _listens(*address):
                raise UserError(f"Port {address[1]} is in use. Stop what is using it, or choose another with {flag}.")
        numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
        self._handlers = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
        return self

    def __exit__(self, kind: object, error: object, *trace: object) -> bool:
        # A second Ctrl-C would otherwise leave them running.
        for number in self._handlers:
            signal.signal(number, signal.SIG_IGN)
        if kind is KeyboardInterrupt:
            self.say("Stopping.")
        elif error:
            self._write(f"Stopping: {error}")
        stop_all(list(self.running.values()))
        with suppress(OSError):
            self._held.close()
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        return kind is KeyboardInterrupt

    def say(self, message: str) -> None:
        self._write(message)
        # Its terminal may be gone, and the services must be stopped all the same.
        with suppress(OSError):
            self._echo(message)

    def _write(self, message: str) -> None:
        with suppress(OSError):
            if self._log is None:
                self._log = ServiceLog(self.logs / "bsli.log")
                self._held.callback(self._log.close)
            self._log.write(message)

    def _start(self, name: str) -> None:
        script, *arguments = self.commands[name]
        command, log = [*_script(script), *arguments], self.logs / f"{name}.log"
        self.running[name] = ServiceProcess.start(command, self.environment, self.home.root, log)

    def _wait(self, until: Callable[[], object]) -> None:
        for look in count():
            for name, service in self.running.items():
                if (code := service.process.poll()) is not None:
                    raise ServiceStopped(
                        f"The {name} stopped, with the code {code}. Its log is {self.logs / name}.log."
                    )
                if look % _LOOKS_BETWEEN_SURVEYS == 0:
                    service.note_descendants()
            if until():
                return
            time.sleep(_LOOK_SECONDS)

    def open_console(self) -> None:
        host, port = self.addresses["--port"]
        self._start("console")
        self._wait(until=lambda: _listens(host, port))
        self.say(f"Console: http://{host}:{port}")

    def serve_console(self) -> None:
        """Until interrupted, or until it ends."""
        self.open_console()
        self.say("No schedule runs: use `bsli run` for a new week. Ctrl-C ends the console.")
        self._wait(until=Watch(self.home, self.say, has_the_daemon=False).look)

    def serve_all(self) -> None:
        """Until interrupted, or until one of them ends, which is told to those on call."""
        watch = Watch(self.home, self.say)
        try:
            self._be_the_only_one()
            watch.prepare()
            self._start_the_rest()
            bell = self._held.enter_context(closing(Doorbell(self.addresses["--dagster-port"][1], self._ui_port)))
            self.say("Console: http://{}:{}\nDagster: http://{}:{}".format(*chain(*self.addresses.values())))
            self.say("Ctrl-C ends both, and the schedules with them.")
            self._wait(until=lambda: self._look_after(watch, bell))
        except (ServiceStopped, StorageFault, OSError) as error:
            watch.tell_that_it_stopped(str(error))
            raise

    def _look_after(self, watch: Watch, bell: Doorbell) -> None:
        is_wanted = bell.quiet_seconds < _UI_IDLE_SECONDS
        if is_wanted and _DAGSTER_UI not in self.running:
            self._start(_DAGSTER_UI)
        elif _DAGSTER_UI in self.running and not is_wanted:
            stop_all([self.running[_DAGSTER_UI]])
            del self.running[_DAGSTER_UI]
        watch.look()

    def _be_the_only_one(self) -> None:
        """A second daemon would make every run twice, and would take the first one's runs for dead."""
        self.home.dagster.mkdir(parents=True, exist_ok=True)
        try:
            self._held.enter_context(FileLock(self.home.dagster / "up.lock", timeout=0))
        except Timeout:
            raise UserError(
                f"`bsli up` is running for {self.home.root} already. `bsli console` adds a console."
            ) from None

    def _start_the_rest(self) -> None:
        server = {"host": "127.0.0.1", "port": self._code_port, "location_name": _LOCATION}
        write_text(self.home.root / _WORKSPACE, json.dumps({"load_from": [{"grpc_server": server}]}) + "\n")
        self.environment["DAGSTER_HOME"] = str(self.home.dagster)
        for name in [name for name in self.commands if name not in (*self.running, _DAGSTER_UI)]:
            self._start(name)
            if name == _CODE_SERVER:
                self._wait(until=lambda: _listens("127.0.0.1", self._code_port))
        self._wait(until=lambda: _listens(*self.addresses["--port"]))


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
