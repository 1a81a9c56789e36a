"""`bsli up` in real processes, whose clock a test can move."""

import os
import signal
import sqlite3
import subprocess
import time
from contextlib import closing, suppress
from pathlib import Path

import psutil

from orchestration.cli.services import free_port
from orchestration.instance import prepare_instance
from tests.dagster_client import answers
from tests.orchestration.defs.test_automation import eastern
from tests.support import command, wait_for
from warehouse.atomic import write_text

_NUDGE_EVERY, _NUDGE_SECONDS = 2, 130


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


class LeftRunning:
    def __init__(self, home, folder):
        self.home, self._offset, self._output = home, folder / "offset", folder / "up.txt"
        self.console, self.dagster, self.process = free_port(), free_port(), None
        settings = prepare_instance(home) / "dagster.yaml"
        settings.write_text(settings.read_text().replace("dequeue_interval_seconds: 15", "dequeue_interval_seconds: 1"))
        self.ports = "--port", self.console, "--dagster-port", self.dagster

    def __enter__(self):
        return self

    def __exit__(self, *error):
        if self.process and self.process.poll() is None:
            self.cut_the_power()

    @property
    def output(self):
        return self._output.read_text()

    def move_to(self, moment):
        write_text(self._offset, str(eastern(moment).timestamp() - time.time()))

    def start(self):
        path = os.pathsep.join([str(Path(__file__).with_name("moved_clock")), str(Path(__file__).parents[3])])
        environment = os.environ | {"PYTHONPATH": path, "TEST_CLOCK_OFFSET": str(self._offset)}
        with self._output.open("a") as output:
            up = command("up", *self.ports, home=self.home)
            self.process = subprocess.Popen(up, env=environment, stdout=output, stderr=output)
        for address in (f"{self.console}/_stcore/health", f"{self.dagster}/server_info"):
            wait_for(lambda at=address: self._is_alive() and answers(f"http://127.0.0.1:{at}"), address)

    def _is_alive(self):
        assert self.process.poll() is None, self.output
        return True

    def runs(self):
        with closing(sqlite3.connect(self.home.dagster / "history" / "runs.db", timeout=30)) as con:
            return [status for (status,) in con.execute("SELECT status FROM runs ORDER BY id")]

    def is_idle(self):
        return set(self.runs()) <= {"SUCCESS", "FAILURE"}

    def until(self, condition, what):
        """Between runs the clock runs fast, so that no sensor is waited for."""
        nudged = time.monotonic()

        def holds():
            nonlocal nudged
            if time.monotonic() - nudged > _NUDGE_EVERY and self.is_idle():
                write_text(self._offset, str(float(self._offset.read_text()) + _NUDGE_SECONDS))
                nudged = time.monotonic()
            return self._is_alive() and condition()

        return wait_for(holds, what)

    def _everything(self):
        own = psutil.Process(self.process.pid)
        return [own, *own.children(recursive=True)]

    def cut_the_power(self):
        everything = self._everything()
        for act in (psutil.Process.suspend, psutil.Process.kill):
            for process in everything:
                with suppress(psutil.NoSuchProcess):
                    act(process)
        self.process.wait()
        wait_for(lambda: all(map(is_gone, everything)), "the services to die")

    def stop(self):
        everything = self._everything()
        self.process.send_signal(signal.SIGINT)
        assert self.process.wait(120) == 0
        wait_for(lambda: all(map(is_gone, everything)), "the services to end", seconds=30)
