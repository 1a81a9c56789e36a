"""A slipped decimal on its way through a run. The home has published up to 2025-12-12."""

import shutil

import pandas as pd
import pytest

from console.report import decided_runs
from console.report.week import load_week
from tests.console.reading import text
from tests.support import bsli, new_home, query
from warehouse.home import Home
from warehouse.source import mark_simulated
from warehouse.store import published

SUSPECT = "hosp-OH-2025-12-13"
MEDIAN = (
    "SELECT value, last_known_week::VARCHAR FROM forecasts WHERE state = 'OH' AND target = 'admissions' "
    "AND horizon = 0 AND quantile_level = 0.5 ORDER BY as_of DESC LIMIT 1"
)


@pytest.fixture(scope="module")
def slipped(built_once, replayed_home, simulated_releases):
    def build(folder):
        home = new_home(shutil.copytree(replayed_home.root, folder, symlinks=True), outlook=True)
        table = pd.read_csv(simulated_releases / "hosp" / "2025-12-19.csv")
        is_newest = (table["jurisdiction"] == "OH") & table["weekendingdate"].str.startswith("2025-12-13")
        table.loc[is_newest, "totalconfflunewadm"] *= 10
        (folder / "given" / "hosp").mkdir(parents=True)
        mark_simulated(folder / "given")
        table.to_csv(folder / "given" / "hosp" / "2025-12-20.csv", index=False)
        assert "OH is suspect" in bsli("import", "hosp", folder / "given" / "hosp" / "2025-12-20.csv", home=home)
        bsli("run", home=home)

    return Home(built_once("slipped", build))


@pytest.fixture
def own(slipped, tmp_path):
    return Home(shutil.copytree(slipped.root, tmp_path / "home", symlinks=True))


def test_it_is_kept_and_named_but_reaches_neither_call_nor_outlook(slipped, visit):
    [(released,)] = query(slipped, "SELECT admissions FROM hosp WHERE state = 'OH' AND week_end = '2025-12-13'")
    [(median, last_known)] = query(slipped, MEDIAN)
    assert last_known == "2025-12-06" and median < released / 3
    ages = "SELECT age_weeks FROM stream_status SEMI JOIN latest_decisions USING (run_id, state) WHERE stream = 'HOSP'"
    assert query(slipped, f"{ages} AND state = 'OH'") == [(1,)]
    assert f"bsli accept {SUSPECT}" in bsli("status", home=slipped)
    assert f"to {released:,}" in " ".join(bsli("explain", "OH", home=slipped).split())
    with published.connect(slipped) as con:
        entry = load_week(con, decided_runs.require(con, "published")).entries["OH"]
    assert entry.is_queued and "Suspect value" in [concern.kind for concern in entry.concerns]
    assert "Suspect, and not used: 13 Dec 2025" in text(visit(slipped, "trace", state="OH"))
    assert "Suspect value for influenza" in text(visit(slipped, "state", state="OH"))


def test_once_accepted_it_counts_and_the_earlier_trace_still_names_it(own):
    assert "The newest are: hosp-OH" in bsli("accept", "hosp-GA-2025-12-13", home=own, fails=True)
    bsli("accept", SUSPECT, home=own)
    bsli("rebuild", home=own)
    bsli("run", home=own)
    assert query(own, MEDIAN)[0][1] == "2025-12-13" and SUSPECT not in bsli("status", home=own)
    named = "SELECT is_current FROM run_suspects JOIN all_runs USING (run_id) WHERE suspect_id = ?"
    assert query(own, named, SUSPECT) == [(False,)]


@pytest.mark.parametrize(("day", "is_suspect"), [("2025-12-22", True), ("2025-12-26", False)])
def test_only_a_release_of_the_next_week_confirms_it_by_repeating_it(own, day, is_suspect):
    said = bsli("import", "hosp", own.root / "given" / "hosp" / "2025-12-20.csv", "--released", day, home=own)
    assert ("OH is suspect" in said) == is_suspect
