import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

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


@contextmanager
def analyst_on(path):
    """Another process that has `path` open read-write, and is killed in the end, so that its log stays behind."""
    command = [sys.executable, "-c", ANALYST, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as analyst:

        def ask(statement):
            print(statement, file=analyst.stdin, flush=True)
            assert analyst.stdout.readline() == "[(1,)]\n"

        try:
            ask("SELECT 1")
            yield ask
        finally:
            analyst.kill()


def values_in(path):
    with duckdb.connect(path) as con:
        return [value for (value,) in con.execute("SELECT ed_pct FROM ed_releases ORDER BY 1").fetchall()]


@pytest.fixture
def without_links(monkeypatch):
    def refuse(*arguments):
        raise OSError(22, "A required privilege is not held by the client")

    monkeypatch.setattr(Path, "symlink_to", refuse)


@pytest.fixture
def held(monkeypatch):
    """The files in this set can be neither replaced nor deleted, as open files on Windows."""
    paths, replace, unlink = set(), Path.replace, Path.unlink

    def unless_held(path):
        if path in paths:
            raise PermissionError(13, "Access is denied")
        return path

    monkeypatch.setattr(Path, "replace", lambda path, target: replace(unless_held(path), unless_held(target)))
    monkeypatch.setattr(Path, "unlink", lambda path, **options: unlink(unless_held(path), **options))
    monkeypatch.setattr("warehouse.atomic._PAUSE_SECONDS", (0, 0))
    return paths


@pytest.mark.parametrize("writes", ["before", "after"])
def test_an_analysts_log_is_never_replayed_onto_a_newer_copy(con, home, writes):
    publish_value(con, home, "2024-01-12", 2)
    with analyst_on(home.analyst_db) as ask:
        ask("UPDATE ed_releases SET ed_pct = 99" if writes == "before" else "SELECT 1")
        publish_value(con, home, "2024-01-19", 3)
        ask("UPDATE ed_releases SET ed_pct = 99" if writes == "after" else "SELECT 1")
    assert values_in(home.analyst_db) == [2, 3]


@pytest.mark.parametrize("writes", ["before", "after"])
def test_without_links_a_log_stays_with_its_file_and_the_next_publication_catches_up(con, home, without_links, writes):
    publish_value(con, home, "2024-01-12", 2)
    with analyst_on(home.analyst_db) as ask:
        ask("UPDATE ed_releases SET ed_pct = 99" if writes == "before" else "SELECT 1")
        publish_value(con, home, "2024-01-19", 3)
        ask("UPDATE ed_releases SET ed_pct = 99" if writes == "after" else "SELECT 1")
    assert values_in(published.analyst_file(home)) == [2, 3]
    assert (home.root / "bsli.duckdb.wal").exists()
    publish_value(con, home, "2024-01-26", 4)
    assert values_in(home.analyst_db) == [2, 3, 4]


def test_on_windows_a_held_file_stops_no_publication_and_a_note_names_the_new_copy(
    con, home, without_links, held, capsys
):
    first = publish_value(con, home, "2024-01-12", 2)
    held |= {home.analyst_db, first}
    second = publish_value(con, home, "2024-01-19", 3, keep=1)
    elsewhere = published.analyst_file(home)
    assert (published.current(home), first.exists()) == (second, True)
    assert (values_in(home.analyst_db), values_in(elsewhere)) == ([2], [2, 3])
    assert str(elsewhere) in capsys.readouterr().err
    assert str(elsewhere) in home.outdated_note.read_text(encoding="utf-8")
    held.clear()
    third = publish_value(con, home, "2024-01-26", 4, keep=1)
    assert values_in(home.analyst_db) == [2, 3, 4]
    assert (published.analyst_file(home), home.outdated_note.exists()) == (home.analyst_db, False)
    assert list(home.published.rglob("*.duckdb")) == [third]


def test_on_windows_a_moments_reader_of_the_pointer_is_waited_for(con, home, held, monkeypatch):
    publish(home, con)
    held.add(home.pointer_file)
    monkeypatch.setattr("warehouse.atomic.time.sleep", lambda seconds: held.clear())
    assert publish(home, con) == published.current(home)


def test_without_links_a_damaged_analysts_file_is_replaced(con, home, without_links):
    home.analyst_db.write_bytes(b"damaged" * 9000)
    publish_value(con, home, "2024-01-12", 2)
    assert values_in(home.analyst_db) == [2]


def test_only_the_newest_copies_are_kept_and_one_for_analysts(con, home):
    copies = [publish(home, con, keep=2) for _ in range(3)]
    assert set(home.published.rglob("*.duckdb")) == {*copies[1:], home.analyst_db.resolve()}
    assert published.current(home) == copies[-1]


def test_a_copy_that_an_analyst_wrote_to_lasts_four_weeks(con, home):
    publish_value(con, home, "2024-01-12", 2)
    theirs = home.analyst_db.resolve()
    with analyst_on(home.analyst_db) as ask:
        publish(home, con)
        ask("UPDATE ed_releases SET ed_pct = 99")
    assert values_in(theirs) == [99]
    for _ in range(3):
        publish(home, con, keep=1)
    assert values_in(theirs) == [99]
    os.utime(theirs, (0, 0))
    publish(home, con)
    assert not theirs.exists()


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
