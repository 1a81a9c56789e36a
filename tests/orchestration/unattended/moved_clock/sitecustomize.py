"""On PYTHONPATH, this moves the clock of every Python process by the seconds in the file TEST_CLOCK_OFFSET."""

import os
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import grpc._channel
import time_machine

_FILE = Path(os.environ["TEST_CLOCK_OFFSET"])
_REAL_TIME = time.time() - time.monotonic()


def _moved():
    return _REAL_TIME + time.monotonic() + float(_FILE.read_text())


def _follow(traveller):
    while True:
        time.sleep(0.2)
        if abs(_moved() - time.time()) > 5:
            traveller.move_to(_moved())


# gRPC's core goes by the real clock, and would find every deadline past.
grpc._channel.time = SimpleNamespace(**vars(time) | {"time": lambda: _REAL_TIME + time.monotonic()})
threading.Thread(target=_follow, args=(time_machine.travel(_moved()).start(),), daemon=True).start()
