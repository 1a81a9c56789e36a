"""Reading the next file on a second core while the warehouse stores this one."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

File = TypeVar("File")
Read = TypeVar("Read")


def reading_ahead(files: Sequence[File], read: Callable[[File], Read]) -> Iterator[tuple[File, Future[Read]]]:
    """Each file in turn, with its reading. At most two are in memory."""
    with ThreadPoolExecutor(1) as pool:
        begun = (pool.submit(copy_context().run, read, file) for file in files)
        following = next(begun, None)
        for file in files:
            reading, following = following, next(begun, None)
            assert reading is not None
            yield file, reading
