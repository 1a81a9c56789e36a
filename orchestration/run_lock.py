"""Commands and Dagster runs that change a home take turns."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from filelock import FileLock

from warehouse.home import Home
from warehouse.locking import holding


@contextmanager
def taking_turns(home: Home, on_wait: Callable[[str], None] | None = None) -> Iterator[None]:
    """One at a time in a home; the others say that they wait. A thread that has the turn may ask for it again."""
    lock = FileLock(home.lock_file.with_name("run.lock"), is_singleton=True)
    say = on_wait or (lambda message: print(message, file=sys.stderr, flush=True))
    with holding(lock, home.root, lambda: say(f"Another run is under way in {home.root}. Waiting for it to finish.")):
        yield
