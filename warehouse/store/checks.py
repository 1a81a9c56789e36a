"""Results of checks, kept in the warehouse so that the console and `bsli status` can show them."""

from dataclasses import dataclass
from datetime import date

import duckdb

from warehouse.clock import now
from warehouse.transactions import transaction


@dataclass(frozen=True)
class Finding:
    passed: bool
    message: str

    @staticmethod
    def of(problems: list[str], all_is_well: str) -> "Finding":
        """Every problem at once, or else the good news."""
        return Finding(not problems, " ".join(problems) or all_is_well)


def record(con: duckdb.DuckDBPyConnection, name: str, as_of: date, finding: Finding, *, is_blocking: bool) -> None:
    with transaction(con):
        con.execute("DELETE FROM checks WHERE name = ? AND as_of = ?", [name, as_of])
        row = [name, as_of, finding.passed, is_blocking, finding.message, now()]
        con.execute(
            "INSERT INTO checks (name, as_of, passed, is_blocking, message, checked_at) VALUES (?, ?, ?, ?, ?, ?)", row
        )
