"""The week is decided as soon as its releases are in, and again only when something has come."""

import shutil
from datetime import date

import dagster as dg
import pytest

from orchestration.defs.automation import late_run
from orchestration.defs.resources import HomeResource
from orchestration.launch import execute
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.snapshots import take_in
from tests.orchestration.defs.test_automation import eastern, tick
from warehouse.source import Source, remember
from warehouse.store.publish import publish


def asked(home, moment):
    answer = late_run(HomeResource(path=str(home.root)), eastern(moment))
    return answer.partition_key if isinstance(answer, dg.RunRequest) else answer.skip_message


@pytest.fixture
def deliver_ed(own_home, simulated_releases, tmp_path):
    """The home's source lacks the last release of ed, until this is called."""
    folder = shutil.copytree(simulated_releases, tmp_path / "releases")
    remember(own_home, Source("folder", folder))
    held = (folder / "ed" / "2025-12-19.csv").rename(tmp_path / "held.csv")
    return lambda day: held.rename(folder / "ed" / f"{day}.csv")


def test_friday_is_decided_once_every_release_is_in_and_not_again_that_evening(own_home, deliver_ed):
    assert "Waiting for ed," in asked(own_home, "2025-12-19 12:30")
    assert tick(own_home, "friday_evening", "2025-12-19 18:00") == ["2025-12-19"]
    deliver_ed("2025-12-19")
    assert asked(own_home, "2025-12-19 13:00") == "2025-12-19"
    execute(own_home, "weekly", date(2025, 12, 19), "if_needed")
    assert "from all that there is" in asked(own_home, "2025-12-19 13:30")
    assert tick(own_home, "friday_evening", "2025-12-19 18:00") == []


def test_a_late_stream_starts_no_run_until_it_has_come(own_home, deliver_ed):
    assert asked(own_home, "2025-12-20 01:00") == "2025-12-19"
    execute(own_home, "weekly", date(2025, 12, 19), "if_needed")
    assert all("Nothing new" in asked(own_home, f"2025-12-{day} 07:00") for day in range(20, 26))
    deliver_ed("2025-12-22")
    assert asked(own_home, "2025-12-22 07:00") == "2025-12-19"
    execute(own_home, "weekly", date(2025, 12, 22), "if_needed")
    assert "from all that there is" in asked(own_home, "2025-12-22 13:00")


def test_the_early_run_does_not_wait_for_h5_and_is_made_again_when_it_comes(own_home, deliver_ed, tmp_path):
    h5 = deliver_ed("2025-12-19").parents[1] / "h5" / "2025-12-19.csv"
    held = h5.rename(tmp_path / "h5.csv")
    assert asked(own_home, "2025-12-19 12:30") == "2025-12-19"
    execute(own_home, "weekly", friday := date(2025, 12, 19), "if_needed")
    assert "from all that there is" in asked(own_home, "2025-12-19 13:00")
    held.rename(h5)
    assert asked(own_home, "2025-12-19 13:30") == "2025-12-19"
    # It is no less news once it has been taken in.
    take_in(run := Run(own_home, load_settings(own_home), friday), ["h5"])
    with run.database() as con:
        publish(own_home, con, 1)
    assert asked(own_home, "2025-12-19 13:30") == "2025-12-19"


def test_a_folder_that_has_ended_is_decided_under_its_own_last_friday(own_home):
    assert asked(own_home, "2026-03-08 07:00") == "2025-12-19"
    assert tick(own_home, "friday_evening", "2026-03-06 18:00") == ["2025-12-19"]
