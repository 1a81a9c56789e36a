"""What a week's emergency visits or admissions probably were, where they are not reported."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import duckdb

from bsli.catalog.outlook import MOST_WEEKS_LATE, MOST_WEEKS_UNREPORTED, TARGETS
from console.report.query import report_sql, rows


@dataclass(frozen=True)
class Estimate:
    """`is_bridged` says that the other target stood in for the weeks since the last reported one.

    An area's `is_from_state`: it follows its state's figure, be that reported or estimated.
    """

    quantiles: Mapping[float, float]
    weeks_late: int
    is_bridged: bool = False
    is_from_wastewater: bool = False
    is_from_state: bool = False

    @property
    def middle(self) -> float:
        return self.quantiles[0.5]

    @property
    def interval(self) -> tuple[float, float]:
        """Of 90%."""
        return self.quantiles[0.05], self.quantiles[0.95]

    @property
    def is_expired(self) -> bool:
        return self.weeks_late > (MOST_WEEKS_UNREPORTED if self.is_bridged else MOST_WEEKS_LATE)


def load_estimates(
    con: duckdb.DuckDBPyConnection, week_end: date, day: date = date.max, place: str | None = None
) -> dict[str, dict[str, Estimate]]:
    """By stream and place, the last that were made for a week by `day`, of the values that were not reported."""
    found: dict[str, dict[str, Estimate]] = {}
    for row in rows(con, report_sql("estimates"), week=week_end, day=day, state=place):
        one = Estimate(row.quantiles, row.weeks_late, row.is_bridged, row.is_from_wastewater)
        if not one.is_expired:
            found.setdefault(TARGETS[row.target].stream, {})[row.state] = one
    return found


def load_area_estimates(con: duckdb.DuckDBPyConnection, week_end: date, state: str) -> dict[str, Estimate]:
    """Of emergency visits, by area."""
    found = rows(con, report_sql("area_estimates"), week=week_end, state=state)
    return {row.area: Estimate(row.quantiles, row.weeks_late, is_from_state=True) for row in found}
