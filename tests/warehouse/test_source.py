from datetime import date
from pathlib import Path

import pytest

from tests.warehouse.tables import put
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest.snapshots import load_folder
from warehouse.simulator import simulate
from warehouse.source import Source, remember, remembered
from warehouse.weeks import decision_week


def test_the_home_is_the_argument_then_the_variable_then_the_default(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("BSLI_HOME", "named")
    assert [Home.locate(path).root for path in (Path("given"), None)] == [tmp_path / "given", tmp_path / "named"]
    monkeypatch.delenv("BSLI_HOME")
    assert Home.locate(None).root == tmp_path / ".bsli"


def test_a_home_remembers_its_source(home, tmp_path):
    assert remembered(home) is None
    remember(home, Source("folder", tmp_path))
    assert remembered(home) == Source("folder", tmp_path)


def test_a_simulated_home_takes_no_real_source_and_no_real_file(con, home):
    remember(home, Source("simulator", None))
    with pytest.raises(UserError, match="holds simulated data"):
        remember(home, Source("cdc", None))
    with pytest.raises(UserError, match="holds simulated data"):
        put(con, home, "ed", "2024-01-12", "2024-01-06,Ohio,All,2")
    assert remembered(home).kind == "simulator"


def test_a_home_with_only_an_import_takes_nothing_simulated(con, home, tmp_path):
    put(con, home, "ed", "2024-01-12", "2024-01-06,Ohio,All,2")
    simulate(tmp_path / "made", seasons=1, releases=1, states=["OH"])
    for source in (Source("simulator", None), Source("folder", tmp_path / "made")):
        with pytest.raises(UserError, match="holds real data"):
            remember(home, source)
    with pytest.raises(UserError, match="holds real data"):
        load_folder(con, home, tmp_path / "made", None, None)
    assert con.execute("SELECT is_simulated FROM home_info").fetchall() == [(False,)]


@pytest.mark.parametrize(("day", "saturday"), [(18, 6), (19, 13), (20, 13), (25, 13), (26, 20)])
def test_a_run_decides_the_last_saturday_at_least_six_days_before_it(day, saturday):
    assert decision_week(date(2025, 12, day)) == date(2025, 12, saturday)
