"""Commands and Dagster runs that change a home take turns."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from filelock import FileLock, Timeout

from warehouse.home import Home
from warehouse.locking import holding


def _lock_file(home: Home) -> Path:
    return home.lock_file.with_name("run.lock")


@contextmanager
def taking_turns(home: Home, on_wait: Callable[[str], None] | None = None) -> Iterator[None]:
    """One at a time in a home; the others say that they wait. A thread that has the turn may ask for it again."""
    lock = FileLock(_lock_file(home), is_singleton=True)
    say = on_wait or (lambda message: print(message, file=sys.stderr, flush=True))
    with holding(lock, home.root, lambda: say(f"Another run is under way in {home.root}. Waiting for it to finish.")):
        yield


def is_run_under_way(home: Home) -> bool:
    """By the lock, which the system frees when its holder dies. A process id may be another's after a restart."""
    try:
        with FileLock(_lock_file(home), timeout=0) if _lock_file(home).parent.is_dir() else nullcontext():
            return False
    except Timeout:
        return True
    except OSError:
        return False


def was_a_run_killed(home: Home) -> bool:
    """A run removes its note of progress before it gives up its turn."""
    return home.progress_file.exists() and not is_run_under_way(home) and home.progress_file.exists()
