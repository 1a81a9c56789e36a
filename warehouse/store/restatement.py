"""Whether CDC has rewritten wastewater history since some snapshots were taken."""

from collections.abc import Sequence
from datetime import date

import duckdb

from warehouse.schema.table import read_sql

# From one release to the next, about 2% of settled state-weeks move by more than a tenth. The yearly reset of
# baselines moved 17%, and the change of method in 2025 moved 65%.
RESTATED_SHARE = 0.15


def restatement(con: duckdb.DuckDBPyConnection, snapshot_ids: Sequence[str], as_of: date) -> str | None:
    """How the history known on `as_of` departs from that in the snapshots, or None if it does so only as usual."""
    parameters = {"snapshots": list(snapshot_ids), "day": as_of}
    moved, new_method = con.execute(read_sql("restated_share"), parameters).fetchall()[0]
    if (new_method or 0) > 0.5:
        return "CDC changed the WVAL method and restated wastewater history"
    if (moved or 0) > RESTATED_SHARE:
        return f"wastewater history was restated ({moved:.0%} of past state-weeks moved by more than 10%)"
    return None
