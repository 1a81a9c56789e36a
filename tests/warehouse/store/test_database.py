import subprocess
import sys

import duckdb
import pytest

from warehouse import schema
from warehouse.errors import UserError
from warehouse.schema.table import Column, Table
from warehouse.store.database import writing

NEXT = schema.SCHEMA_VERSION + 1


def test_migration_steps_run_once_and_in_order(con):
    steps = {NEXT + 1: "UPDATE trail SET n = n * 10", NEXT: "CREATE TABLE trail AS SELECT 4 AS n"}
    for _ in range(2):
        schema.ensure(con, version=NEXT + 1, migrations=steps)
    assert con.execute("SELECT n, schema_version FROM trail, home_info").fetchall() == [(40, NEXT + 1)]


def test_a_failed_migration_changes_nothing(con):
    with pytest.raises(duckdb.CatalogException):
        schema.ensure(con, version=NEXT + 1, migrations={NEXT: "DROP TABLE snapshots", NEXT + 1: "DROP TABLE absent"})
    assert schema.stored_version(con) == schema.SCHEMA_VERSION
    assert con.execute("SELECT count(*) FROM snapshots").fetchall() == [(0,)]


def test_a_new_table_appears_without_a_migration(con):
    schema.ensure(con, (*schema.RELATIONS, Table("extra", "It's new.", (Column("n", "INTEGER", "A number."),))))
    assert con.execute("SELECT comment FROM duckdb_tables() WHERE table_name = 'extra'").fetchall() == [("It's new.",)]


def test_a_new_column_appears_and_the_stored_rows_stay(con):
    first, second = Column("n", "INTEGER", "A number."), Column("word", "VARCHAR", "A word.")
    schema.ensure(con, (*schema.RELATIONS, Table("extra", "Rows.", (first,))))
    con.execute("INSERT INTO extra VALUES (4)")
    schema.ensure(con, (*schema.RELATIONS, Table("extra", "Rows.", (first, second))))
    assert con.execute("FROM extra").fetchall() == [(4, None)]


def test_a_home_of_a_newer_schema_is_refused_untouched(home):
    with writing(home) as con:
        con.execute("UPDATE home_info SET schema_version = ?", [NEXT])
    before = home.private_db.read_bytes()
    with pytest.raises(UserError, match="Upgrade bsli"), writing(home):
        pass
    assert home.private_db.read_bytes() == before


def test_a_second_writer_says_that_it_waits_and_then_writes(home):
    script = (
        "import sys, pathlib; from warehouse.store.database import writing; from warehouse.home import Home\n"
        "with writing(Home(pathlib.Path(sys.argv[1])), lambda message: print(message, flush=True)) as con:\n"
        "    print(con.execute('SELECT n FROM first').fetchall())"
    )
    with writing(home) as con:
        second = subprocess.Popen([sys.executable, "-c", script, home.root], stdout=subprocess.PIPE, text=True)
        assert "Waiting" in second.stdout.readline()
        con.execute("CREATE TABLE first AS SELECT 7 AS n")
    assert second.communicate(timeout=60)[0].strip() == "[(7,)]"


def test_the_modules_of_quick_commands_import_neither_pandas_nor_pyarrow():
    names = ("errors", "home", "source", "weeks", "schema", "store.published")
    script = f"import sys, {', '.join('warehouse.' + name for name in names)}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pandas", "pyarrow"} & set(loaded)
