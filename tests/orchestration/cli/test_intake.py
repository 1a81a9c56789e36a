"""Bad rows, own column names and second readings, on every way into the warehouse."""

import json
from datetime import date

import pytest
from typer.testing import CliRunner

from bsli.catalog.places import STATES
from orchestration.cli import app
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.snapshots import ingest
from tests.warehouse.tables import put, table
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest import snapshots
from warehouse.source import Source, remember
from warehouse.store.database import writing

GOOD = [f"2024-01-{day:02},{state.code},All,2" for state in STATES for day in (6, 13, 20)]
BAD = "2024-01-27,Ohio,All,high"
OWN_HEADER = "week_end,Where,county,Flu share"
OWN_SETTINGS = "[columns.ed]\nstate = 'Where'\ned_pct = 'Flu share'"
LEFT_OUT = "SELECT stream, place, state, week_end, cause LIKE '%high%' FROM left_out_rows"
THE_BAD_ROW = [("ed", "line 155", "OH", date(2024, 1, 27), True)]


@pytest.fixture
def home(tmp_path):
    (tmp_path / "home").mkdir()
    return Home(tmp_path / "home")


@pytest.fixture
def readings(monkeypatch):
    """The streams of the files that were parsed."""
    parsed, read_file = [], snapshots.read_file
    monkeypatch.setattr(snapshots, "read_file", lambda *a, **k: parsed.append(a[0]) or read_file(*a, **k))
    return parsed


def ask(home, sql):
    with writing(home) as con:
        return con.execute(sql).fetchall()


def take_in(home):
    """What a run says. Its day is past, so it fetches nothing."""
    said = []
    ingest(Run(home, load_settings(home), date(2024, 2, 9), say=said.append))
    return "\n".join(said)


def bsli(home, *words):
    result = CliRunner().invoke(app, [*map(str, words), "--home", str(home.root)])
    assert result.exception is None or isinstance(result.exception, UserError), result.exception
    return result.output + (f"Error: {result.exception}" if result.exception else "")


def place_release(home, route, *lines, header=None):
    folder = home.inbox if route == "inbox" else home.root.parent / "releases"
    path = table(folder, "ed", *lines, name="ed/2024-02-02.csv", header=header)
    if route == "folder":
        remember(home, Source("folder", folder))
    return path


def as_the_first_release_left_it(home):
    ask(home, "DROP TABLE snapshot_readings; DROP TABLE left_out_rows; UPDATE home_info SET schema_sha256 = 'old'")
    for path in home.receipts.iterdir():
        saved = json.loads(path.read_text())
        del saved["skip_bad_rows"], saved["columns"]
        path.write_text(json.dumps(saved))


def refuse_all(*arguments, **options):
    raise UserError("An older reader does not know this.")


@pytest.mark.parametrize("route", ["folder", "inbox"])
def test_a_feed_loses_only_its_bad_row_and_the_run_says_so(home, route):
    place_release(home, route, *GOOD, BAD)
    assert "ed of 2024-02-02: 1 unusable row(s) left out" in take_in(home)
    assert (ask(home, LEFT_OUT), ask(home, "SELECT count(*) FROM ed")) == (THE_BAD_ROW, [(153,)])
    assert "left out" not in take_in(home)


def test_a_download_whose_only_news_is_a_bad_row_is_not_taken_for_unchanged(home):
    with writing(home) as con:
        are_new = [
            put(con, home, "ed", day, *lines, route="live", is_dated=False).is_new
            for day, lines in (("2024-01-26", GOOD), ("2024-02-02", [*GOOD, BAD]), ("2024-02-09", [BAD, *GOOD]))
        ]
    assert (are_new, ask(home, LEFT_OUT)) == ([True, True, False], THE_BAD_ROW)


def test_the_list_of_rows_keeps_the_newest_weeks_and_the_count_keeps_all(home, monkeypatch):
    monkeypatch.setattr("warehouse.ingest.reading_log.MAX_LEFT_OUT_ROWS", 1)
    place_release(home, "inbox", "2023-12-30,Ohio,All,high", *GOOD, BAD)
    assert "2 unusable row(s)" in take_in(home)
    assert ask(home, "SELECT week_end FROM left_out_rows") == [(date(2024, 1, 27),)]


@pytest.mark.parametrize("command", ["inspect", "import"])
def test_a_persons_file_is_refused_for_a_bad_row_unless_they_ask_to_skip_it(home, tmp_path, command):
    path = table(tmp_path, "ed", *GOOD, BAD)
    assert "Error: " in bsli(home, command, "ed", path)
    printed = bsli(home, command, "ed", path, "--skip-bad-rows")
    assert "Warning: Left out line 155: " in printed and "Error" not in printed
    assert ask(home, "SELECT status FROM snapshots") == [("accepted",)] * (command == "import")


