from datetime import date

import pandas as pd
import pytest

from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest.snapshots import load_folder
from warehouse.simulator import simulate
from warehouse.store import series
from warehouse.store.database import writing

LAST_WEEK = pd.Timestamp("2025-12-13")


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    root = tmp_path_factory.mktemp("simulated")
    home = Home(root / "home")
    simulate(root / "releases", releases=4)
    with writing(home) as con:
        yield con, load_folder(con, home, root / "releases", None, None), series.as_of(con, date(2025, 12, 19))


def test_every_file_passes_the_readers_and_marks_the_home(simulated):
    con, stored, _ = simulated
    assert [(item.status, item.notes) for item in stored] == [("accepted", [])] * 24
    assert con.execute("SELECT is_simulated FROM home_info").fetchall() == [(True,)]


def test_wastewater_has_its_floor_its_gaps_and_its_poorly_covered_states(simulated):
    wastewater = simulated[2]["wastewater"]
    assert 0.4 < (wastewater.wval == 1).mean() < 0.6
    assert wastewater.wval.isna().any()
    assert wastewater.state.nunique() == 50
    assert 3 <= wastewater[wastewater.is_limited_coverage].state.nunique() <= 8


def test_seasons_peak_at_different_times_and_the_last_is_rising(simulated):
    national = simulated[2]["ed"].groupby("week_end").ed_pct.median()
    peaks = [(national[f"{y}-10" : f"{y + 1}-09"].idxmax() - pd.Timestamp(y, 10, 1)).days for y in (2022, 2023, 2024)]
    assert max(peaks) - min(peaks) > 42
    assert national.tail(6).is_monotonic_increasing
    assert national.iloc[-1] > 2


@pytest.mark.parametrize(("stream", "value"), [("ed", "ed_pct"), ("hosp", "admissions")])
def test_first_prints_run_low(simulated, stream, value):
    con, _, last = simulated
    first, settled = (
        frames[stream].set_index("week_end").loc["2025-11-22", value].sum()
        for frames in (series.as_of(con, date(2025, 11, 28)), last)
    )
    assert 0.8 < first / settled < 0.99


def test_cattle_raise_one_states_wastewater_but_not_its_emergency_visits(simulated):
    frames = simulated[2]
    [state] = frames["dairy"][frames["dairy"].confirmed > "2025-11-20"].state.unique()
    now = {
        name: frames[name].set_index(["state", "week_end"]).loc[state, LAST_WEEK] for name in ("wastewater", "ed", "h5")
    }
    assert now["wastewater"].wval > 3
    assert now["ed"].ed_pct < 1
    assert now["h5"].sites_detected >= now["h5"].sites_tested / 4 > 0


def test_the_seed_decides_the_bytes_and_a_rerun_leaves_nothing_of_the_last(tmp_path):
    def written(folder, **options):
        simulate(tmp_path / folder, seasons=1, states=["CO", "NY"], **options)
        return {path.relative_to(tmp_path / folder): path.read_bytes() for path in (tmp_path / folder).rglob("*.csv")}

    first = written("a", seed=1, releases=2)
    assert written("b", seed=2, releases=2) != first
    written("b", seed=2, releases=9)
    assert written("b", seed=1, releases=2) == first


def test_the_simulator_leaves_a_folder_of_other_files_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(UserError, match="did not write"):
        simulate(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
