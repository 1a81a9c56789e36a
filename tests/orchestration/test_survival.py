"""Nothing lost and nobody blocked, with real processes."""

import shutil
import signal
import subprocess
import sys
from datetime import date

import duckdb
import pytest
from filelock import FileLock
from streamlit.testing.v1 import AppTest

from tests.orchestration.crashing import Forked, forked
from tests.support import ROOT, query, wait_for
from warehouse import schema
from warehouse.home import Home
from warehouse.schema.series_tables import SERIES
from warehouse.store import published, reviews
from warehouse.store.database import writing

LAST_WEEK, NEW_WEEK = date(2025, 12, 6), date(2025, 12, 13)
TRACE = ("decisions", "decision_steps", "gate_results", "action_values")

# In the order of a run, so each run also shows that it got past what the one before left.
BEFORE_PUBLISHING = [
    ("shutil:copyfile", 1),
    ("warehouse.ingest.snapshots:read_file", 1),
    ("warehouse.ingest.snapshot_rows:append", 1),
    ("warehouse.ingest.receipts:write", 2),
    ("warehouse.store.checks:record", 1),
    ("warehouse.store.outcomes:append", 1),
    ("orchestration.stages.learning.promoting:train_posterior", 1),
    ("warehouse.store.models:register", 1),
    ("warehouse.store.decisions:append", 3),
    ("warehouse.store.decisions:save", 1),
    ("warehouse.store.publish:_copy_database", 1),
]
WHILE_PUBLISHING = [("warehouse.store.publish:write_text", 1), ("warehouse.store.publish:_replace_analyst_copy", 1)]


def traces(con):
    return [con.execute(f"FROM {table} ORDER BY ALL").fetchall() for table in TRACE]


def as_readers_see_it(home):
    """All traces, for the console and for an analyst."""
    with published.connect(home) as console, duckdb.connect(home.analyst_db.resolve(), read_only=True) as analyst:
        return traces(console), traces(analyst)


@pytest.fixture(scope="module")
def undisturbed(replayed_home, built_once):
    """What readers see after the run of 2025-12-19 when nothing goes wrong."""

    def build(folder):
        forked("run", home=Home(shutil.copytree(replayed_home.root, folder, symlinks=True)))

    return as_readers_see_it(Home(built_once("undisturbed", build)))


@pytest.mark.long
def test_killed_at_thirteen_points_a_run_leaves_a_whole_week_and_the_next_one_completes(own_home, undisturbed):
    before = as_readers_see_it(own_home)
    assert before != undisturbed
    for function, calls in BEFORE_PUBLISHING:
        forked("run", home=own_home, after=function, calls=calls, code=-signal.SIGKILL)
        assert as_readers_see_it(own_home) == before, function
    for function, calls in WHILE_PUBLISHING:
        forked("run", home=own_home, after=function, calls=calls, code=-signal.SIGKILL)
        assert all(seen in (before[0], undisturbed[0]) for seen in as_readers_see_it(own_home)), function
    forked("run", home=own_home)
    assert as_readers_see_it(own_home) == undisturbed
    assert not [path for folder in (own_home.raw, own_home.published) for path in folder.rglob(".draft-*")]


@pytest.mark.long
def test_a_write_that_fails_gets_a_message_and_the_next_run_completes(own_home, undisturbed):
    before = as_readers_see_it(own_home)
    full_disks = [
        {"file_size_limit": 20_000},
        {"after": "shutil:copyfile", "fills_disk": True},
        {"file_size_limit": 1_500_000},
        {"after": "warehouse.store.publish:_copy_database", "fills_disk": True},
    ]
    for conditions in full_disks:
        assert "free space" in forked("run", home=own_home, code=1, **conditions), conditions
        assert as_readers_see_it(own_home) == before
    forked("run", home=own_home)
    assert as_readers_see_it(own_home) == undisturbed


def test_two_runs_at_once_say_that_they_wait_and_both_finish(own_home, undisturbed):
    # Holding their lock at first makes sure that they overlap.
    with FileLock(own_home.lock_file.with_name("run.lock")):
        runs = [Forked("run", home=own_home) for _ in range(2)]
        wait_for(lambda: all("Another run is under way" in run.output for run in runs), "both to say that they wait")
    assert sorted("the same inputs as an earlier run" in run.ends() for run in runs) == [False, True]
    assert as_readers_see_it(own_home) == undisturbed


ANALYST = """
import sys, duckdb
con = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read-only")
for line in sys.stdin:
    print(con.execute(line).fetchall()[0][0], flush=True)
"""


