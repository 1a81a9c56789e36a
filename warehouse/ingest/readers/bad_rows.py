"""Rows that cannot be used, and the rule that tells a few of them from a file whose meaning is in doubt."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from warehouse.ingest.readers.unpacking import Unreadable

FEW_ROWS = 3
_TOLERATED_SHARE = 0.05


@dataclass(frozen=True)
class LeftOut:
    """A row that could not be used: where it is in the file, and why. Its state and week, where those can be read."""

    where: str
    cause: str
    state: str | None = None
    week_end: date | None = None


class BadRow(Unreadable):
    """A fault of one row, without which the file might be read."""


class BadRows(BadRow):
    """Every row that fails one check. It reads as the fault of the first."""

    def __init__(self, first: LeftOut, rows: np.ndarray, describe: Callable[[], list[LeftOut]], faults: int) -> None:
        super().__init__(first.cause, first.where)
        self.rows = rows
        # Put off, because a file with millions of bad rows is refused on their number alone.
        self.describe = describe
        # Fewer than the rows where they conflict, as one of each group may be right.
        self.faults = faults


@dataclass
class Tally:
    """What one pass of a normaliser has seen, shared by all the sheets that it cuts from the table."""

    # Rows of the stream's own pathogen, period and places. The others must not water down the share of bad rows.
    in_scope: int = 0
    dropped: list[Callable[[], list[LeftOut]]] = field(default_factory=list)


def check_few(bad: int, good: int, first: LeftOut) -> None:
    """Refuse a file with more bad rows than good ones, or with more than 3 and 5% of its rows."""
    if bad > min(good, FEW_ROWS + _TOLERATED_SHARE * (bad + good)):
        raise Unreadable(
            f"{first.cause} With {bad:,} of {bad + good:,} rows unusable, the meaning of the whole file is in doubt.",
            first.where,
        )
