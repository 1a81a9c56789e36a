"""Waiting for one of a home's locks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, Timeout

from warehouse.errors import StorageFault


@contextmanager
def holding(lock: BaseFileLock, root: Path, on_wait: Callable[[], None]) -> Iterator[None]:
    """`on_wait` is called once, if another process has the lock."""
    try:
        Path(lock.lock_file).parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        on_wait()
        lock.acquire()
    except OSError as error:
        remedy = "Check its permissions and the free space, or use another --home."
        raise StorageFault(f"Cannot write to the home {root}: {error.strerror}. {remedy}") from error
    try:
        yield
    finally:
        lock.release()
