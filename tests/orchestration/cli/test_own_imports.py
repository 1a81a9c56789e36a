"""A file that is imported by hand reaches each pathogen that it is of, and no other."""

from datetime import date, timedelta

import pytest

from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.snapshots import ingest, releases_were_accepted
from tests.console.reading import PAGES, text
from tests.orchestration.cli.test_intake import ask, bsli
from tests.support import bsli as in_a_process
from tests.warehouse.tables import table
from warehouse.home import Home
from warehouse.source import mark_simulated


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


def run_of(home, name="influenza"):
    return Run(home.of(name), load_settings(home.of(name)), date(2026, 1, 2))


def test_admissions_that_name_no_pathogen_are_stored_only_for_the_one_that_is_given(home, tmp_path):
    path = table(tmp_path, "hosp", "ME,2025-12-06,17,23", header="state,target_end_date,value,location")
    mapped = "--column", "week_end=target_end_date", "--column", "admissions=value"
    for flags in ((), mapped):
        assert "--pathogen" in bsli(home, "import", "hosp", path, *flags).partition("Error")[2]
    assert "ME,2025-12-06,17" in bsli(home, "inspect", "hosp", path, "--pathogen", "covid")
    assert "Stored 1 rows" in bsli(home, "import", "hosp", path, "--pathogen", "COVID-19")
    for _ in ("as imported", "as rebuilt"):
        assert ask(home, "SELECT (SELECT count(*) FROM hosp), admissions FROM covid.hosp") == [(0, 17)]
        bsli(home, "rebuild")


@pytest.mark.parametrize(
    ("stream", "cause"), [("dairy", "RSV has no stream dairy"), ("wastewater_covid", "is of COVID-19")]
)
def test_a_pathogen_that_the_stream_cannot_be_of_is_refused(home, tmp_path, stream, cause):
    assert cause in bsli(home, "import", stream, table(tmp_path, "ed", "x"), "--pathogen", "rsv")


def test_one_file_of_two_targets_is_stored_as_both_streams_and_inspect_shows_the_same(home, tmp_path):
    lines = "2025-12-06,23,wk inc rsv hosp,6", "2025-12-06,23,wk inc rsv prop ed visits,0.004"
    path = table(tmp_path, "ed", *lines, header="target_end_date,location,target,observation")
    for stream, row in (("hosp", "ME,2025-12-06,6"), ("ed", "ME,2025-12-06,0.4")):
        shown = bsli(home, "inspect", stream, path)
        assert "These rows are of RSV" in shown and row in shown
        assert "Error" not in bsli(home, "import", stream, path)
    assert ask(home, "SELECT admissions, ed_pct FROM rsv.hosp JOIN rsv.ed USING (week_end)") == [(6, 0.4)]
    assert ask(home, "FROM snapshots") == []


def test_a_file_imported_again_with_its_column_names_reaches_every_pathogen(home, tmp_path):
    lines = "ME,2025-11-29,2025-12-06,Influenza,30", "ME,2025-11-29,2025-12-06,RSV,8"
    path = table(tmp_path, "hosp", *lines, header="state,Before,Week,virus,admissions")
    assert "Error" in bsli(home, "import", "hosp", path)
    for column, week in (("Before", "2025-11-29"), ("Week", "2025-12-06")):
        bsli(home, "import", "hosp", path, "--column", f"week_end={column}")
        ingest(run_of(home, "rsv"))
        for schema, count in (("main", 30), ("rsv", 8)):
            assert ask(home, f"SELECT week_end::VARCHAR, admissions FROM {schema}.hosp") == [(week, count)]