def test_a_rebuild_from_the_receipts_alone_keeps_the_options_of_each_file(home, tmp_path):
    home.settings_file.write_text("[columns.ed]\nstate = 'Where'\ned_pct = 'Wrong'")
    own = table(tmp_path, "ed", *GOOD, BAD, header=OWN_HEADER, name="2024-02-02.csv")
    assert "Stored 153 rows" in bsli(home, "import", "ed", own, "--skip-bad-rows", "--column", "ed_pct=Flu share")
    assert "Error" in bsli(home, "import", "ed", table(tmp_path, "ed", *GOOD, BAD))
    home.settings_file.unlink()
    for forgotten in ("ed_releases", "snapshots"):
        ask(home, f"DELETE FROM {forgotten}")
        assert "1 accepted, 1 refused" in bsli(home, "rebuild")
        assert (ask(home, LEFT_OUT), ask(home, "SELECT count(*) FROM ed")) == (THE_BAD_ROW, [(153,)])


def test_importing_a_stored_file_with_other_columns_corrects_it(home, tmp_path):
    path = table(tmp_path, "ed", "2024-01-06,Ohio,2,3", header="week_end,state,Old,New")
    for name, share, outcome in (("Old", 2, "Stored"), ("New", 3, "Stored"), ("New", 3, "Nothing new")):
        assert outcome in bsli(home, "import", "ed", path, "--column", f"ed_pct={name}")
        assert ask(home, "SELECT ed_pct FROM ed") == [(share,)]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["state"], "must be FIELD=NAME"), (["place=Where"], "no field 'place'"), (["state=A", "state=B"], "two names")],
)
def test_a_wrong_column_flag_is_refused_before_anything_is_stored(home, tmp_path, flags, cause):
    assert cause in bsli(home, "import", "ed", table(tmp_path, "ed", *GOOD), *(f"--column={flag}" for flag in flags))
    assert not home.raw.exists()


def test_inspect_takes_column_names_from_the_settings(home, tmp_path):
    home.settings_file.write_text(OWN_SETTINGS)
    path = table(tmp_path, "ed", "2024-01-06,Ohio,All,2.5", header=OWN_HEADER)
    assert "OH,2024-01-06,2.5" in bsli(home, "inspect", "ed", path)


@pytest.mark.parametrize("route", ["folder", "inbox"])
def test_a_refused_file_is_parsed_again_only_when_the_reader_or_its_columns_change(home, readings, monkeypatch, route):
    def parsed_in_two_runs():
        readings.clear()
        take_in(home)
        take_in(home)
        return len(readings), ask(home, "SELECT status FROM snapshots")[0][0]

    place_release(home, route, *GOOD, header=OWN_HEADER)
    assert parsed_in_two_runs() == (1, "refused")
    monkeypatch.setattr("warehouse.ingest.reading_log.reader_version", lambda: "next")
    assert parsed_in_two_runs() == (1, "refused")
    home.settings_file.write_text("[columns.hosp]\nstate = 'Where'")
    assert parsed_in_two_runs() == (0, "refused")
    home.settings_file.write_text(OWN_SETTINGS)
    assert parsed_in_two_runs() == (1, "accepted")
    home.settings_file.unlink()
    assert parsed_in_two_runs() == (0, "accepted")


@pytest.mark.parametrize("route", ["live", "folder", "inbox", "import"])
def test_what_an_older_version_refused_is_read_from_its_raw_copy_and_a_later_correction_still_wins(
    home, readings, monkeypatch, route
):
    with writing(home) as con:
        with monkeypatch.context() as older:
            older.setattr(snapshots, "read_file", refuse_all)
            for day in ("2024-01-26", "2024-02-02"):
                put(con, home, "ed", day, *GOOD, *[BAD] * (route != "import" and day == "2024-02-02"), route=route)
        corrected = put(con, home, "ed", "2024-02-02", *(line[:-1] + "5" for line in GOOD), route="import")
    (home.root.parent / "table.csv").unlink()
    as_the_first_release_left_it(home)
    readings.clear()
    assert "ed of 2024-01-26 had been refused, was read again, and is now accepted" in take_in(home)
    assert "read again" not in take_in(home) and len(readings) == 2
    for _ in ("as read again", "as rebuilt"):
        assert ask(home, "SELECT DISTINCT ed_pct FROM ed_as_of('2024-01-26')") == [(2,)]
        assert ask(home, "SELECT DISTINCT snapshot_id FROM ed") == [(corrected.snapshot_id,)]
        assert ask(home, LEFT_OUT) == THE_BAD_ROW * (route != "import")
        assert "3 accepted" in bsli(home, "rebuild")


def test_a_raw_copy_that_was_changed_is_not_read_again_and_stops_no_run(home):
    with writing(home) as con:
        put(con, home, "ed", "2024-02-02", *GOOD, header=OWN_HEADER)
    as_the_first_release_left_it(home)
    [raw] = (home.raw / "ed").iterdir()
    table(raw.parent, "ed", *GOOD, name=raw.name)
    assert f"{raw.name} is missing or was changed" in take_in(home)
    assert ask(home, "SELECT status FROM snapshots") == [("refused",)]


def test_an_undated_file_among_releases_gets_a_warning_and_the_rest_is_taken(home):
    place_release(home, "folder", *GOOD).with_name("notes.txt").write_text("Ask about Ohio.")
    assert "notes.txt has no release date" in take_in(home)
    assert ask(home, "SELECT count(*) FROM ed") == [(153,)]
