from datetime import date, timedelta

import pytest

from bsli.data.nowcast import nowcast
from tests.warehouse.tables import put, table
from warehouse.ingest.rereading import rebuild
from warehouse.ingest.snapshots import store
from warehouse.store import series

WEEKS = [date(2025, 3, 1) + timedelta(weeks=n) for n in range(12)]
LAST_VERSION, TODAY = WEEKS[-1] + timedelta(days=4), date(2025, 7, 1)
HEADER = "target_end_date,as_of,location,target,observation"


def versions(target, settled):
    """Georgia's first prints are a fifth too low, and Ohio's are right."""
    return [
        f"{week},{newest + timedelta(days=4)},{fips},{target},{settled * (share if week == newest else 1):g}"
        for newest in WEEKS
        for week in WEEKS
        for fips, share in (("13", 0.8), ("39", 1.0))
        if week <= newest
    ]


@pytest.mark.parametrize(
    ("stream", "target", "settled"), [("ed", "wk inc flu prop ed visits", 0.02), ("hosp", "wk inc flu hosp", 500)]
)
def test_one_undated_file_teaches_the_nowcast_at_once(con, home, tmp_path, stream, target, settled):
    path = table(tmp_path, stream, *versions(target, settled), header=HEADER)
    first, again = (store(con, home, stream, path, TODAY, "test", route="import", is_dated=False) for _ in range(2))
    assert first.released == LAST_VERSION and not again.is_new
    prints = series.earlier_prints(con, stream, TODAY)
    found = nowcast(series.as_of(con, TODAY), prints).query("age == 0").set_index("state")
    assert found["factor"].to_dict() == pytest.approx({"GA": 1.25, "OH": 1.0}, abs=0.05)
    rebuild(con, home)
    assert series.earlier_prints(con, stream, TODAY).equals(prints)
    assert con.execute("SELECT count(*) - count(DISTINCT (state, week_end, version)) FROM hub_versions").fetchone() == (
        0,
    )


def test_no_version_from_after_the_release_is_learned_from(con, home):
    day = WEEKS[5] + timedelta(days=6)
    put(con, home, "ed", str(day), *versions("wk inc flu prop ed visits", 0.02), header=HEADER)
    assert series.earlier_prints(con, "ed", TODAY)["released"].max().date() == day
    assert series.earlier_prints(con, "ed", day - timedelta(days=1)).empty
