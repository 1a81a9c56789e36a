"""Whether a release has lost so much that it should not replace the one before it."""

from dataclasses import replace
from datetime import date

import duckdb
import pandas as pd

from bsli.catalog.streams import DECLARED
from warehouse.ingest.reading import Reading
from warehouse.schema.series_tables import SERIES

# From one real release to the next, up to 2025-12-19, no stream lost more than a few percent of either.
MAX_LOSS = 0.25
# Wastewater begins here. Sources differ in how much earlier history they carry, and no episode uses it.
_FIRST_USED_WEEK = pd.Timestamp("2021-10-01")


def shrinkage(
    con: duckdb.DuckDBPyConnection, stream: str, rows: pd.DataFrame, released: date, *, is_partial: bool
) -> str | None:
    """What `rows` lost against the last full release up to their day, in words, or None if it is little."""
    found = con.execute(
        "SELECT snapshot_id, released FROM standing_snapshots(?, ?) WHERE NOT is_partial "
        "ORDER BY released DESC LIMIT 1",
        [stream, released],
    ).fetchone()
    if found is None:
        return None
    columns = ", ".join(name for name in ("state", "week_end", "sites_tested") if name in rows)
    useful = f"AND missing_reason IS NULL AND week_end >= '{_FIRST_USED_WEEK}'" * ("missing_reason" in rows)
    sql = f"SELECT {columns} FROM {SERIES[stream].table} WHERE snapshot_id = ? {useful}"
    before, after = con.execute(sql, [found[0]]).df(), _useful(rows)
    if is_partial:
        before = before[before["state"].isin(rows["state"].unique())]
    had = set(before["state"].unique())
    if len(lost := sorted(had - set(after["state"].unique()))) > MAX_LOSS * len(had):
        named = ", ".join(lost[:5]) + (", ..." if len(lost) > 5 else "")
        return f"It lacks {len(lost)} of the {len(had)} states of the release of {found[1]} ({named})."
    counted, then, now = "rows with a value", len(before), len(after)
    if stream == "h5":
        # Its releases add up, so only the weeks that this one would replace can lose anything.
        before, after = (a[a["week_end"].isin(b["week_end"])] for a, b in ((before, after), (after, before)))
        counted, then, now = (
            "site results for the same weeks",
            before["sites_tested"].sum(),
            after["sites_tested"].sum(),
        )
    if now < (1 - MAX_LOSS) * then:
        return f"It has {now:,} {counted}, where the release of {found[1]} had {then:,}."
    return None


def with_earlier_weeks(con: duckdb.DuckDBPyConnection, stream: str, reading: Reading, released: date) -> Reading:
    """A clinical file of recent weeks, with the history that each of its states had before them.

    Not so wastewater, whose older levels may rest on another baseline.
    """
    query, series = DECLARED[stream].query, SERIES[stream]
    if not (query and query.is_clinical):
        return reading
    known = con.execute(f"SELECT {', '.join(series.column_names)} FROM {stream}_as_of(?)", [released]).df()
    first_weeks = reading.rows.groupby("state")["week_end"].min()
    earlier = known[known["week_end"] < first_weeks.reindex(known["state"]).to_numpy()]
    if earlier.empty:
        return reading
    rows = pd.concat([earlier, reading.rows]).sort_values(series.key_names, ignore_index=True)
    note = f"The file begins on {first_weeks.min():%Y-%m-%d}, so its states keep their {len(earlier):,} earlier rows."
    return replace(reading, rows=rows, notes=[*reading.notes, note])


def _useful(rows: pd.DataFrame) -> pd.DataFrame:
    if "missing_reason" not in rows:
        return rows
    return rows[rows["missing_reason"].isna() & (rows["week_end"] >= _FIRST_USED_WEEK)]
