"""One service: a process and all that it has started, such as Dagster's runs."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Thread

import psutil

from orchestration.cli.service_logs import ServiceLog

_STOP_SECONDS = 20


@dataclass
class ServiceProcess:
    process: subprocess.Popen[bytes]
    log: ServiceLog
    copying: Thread
    descendants: set[psutil.Process] = field(default_factory=set)

    @classmethod
    def start(cls, command: list[str], environment: dict[str, str], folder: Path, log_file: Path) -> "ServiceProcess":
        log = ServiceLog(log_file)
        process = subprocess.Popen(
            command,
            env=environment,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            # In a group of its own, so that Ctrl-C reaches `bsli up` alone.
            start_new_session=hasattr(os, "killpg"),
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert process.stdout is not None
        return cls(process, log, log.follow(process.stdout))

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
        self.copying.join(2)
        with suppress(OSError):
            self.log.close()


def stop_all(services: list[ServiceProcess]) -> None:
    for service in services:
        service.ask_to_stop()
    for service in services:
        with suppress(subprocess.TimeoutExpired):
            service.process.wait(_STOP_SECONDS)
        service.kill()
