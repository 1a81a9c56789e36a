"""Using a second core for parts of work that share nothing, not even a random generator."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Part = TypeVar("Part")
Done = TypeVar("Done")


def on_two_cores(work: Callable[[Part], Done], parts: Iterable[Part]) -> list[Done]:
    """The results in order. Torch and LightGBM let other threads run while they compute."""
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(work, parts))
