"""What the doctor says of one item."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from bsli.errors import MethodError
from warehouse.errors import UserError

Status = Literal["ok", "warning", "FAILED", "skipped"]

_MILDEST_FIRST: tuple[Status, ...] = ("skipped", "ok", "warning", "FAILED")
_ITEM_LETTERS = 16
CORRECT_SETTINGS = "Correct the settings, then run this again."


@dataclass(frozen=True)
class Finding:
    """`remedy` is empty where all is well, or where `text` is an error's message, which ends with its own."""

    item: str
    status: Status
    text: str
    remedy: str = ""

    @property
    def line(self) -> str:
        words = "".join(letter if letter.isprintable() else " " for letter in f"{self.text} {self.remedy}")
        return f"{self.status:<8} {self.item:<{_ITEM_LETTERS}} {' '.join(words.split())}"


@dataclass(frozen=True)
class Check:
    """Work that may hang, and what to say if it does."""

    run: Callable[[], list[Finding]]
    if_late: Finding


def combine(findings: Iterable[Finding]) -> Finding:
    """Several findings of one item as one, with the worst status. Nothing is said twice."""
    parts = list(findings)
    return Finding(
        parts[0].item,
        max((one.status for one in parts), key=_MILDEST_FIRST.index),
        " ".join(dict.fromkeys(one.text for one in parts)),
        " ".join(dict.fromkeys(one.remedy for one in parts if one.remedy)),
    )


def failure(item: str, error: BaseException) -> Finding:
    """Only our own errors are quoted whole. A library's may hold an address with its password."""
    if isinstance(error, UserError | MethodError):
        return Finding(item, "FAILED", str(error))
    if isinstance(error, OSError) and error.strerror:
        path = f"{error.filename}: " if error.filename else ""
        return Finding(
            item, "FAILED", f"{path}{error.strerror}.", "Check the path, its permissions and the free space."
        )
    if isinstance(error, ImportError):
        return Finding(item, "FAILED", f"The library {error.name} cannot be loaded.", "Install bsli again.")
    remedy = "Report this line, with `bsli --version`, to those who maintain BSLI."
    return Finding(item, "FAILED", f"The check ended with an unexpected {type(error).__name__}.", remedy)
