"""Commands that change a home take turns."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from warehouse.home import Home


@contextmanager
def taking_turns(home: Home) -> Iterator[None]:
    """One command at a time in a home; the others say that they wait."""
    lock = FileLock(home.lock_file.with_name("run.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print(f"Another run is under way in {home.root}. Waiting for it to finish.", file=sys.stderr, flush=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
