"""`bsli inspect`, `import` and `accept`, and the inbox."""

import os
import re
import shutil
from datetime import date

import dagster as dg
import pytest

from orchestration.defs.inbox_sensor import inbox_files
from orchestration.defs.resources import HomeResource
from orchestration.stages.snapshots import last_day_with_news
from tests.orchestration.crashing import forked
from tests.support import query
from tests.warehouse.tables import table
from warehouse.home import Home
from warehouse.ingest.sources import inbox
from warehouse.schema.series_tables import SERIES
from warehouse.source import mark_simulated

PROBLEMS = "SELECT message FROM latest_checks WHERE name = 'releases_were_accepted' AND NOT passed"


def test_inspect_prints_sorted_csv_in_which_text_stays_text_and_stores_nothing(tmp_path):
    home = Home(tmp_path / "home")
    path = table(tmp_path, "dairy", "23-Apr-24,Texas,=1+1,", "2-Apr-24,Idaho,ID 1,cattle", "2-Apr-24,Narnia,N 1,")
    assert forked("inspect", "dairy", path, home=home).splitlines() == [
        "Warning: Left out the rows of unknown places: 'Narnia'.",
        "state,confirmed,herd_id,species",
        "ID,2024-04-02,ID 1,Cattle",
        "TX,2024-04-23,'=1+1,",
    ]
    assert not home.root.exists()


@pytest.mark.parametrize(
    ("stream", "line", "options", "cause"),
    [
        ("ed", "2024-01-06,Ohio,All,high", [], "table.csv, line 2: percent_visits_influenza 'high' is not a number"),
        ("hosp", "2024-01-06,Ohio,All,2", [], "columns of the ed stream"),
        ("flu", "2024-01-06,Ohio,All,2", [], "There is no stream"),
        ("ed", "2024-01-06,Ohio,All,2", ["--released", "2999-01-01"], "in the future"),
        ("ed", "2024-01-06,Ohio,All,2", ["--state", "Narnia"], "not one of the 50 states"),
        ("ed", "2024-01-06,Ohio,All,2", ["--state", "Utah"], "Leave out --state"),
    ],
)
def test_an_import_that_cannot_count_fails_with_its_cause(tmp_path, stream, line, options, cause):
    assert cause in forked("import", stream, table(tmp_path, "ed", line), *options, home=Home(tmp_path / "h"), code=1)


def test_a_shrunken_release_and_a_broken_one_fail_a_check_and_the_first_can_be_accepted(
    own_home, simulated_releases, tmp_path
):
    folder = shutil.copytree(simulated_releases, tmp_path / "releases")
    visits = folder / "ed" / "2025-12-19.csv"
    lines = visits.read_text().splitlines()
    visits.write_text("\n".join(lines[: len(lines) // 2]))
    (folder / "pos" / "2025-12-19.csv").write_text("<html>Not found</html>")
    forked("run", "--from", folder, home=own_home)
    [(message,)] = query(own_home, PROBLEMS)
    assert "ed of 2025-12-19 was set aside. It lacks" in message and "pos of 2025-12-19 was refused" in message
    assert query(own_home, "SELECT DISTINCT release FROM ed") == [(date(2025, 12, 12),)]
    assert "was set aside" in forked("import", "ed", visits, home=own_home, code=1)

    forked("accept", re.search(r"bsli accept ([\w-]+)", message)[1], home=own_home)
    forked("import", "pos", simulated_releases / "pos" / "2025-12-19.csv", home=own_home)
    forked("run", home=own_home)
    assert query(own_home, "SELECT release FROM ed UNION SELECT release FROM pos") == [(date(2025, 12, 19),)]
    assert query(own_home, PROBLEMS) == []


def test_a_file_without_a_date_is_not_left_to_strand_a_home_whose_folder_has_ended(own_home, tmp_path):
    last = last_day_with_news(own_home)
    mark_simulated(tmp_path)
    visits = table(tmp_path / "ed", "ed", "2025-12-06,Georgia,All,1.5")
    said = forked("import", "ed", visits, "--partial", home=own_home)
    assert f"import it again with --released {last}" in said and last_day_with_news(own_home) > last
    assert "again" not in forked("import", "ed", visits, "--partial", "--released", last, home=own_home)
    assert last_day_with_news(own_home) == last
    forked("run", home=own_home)
    assert query(own_home, "SELECT max(as_of) FROM runs") == [(last,)]


def test_files_given_after_a_folders_last_release_count(own_home, simulated_releases):
    forked("import", "ed", simulated_releases / "ed" / "2025-12-19.csv", "--released", "2025-12-20", home=own_home)
    assert last_day_with_news(own_home) == date(2025, 12, 20)
    herds = table(own_home.inbox, "dairy", "2025-12-10,Ohio,OH 1,Cattle", name="dairy/2025-12-22.csv")
    assert last_day_with_news(own_home) == date(2025, 12, 20), "a simulated home takes nothing real"
    mark_simulated(own_home.inbox)
    known = query(own_home, "SELECT confirmed, state, herd_id, species FROM dairy")
    herds.write_text(herds.read_text() + "\n".join(",".join(map(str, herd)) for herd in known))
    table(own_home.inbox, "ed", name="astray.csv")
    forked("run", home=own_home)
    assert query(own_home, "SELECT as_of, is_ambiguous FROM latest_decisions WHERE state = 'OH'") == [
        (date(2025, 12, 22), True)
    ]
    assert "astray.csv is in no stream's folder" in query(own_home, PROBLEMS)[0][0]


def test_an_oversized_file_in_the_inbox_is_reported_and_holds_up_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr("warehouse.ingest.readers.unpacking.MAX_FILE_BYTES", 100)
    home = Home(tmp_path)
    small = table(home.inbox, "ed", name="ed/small.csv")
    table(home.inbox, "ed", "x" * 100, name="ed/large.csv")
    [arrival], [problem] = inbox.survey(home)
    assert arrival.path == small and "large.csv" in problem and "the limit" in problem


def test_the_sensor_asks_once_for_each_finished_file_of_any_stream(tmp_path):
    home = Home(tmp_path)
    context = dg.build_sensor_context(resources={"home": HomeResource(path=str(home.root))})

    def asks():
        return isinstance(inbox_files(context), dg.RunRequest)

    assert not asks()
    for stream in SERIES:
        path = home.inbox / stream / "download (1).csv"
        path.write_text("still being written")
        os.utime(path, None)
        assert not asks()
        os.utime(path, (1e9, 1e9))
        assert [asks(), asks()] == [True, False]
    os.utime(path.rename(path.with_name("more.csv.crdownload")), (1e9, 1e9))
    assert not asks()
