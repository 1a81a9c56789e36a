import hashlib
from datetime import date

import pytest

from tests.warehouse.tables import HEADERS, cells, put, table
from warehouse.errors import UserError
from warehouse.ingest import snapshot_rows
from warehouse.ingest.snapshots import accept, load_folder, newest_release, rebuild, store
from warehouse.store import series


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
    lines = ["1,Ohio,H5 Detection,2024-11-09", "2,Utah,No Detection,2024-11-09", "1,Ohio,H5 Detection,2024-11-16"]
    put(con, home, "h5", "2024-11-22", *lines, header=HEADERS["h5"] + ",week_end")
    before, after = (series.as_of(con, date(2024, 11, day))["h5"] for day in (21, 22))
    columns = ("state", "week_end", "sites_detected")
    assert cells(before, *columns) == [("OH", "2024-11-02", 0), ("OH", "2024-11-09", 0), ("UT", "2024-11-09", 1)]
    assert cells(after, *columns) == [
        ("OH", "2024-11-02", 0),
        ("OH", "2024-11-09", 1),
        ("OH", "2024-11-16", 1),
        ("UT", "2024-11-09", 0),
    ]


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
    append = snapshot_rows.append

    def fail_on_rows(con, name, frame):
        if name == "ed_releases":
            raise OSError("disk full")
        append(con, name, frame)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="disk full"):
        patch.setattr(snapshot_rows, "append", fail_on_rows)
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


def visits(states="CO OH TX UT", days=(6, 13, 20, 27), share=2):
    return [f"2024-01-{day:02},{state},All,{share}" for state in states.split() for day in days]


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        (visits("CO OH", share=3), "lacks 2 of the 4 states of the release of 2024-02-02 (TX, UT)"),
        (visits(days=(20, 27), share=3), "8 rows with a value, where the release of 2024-02-02 had 16"),
        (visits("CO OH", share=3) + visits("TX UT", share=""), "lacks 2 of the 4 states"),
    ],
)
def test_a_release_that_lost_much_is_set_aside_until_it_is_accepted(con, home, lines, reason):
    put(con, home, "ed", "2024-02-02", *visits())
    shrunk = put(con, home, "ed", "2024-02-09", *lines)
    assert shrunk.status == "set_aside" and reason in shrunk.reason
    assert ed_on(con, "2024-02-09")[0] == ("CO", 2)
    with pytest.raises(UserError, match=f"no snapshot 'ed'. Set aside now: {shrunk.snapshot_id}"):
        accept(con, home, "ed")
    accept(con, home, shrunk.snapshot_id)
    assert ed_on(con, "2024-02-09")[0] == ("CO", 3)
    assert put(con, home, "ed", "2024-02-16", *lines).status == "accepted"


def test_losing_one_state_or_history_from_before_wastewater_is_no_large_loss(con, home):
    old = [f"2016-01-{day:02},{state},All,2" for state in ("CO", "OH", "TX") for day in (2, 9, 16, 23)]
    put(con, home, "ed", "2024-02-02", *visits(), *old)
    assert put(con, home, "ed", "2024-02-09", *visits("CO OH TX")).status == "accepted"


def test_one_states_import_is_partial_but_must_keep_its_own_history(con, home):
    put(con, home, "ed", "2024-02-02", *visits())
    assert put(con, home, "ed", "2024-02-03", *visits("OH", (27,)), route="import").status == "set_aside"
    put(con, home, "ed", "2024-02-03", *visits("OH", share=5), route="import")
    assert sorted(set(ed_on(con, "2024-02-03"))) == [("CO", 2), ("OH", 5), ("TX", 2), ("UT", 2)]


def test_the_same_herd_list_downloaded_again_keeps_its_date_unless_one_is_given(con, home):
    herds = ["2024-04-02,Idaho,ID 1,Cattle", "2024-04-23,Texas,TX 1,Cattle"]
    for day, lines in (("2024-05-03", herds), ("2024-06-07", herds), ("2024-07-05", herds[::-1])):
        stored = put(con, home, "dairy", day, *lines, route="import", is_dated=False)
        assert (stored.released, stored.is_new) == (date(2024, 5, 3), day == "2024-05-03")
    put(con, home, "dairy", "2024-08-02", *herds, route="import")
    assert con.execute("SELECT DISTINCT release FROM dairy").fetchall() == [(date(2024, 8, 2),)]
    assert len(list((home.raw / "dairy").iterdir())) == 1


def test_rebuilding_needs_only_the_raw_folder_and_keeps_every_ruling(con, home):
    put(con, home, "ed", "2024-02-02", *visits())
    put(con, home, "ed", "2024-02-02", *visits(share=4))
    put(con, home, "ed", "2024-02-03", *visits("OH TX", share=5), is_partial=True)
    accept(con, home, put(con, home, "ed", "2024-02-09", *visits("CO OH")).snapshot_id)
    put(con, home, "ed", "2024-02-16", *visits("CO"))
    put(con, home, "ed", "2024-02-23", "2024-01-06,Ohio,All,high")
    kept = ["SELECT * EXCLUDE (reason) FROM snapshots ORDER BY arrival", "FROM ed_releases ORDER BY ALL"]
    before = [con.execute(sql).fetchall() for sql in kept]
    con.execute("DELETE FROM snapshots; UPDATE ed_releases SET ed_pct = 0")
    assert [stored.status for stored in rebuild(con, home)] == [*["accepted"] * 4, "set_aside", "refused"]
    assert [con.execute(sql).fetchall() for sql in kept] == before

    edited = min((home.raw / "ed").iterdir())
    edited.write_text(edited.read_text().replace(",CO,", ",WY,"))
    with pytest.raises(UserError, match=f"{edited.name}.*Nothing was changed"):
        rebuild(con, home)
    assert [con.execute(sql).fetchall() for sql in kept] == before
