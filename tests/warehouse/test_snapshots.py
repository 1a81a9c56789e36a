import hashlib
from datetime import date

import pytest

from tests.warehouse.tables import HEADERS, cells, put, table
from warehouse import series, snapshots
from warehouse.errors import UserError
from warehouse.snapshots import load_folder, newest_release, store


def ed_on(con, day):
    return cells(series.as_of(con, date.fromisoformat(day))["ed"], "state", "ed_pct")


def test_raw_bytes_are_kept_and_storing_twice_changes_nothing(con, home, tmp_path):
    path = table(tmp_path, "ed", "2024-01-06, ohio ,All,2")
    first, second = (store(con, home, "ed", path, date(2024, 1, 12), origin) for origin in ("here", "there"))
    assert (first.is_new, second.is_new, second.snapshot_id, second.row_count) == (True, False, first.snapshot_id, 1)
    [(raw, sha256, origin)] = con.execute("SELECT raw_path, sha256, origin FROM snapshots").fetchall()
    assert (home.raw / raw).read_bytes() == path.read_bytes()
    assert (sha256, origin) == (hashlib.sha256(path.read_bytes()).hexdigest(), "here")
    assert ed_on(con, "2024-01-12") == [("OH", 2)]


def test_history_comes_wholly_from_the_newest_release_by_the_day(con, home):
    put(con, home, "ed", "2024-01-19", "2024-01-06,Ohio,All,3")
    put(con, home, "ed", "2024-01-12", "2024-01-06,Ohio,All,2", "2024-01-06,Utah,All,5")
    assert ed_on(con, "2024-01-11") == []
    assert ed_on(con, "2024-01-18") == [("OH", 2), ("UT", 5)]
    assert ed_on(con, "2024-01-19") == [("OH", 3)]
    assert cells(series.snapshots_as_of(con, date(2024, 1, 19)), "stream", "released", "newest_week") == [
        ("ed", "2024-01-19", "2024-01-06")
    ]


def test_a_corrected_file_supersedes_the_earlier_one_which_is_kept(con, home):
    for value in (2, 4, 2):
        put(con, home, "ed", "2024-01-12", f"2024-01-06,Ohio,All,{value}")
    assert ed_on(con, "2024-01-12") == [("OH", 4)]
    assert con.execute("SELECT ed_pct FROM ed_releases ORDER BY 1").fetchall() == [(2,), (4,)]


def test_a_partial_snapshot_replaces_only_its_states_until_the_next_full_one(con, home):
    put(con, home, "ed", "2024-01-12", "2024-01-06,Ohio,All,2", "2024-01-06,Utah,All,5")
    put(con, home, "ed", "2024-01-12", "2024-01-06,Ohio,All,7", is_partial=True)
    put(con, home, "ed", "2024-01-19", "2024-01-06,Ohio,All,3", "2024-01-06,Utah,All,6")
    assert ed_on(con, "2024-01-12") == [("OH", 7), ("UT", 5)]
    assert ed_on(con, "2024-01-19") == [("OH", 3), ("UT", 6)]


def test_h5_maps_add_up_and_the_newest_wins_a_week(con, home):
    put(con, home, "h5", "2024-11-08", "1,Ohio,No Detection")
    put(con, home, "h5", "2024-11-15", "1,Ohio,No Detection", "2,Utah,H5 Detection")
    lines = ["1,Ohio,H5 Detection,2024-11-09", "2,Utah,H5 Detection,2024-11-16"]
    put(con, home, "h5", "2024-11-22", *lines, header=HEADERS["h5"] + ",week_end")
    before, after = (series.as_of(con, date(2024, 11, day))["h5"] for day in (21, 22))
    columns = ("state", "week_end", "sites_detected")
    assert cells(before, *columns) == [("OH", "2024-11-02", 0), ("OH", "2024-11-09", 0), ("UT", "2024-11-09", 1)]
    assert cells(after, *columns) == [("OH", "2024-11-02", 0), ("OH", "2024-11-09", 1), ("UT", "2024-11-16", 1)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [("2024-01-06,Ohio,All,high", "table.csv, line 2"), ("2024-01-20,Ohio,All,3", "after its release")],
)
def test_a_refused_file_is_kept_with_its_reason_and_does_not_count(con, home, line, cause):
    put(con, home, "ed", "2024-01-12", "2024-01-06,Ohio,All,2")
    first, again = (put(con, home, "ed", "2024-01-19", line) for _ in range(2))
    assert (first.status, again.status, again.is_new) == ("refused", "refused", False)
    assert cause in first.reason
    assert len(list((home.raw / "ed").iterdir())) == 2
    assert ed_on(con, "2024-01-19") == [("OH", 2)]


def test_a_snapshot_set_aside_does_not_count_and_stays_aside(con, home):
    put(con, home, "ed", "2024-01-12", "2024-01-06,Ohio,All,2")
    con.execute("UPDATE snapshots SET status = 'set_aside'")
    assert put(con, home, "ed", "2024-01-12", "2024-01-06,Ohio,All,2").status == "set_aside"
    assert ed_on(con, "2024-01-12") == []


def test_a_failure_while_storing_leaves_no_half_snapshot(con, home, monkeypatch):
    append = snapshots.append

    def fail_on_rows(con, name, frame):
        if name == "ed_releases":
            raise OSError("disk full")
        append(con, name, frame)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="disk full"):
        patch.setattr(snapshots, "append", fail_on_rows)
        put(con, home, "ed", "2024-01-12", "2024-01-06,Ohio,All,2")
    assert put(con, home, "ed", "2024-01-12", "2024-01-06,Ohio,All,2").is_new
    assert ed_on(con, "2024-01-12") == [("OH", 2)]


def test_a_folder_is_loaded_up_to_a_day(con, home, tmp_path):
    for name in ("2024-01-12.csv", "2024-01-19.csv", ".DS_Store"):
        table(tmp_path / "releases", "ed", "2024-01-06,Ohio,All,2", name=f"ed/{name}")
    seen = []
    stored = load_folder(con, home, tmp_path / "releases", date(2024, 1, 18), seen.append)
    assert ([item.released for item in stored], seen) == ([date(2024, 1, 12)], ["ed/2024-01-12.csv"])
    assert newest_release(tmp_path / "releases") == date(2024, 1, 19)


def test_a_folder_laid_out_wrongly_is_refused(tmp_path):
    with pytest.raises(UserError, match="holds no releases"):
        newest_release(tmp_path)
    table(tmp_path, "ed", name="ed/latest.csv")
    with pytest.raises(UserError, match=r"latest\.csv has no release date"):
        newest_release(tmp_path)


def test_an_absent_stream_is_an_empty_frame_with_typed_columns(con):
    dairy = series.as_of(con, date(2024, 1, 1))["dairy"]
    assert set(dairy) == {"state", "confirmed", "herd_id", "species", "release", "snapshot_id"}
    assert (len(dairy), dairy.confirmed.dtype.kind) == (0, "M")
