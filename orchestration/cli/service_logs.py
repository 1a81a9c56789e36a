"""The logs of `bsli up`. They outlast a restart, and are rotated by size."""

import logging
import re
from logging.handlers import RotatingFileHandler
from pathlib import Path
from threading import Thread
from typing import IO

LOG_BYTES = 2 * 2**20
OLDER_LOGS = 4
_LONGEST_LINE = 2**16
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


class ServiceLog(RotatingFileHandler):
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        super().__init__(path, maxBytes=LOG_BYTES, backupCount=OLDER_LOGS, encoding="utf-8", errors="backslashreplace")
        self.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S%z"))

    def handleError(self, record: logging.LogRecord) -> None:
        """A line that a full disk will not take is lost, and the service goes on."""

    def write(self, line: str) -> None:
        self.handle(logging.makeLogRecord({"msg": line}))

    def follow(self, output: IO[bytes]) -> Thread:
        """Copy a process's output until it ends."""

        def copy() -> None:
            with output:
                while line := output.readline(_LONGEST_LINE):
                    self.write(_COLOURS.sub("", line.decode(errors="replace")).rstrip())

        thread = Thread(target=copy, name=f"log {self.baseFilename}", daemon=True)
        thread.start()
        return thread
