import subprocess
import sys

import duckdb
import pytest

from tests.warehouse.tables import put
from warehouse.errors import UserError
from warehouse.store import publish as publishing
from warehouse.store import published
from warehouse.store.publish import publish

ANALYST = """
import sys, duckdb
con = duckdb.connect(sys.argv[1])
for statement in sys.stdin:
    print(con.execute(statement).fetchall(), flush=True)
"""


def publish_value(con, home, released, value, **options):
    put(con, home, "ed", released, f"2024-01-06,Ohio,All,{value}")
    return publish(home, con, **options)


def test_nothing_published_is_said_plainly(home):
    assert published.current(home) is None
    with pytest.raises(UserError, match="Nothing is published"):
        published.connect(home)


def test_an_open_reader_keeps_its_week_and_a_new_one_sees_the_next(con, home):
    publish_value(con, home, "2024-01-12", 2)
    with published.connect(home) as old:
        publish_value(con, home, "2024-01-19", 3)
        with published.connect(home) as new:
            assert [reader.execute("SELECT ed_pct FROM ed").fetchall() for reader in (old, new)] == [[(2,)], [(3,)]]
            assert new.execute("SELECT ed_pct FROM ed_as_of('2024-01-18')").fetchall() == [(2,)]


def test_the_analysts_file_is_commented_throughout_and_in_the_old_storage_format(con, home):
    publish(home, con)
    with duckdb.connect(home.analyst_db, read_only=True) as analyst:
        comments = analyst.execute(
            """SELECT table_name, comment FROM duckdb_tables() WHERE NOT internal
            UNION ALL SELECT view_name, comment FROM duckdb_views() WHERE NOT internal
            UNION ALL SELECT table_name || '.' || column_name, comment FROM duckdb_columns() WHERE NOT internal
            UNION ALL SELECT function_name, comment FROM duckdb_functions() WHERE NOT internal"""
        ).fetchall()
        [(tags,)] = analyst.execute("SELECT tags FROM duckdb_databases() WHERE NOT internal").fetchall()
    assert {"snapshots", "ed", "ed.ed_pct", "ed_as_of"} <= {name for name, _ in comments}
    assert [name for name, comment in comments if not comment] == []
    assert tags["storage_version"].startswith("v1.2.0")


@pytest.mark.parametrize("writes", ["before", "after"])
def test_an_analysts_log_is_never_replayed_onto_a_newer_copy(con, home, writes):
    publish_value(con, home, "2024-01-12", 2)
    command = [sys.executable, "-c", ANALYST, home.analyst_db]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as analyst:

        def ask(statement):
            print(statement, file=analyst.stdin, flush=True)
            assert analyst.stdout.readline() == "[(1,)]\n"

        ask("UPDATE ed_releases SET ed_pct = 99" if writes == "before" else "SELECT 1")
        publish_value(con, home, "2024-01-19", 3)
        ask("UPDATE ed_releases SET ed_pct = 99" if writes == "after" else "SELECT 1")
        analyst.kill()
    with duckdb.connect(home.analyst_db) as reopened:
        assert reopened.execute("SELECT ed_pct FROM ed_releases ORDER BY 1").fetchall() == [(2,), (3,)]


def test_only_the_newest_copies_are_kept(con, home):
    copies = [publish(home, con, keep=2) for _ in range(3)]
    assert [copy.exists() for copy in copies] == [False, True, True]
    assert len(list(home.published.rglob("*.duckdb"))) == 4
    assert published.current(home) == copies[-1]


def test_a_failed_publication_leaves_the_last_one_in_place(con, home, monkeypatch):
    first = publish_value(con, home, "2024-01-12", 2)

    def fill_the_disk(con, target):
        target.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(publishing, "_copy_database", fill_the_disk)
    with pytest.raises(UserError, match="No space left"):
        publish_value(con, home, "2024-01-19", 3)
    assert published.current(home) == first
    assert list(home.published.glob(".*")) == []


def test_a_copy_of_a_newer_schema_is_refused(con, home):
    con.execute("UPDATE home_info SET schema_version = schema_version + 1")
    publish(home, con)
    with pytest.raises(UserError, match="Upgrade bsli"):
        published.connect(home)