def test_a_table_whose_only_news_is_its_counties_or_another_pathogen_is_stored_under_its_first_date(home, tmp_path):
    header = "week_end,geography,county,hsa,percent_visits_influenza"
    states = ["2025-12-06,Maine,All,All,2", "2025-12-06,Utah,All,All,3"]
    bsli(home, "import", "ed", table(tmp_path, "ed", *states, header=header, name="2025-12-12.csv"))
    whole = [*states, "2025-12-06,Maine,Knox,Midcoast,4"]
    for outcome in ("Stored", "Nothing new"):
        assert outcome in bsli(home, "import", "ed", table(tmp_path, "ed", *whole, header=header))
    assert ask(home, "SELECT ed_pct, release::VARCHAR FROM ed_areas WHERE area = 'Midcoast'") == [(4, "2025-12-12")]
    wider = table(tmp_path, "ed", *(f"{line},0.5" for line in whole), header=f"{header},percent_visits_rsv")
    assert "names RSV, and is stored" in bsli(home, "import", "ed", wider)
    assert ask(home, "SELECT DISTINCT ed_pct, release::VARCHAR FROM rsv.ed") == [(0.5, "2025-12-12")]


def test_an_import_that_was_refused_at_the_terminal_fails_no_check(home, tmp_path):
    assert "Error" in bsli(
        home, "import", "hosp", table(tmp_path, "ed", "2025-12-06,Ohio,All,2"), "--released", "2025-12-12"
    )
    assert ask(home, "SELECT status FROM snapshots") == [("refused",)] and releases_were_accepted(run_of(home)).passed


def test_a_partial_file_of_recent_weeks_keeps_the_history_and_its_artefacts_are_named(home, tmp_path):
    weeks = [date(2025, 12, 6) - timedelta(weeks=back) for back in reversed(range(40))]
    history = [f"{week},{state},200,1" for week in weeks for state in ("PA", "TX", "UT")]
    bsli(home, "import", "hosp", table(tmp_path, "hosp", *history, name="2025-12-12.csv"))
    recent = [f"{week},{state},210,1" for week in weeks[-3:] for state in ("PA", "TX")]
    path = table(tmp_path, "hosp", *recent, "2025-12-13,PA,0,1", "2025-12-13,TX,2300,1", name="2025-12-19.csv")
    for words in (("inspect",), ("import", "--partial")):
        said = bsli(home, words[0], "hosp", path, *words[1:])
        assert "PA is suspect" in said and "TX is suspect" in said and "Error" not in said
    assert ask(home, "SELECT state, count(*) FROM hosp GROUP BY 1 ORDER BY 1") == [("PA", 41), ("TX", 41), ("UT", 40)]


def test_a_partial_file_that_is_set_aside_is_not_told_to_be_partial(home, tmp_path):
    weeks = [date(2025, 12, 6) - timedelta(weeks=back) for back in range(8)]
    rows = [f"{state},{week},All Results,1,1,1,Very Low," for week in weeks for state in ("Ohio", "Utah")]
    bsli(home, "import", "wastewater", table(tmp_path, "wastewater", *rows))
    said = bsli(home, "import", "wastewater", table(tmp_path, "wastewater", *rows[:2]), "--partial")
    assert "was set aside" in said and "bsli accept" in said and "--partial" not in said


@pytest.mark.slow
def test_where_own_samples_stand_in_every_page_and_the_briefs_say_so(own_home, tmp_path, visit):
    days = [date(2025, 12, 3) - timedelta(weeks=back) for back in range(12)]
    header = "site,sample_collect_date,concentration,population"
    path = table(tmp_path, "wastewater", *(f"A,{day},{day.day},4000000" for day in days), header=header, name="w/s.csv")
    mark_simulated(tmp_path)
    bsli(own_home, "import", "wastewater", path, "--state", "GA", "--released", "2025-12-12")
    in_a_process("run", "--as-of", "2025-12-12", home=own_home)
    said = "Wastewater for GA: from your own samples"
    assert [page for page in (*PAGES, "state", "overview") if said not in text(visit(own_home, page))] == []
    assert said in bsli(own_home, "explain", "GA") and said not in bsli(own_home, "explain", "CO")
    for flags, is_said in (((), True), (("--state", "GA"), True), (("--state", "CO"), False)):
        brief = bsli(own_home, "export", *flags).partition(".html")[0].rpartition("/")[2]
        assert (said in (own_home.root / "exports" / f"{brief}.html").read_text()) == is_said
