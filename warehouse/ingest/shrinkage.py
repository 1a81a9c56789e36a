"""Whether a release has lost so much that it should not replace the one before it."""

from datetime import date

import duckdb
import pandas as pd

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
    before = con.execute(f"FROM {SERIES[stream].table} WHERE snapshot_id = ?", [found[0]]).df()
    if is_partial:
        before = before[before["state"].isin(rows["state"])]
    before, after = _useful(before), _useful(rows)
    had = set(before["state"])
    if len(lost := sorted(had - set(after["state"]))) > MAX_LOSS * len(had):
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


def _useful(rows: pd.DataFrame) -> pd.DataFrame:
    if "missing_reason" not in rows:
        return rows
    return rows[rows["missing_reason"].isna() & (rows["week_end"] >= _FIRST_USED_WEEK)]