@pytest.mark.parametrize("mode", ["read-only", "read-write"])
def test_a_run_publishes_past_an_analyst_and_the_open_console_shows_the_new_week(own_home, monkeypatch, mode):
    monkeypatch.setenv("BSLI_HOME", str(own_home.root))
    console = AppTest.from_file(str(ROOT / "console" / "app.py"), default_timeout=120)

    def shown():
        console.run()
        assert not console.exception
        return console.title[0].value

    def ask(sql):
        print(sql, file=analyst.stdin, flush=True)
        return analyst.stdout.readline().strip()

    command = [sys.executable, "-c", ANALYST, own_home.analyst_db, mode]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as analyst:
        assert ask("SELECT max(week_end) FROM decisions") == str(LAST_WEEK)
        if mode == "read-write":
            assert ask("CREATE TABLE mine AS FROM latest_decisions") == "51"
        old, during = shown(), set()
        run = Forked("run", home=own_home)
        wait_for(lambda: during.add(shown()) or not run.process.is_alive(), "the run")
        run.ends()
        new = shown()
        assert ask("SELECT max(week_end) FROM decisions") == str(LAST_WEEK)
        with duckdb.connect(own_home.analyst_db, read_only=True) as colleague:
            assert colleague.execute("SELECT max(week_end) FROM decisions").fetchall() == [(NEW_WEEK,)]
    assert ("6" in old.split(), "13" in new.replace(",", "").split()) == (True, True), (old, new)
    assert {old} <= during <= {old, new}


def test_corrected_data_supersedes_a_week_and_keeps_the_old_decisions_with_their_reviews(
    own_home, simulated_releases, tmp_path
):
    ohio = "SELECT decision_id, p_alert FROM latest_decisions WHERE state = 'OH'"
    [(old, old_alert)] = query(own_home, ohio)
    with published.connect(own_home) as con:
        reviews.add(own_home, con, old, "flag", "Ada", "This looks wrong.")
    folder = shutil.copytree(simulated_releases, tmp_path / "corrected")
    release = folder / "wastewater" / "2025-12-12.csv"
    rows = [line.split(",") for line in release.read_text().splitlines()]
    for row in rows:
        if row[0] == str(LAST_WEEK) and row[2] == "Ohio":
            row[3:5] = "35", "Very High"
    release.write_text("\n".join(map(",".join, rows)))
    forked("import", "wastewater", release, home=own_home)
    forked("run", "--as-of", "2025-12-12", home=own_home)
    [(new, new_alert)] = query(own_home, ohio)
    assert new != old and new_alert != old_alert
    assert query(own_home, "SELECT count(*) FROM decisions WHERE as_of = '2025-12-12'") == [(306,)]
    assert query(
        own_home,
        "SELECT p_alert, note, is_current, (SELECT count(*) > 0 FROM all_decision_steps WHERE decision_id = $1) "
        "FROM all_decisions JOIN reviews USING (decision_id) JOIN all_runs USING (run_id) WHERE decision_id = $1",
        old,
    ) == [(old_alert, "This looks wrong.", False, True)]


def test_the_series_are_rebuilt_from_raw_even_with_no_database_left(own_home):
    def series():
        return [query(own_home, f"FROM {stream}_releases ORDER BY ALL") for stream in SERIES if stream != "ili"]

    rows, decided = series(), as_readers_see_it(own_home)
    own_home.private_db.write_bytes(b"damaged" * 9000)
    assert "bsli rebuild" in forked("run", home=own_home, code=1)
    assert "was damaged, and is now" in forked("rebuild", home=own_home)
    assert (series(), as_readers_see_it(own_home)) == (rows, decided)
    shutil.rmtree(own_home.published)
    shutil.rmtree(own_home.private_db.parent)
    forked("rebuild", home=own_home)
    assert series() == rows and all(rows)


def test_every_writing_command_leaves_a_home_of_a_newer_schema_untouched(own_home, simulated_releases):
    def contents():
        files = [path for path in own_home.root.rglob("*") if path.is_file() and path.suffix != ".lock"]
        return {path: path.read_bytes() for path in files}

    with writing(own_home) as con:
        con.execute("UPDATE home_info SET schema_version = ?", [schema.SCHEMA_VERSION + 1])
    before = contents()
    release = simulated_releases / "ed" / "2025-12-19.csv"
    for command in (["run"], ["run", "--simulate"], ["import", "ed", release], ["accept", "x"], ["rebuild"]):
        assert "Upgrade bsli" in forked(*command, home=own_home, code=1)
    assert contents() == before
