"""The calls of record: what they cost, and how often their phase was wrong."""

from dataclasses import dataclass
from datetime import date
from math import sqrt
from typing import TYPE_CHECKING

import duckdb

from warehouse.schema.table import read_sql

if TYPE_CHECKING:
    import pandas as pd

# States rise and fall together, so their errors vary more than independent ones would.
_STANDARD_ERRORS = 3


@dataclass(frozen=True)
class PromisedError:
    """Of one budget's `scored` state-weeks, the `answers` had a phase, and the `errors` had the wrong one."""

    budget: float
    promised: float
    scored: int
    answers: int
    errors: int

    @property
    def is_broken(self) -> bool:
        expected = self.promised * self.answers
        return self.errors > expected + _STANDARD_ERRORS * sqrt(expected * (1 - self.promised))


def past_calls(
    con: duckdb.DuckDBPyConnection, day: date, since: date, week_end: date, model_ids: list[str] | None = None
) -> "pd.DataFrame":
    """With `model_ids`, only the calls of those models steer the thresholds."""
    values = {"day": day, "since": since, "week": week_end, "models": model_ids}
    return con.execute(read_sql("call_record"), values).df()


def promised_errors(con: duckdb.DuckDBPyConnection, day: date, since: date) -> list[PromisedError]:
    found = con.execute(read_sql("promised_error"), {"day": day, "since": since})
    return [PromisedError(*row) for row in found.fetchall()]
