"""Two holiday weeks of a live home: every release leads to calls, and nothing else to a run."""

from datetime import date, datetime, time

import pytest

from orchestration.launch import execute
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.intake import news
from orchestration.stages.intake.screening import known_nowcast
from tests.orchestration.defs.test_automation import tick
from tests.orchestration.defs.test_news import asked
from tests.orchestration.live_weeks import BEFORE, CHRISTMAS, NEW_YEAR, TABLES
from tests.support import bsli, new_home, query
from tests.warehouse.loopback import Reply
from warehouse import clock

NEWEST = "stream == 'hosp' and age == 0"


def email_of(home, folder):
    bsli("export", "--state", "CO", "--out", folder / "out", home=home)
    return next((folder / "out").glob("*.txt")).read_text(encoding="utf-8")


@pytest.fixture
def set_day(monkeypatch):
    def on(day):
        class OnThatDay(datetime):
            @classmethod
            def now(cls, tz=None):
                return datetime.combine(date.fromisoformat(day), time(), tz) + (datetime.now() - started)

        monkeypatch.setattr(clock, "datetime", OnThatDay)

    started = datetime.now()
    return on


@pytest.mark.parametrize(("back_on", "runs"), [("2025-12-18", [CHRISTMAS]), (NEW_YEAR, [])])
def test_a_missed_evening_is_made_up_for_until_the_next_friday(set_day, tmp_path, back_on, runs):
    set_day(back_on)
    assert tick(new_home(tmp_path), "friday_evening", f"{CHRISTMAS} 18:00") == runs


def test_each_release_of_two_holiday_weeks_leads_to_calls(server, release, set_day, tmp_path, monkeypatch):
    home = new_home(tmp_path / "home")

    def sensor(day, hour="07:00"):
        set_day(day)
        return asked(home, f"{day} {hour}")

    def run(day):
        """The week that has calls, the day they were made, and whether admissions are of the preliminary table."""
        set_day(day)
        execute(home, "weekly", date.fromisoformat(day), "if_needed")
        [calls] = query(home, "SELECT DISTINCT week_end, as_of FROM latest_decisions WHERE outcome = 'answer'")
        [(origin,)] = query(home, "SELECT DISTINCT origin FROM hosp JOIN snapshots USING (snapshot_id)")
        return *map(str, calls), "mpgq" in origin

    release(BEFORE, *TABLES, "pos", "preliminary")
    assert run(BEFORE) == ("2025-11-29", BEFORE, False)

    release(CHRISTMAS, "preliminary")
    assert sensor(CHRISTMAS, "12:00").startswith("Waiting for wastewater, ed, pos,")
    assert tick(home, "friday_evening", f"{CHRISTMAS} 18:00") == [CHRISTMAS]
    assert run(CHRISTMAS) == ("2025-12-06", CHRISTMAS, True)
    # Fetched on Friday, it is still Wednesday's print, and runs as low.
    assert set(known_nowcast(Run(home, load_settings(home), date(2025, 12, 12))).query(NEWEST)["is_preliminary"]) == {
        True
    }
    assert "preliminary, so likely too low" in email_of(home, tmp_path)
    assert "Nothing new" in sensor("2025-12-13")
    stored = "SELECT (SELECT count(*) FROM snapshots), count(*) FROM all_runs"
    before = query(home, stored)
    assert run("2025-12-13") == ("2025-12-06", CHRISTMAS, True) and query(home, stored) == before
    for day, tables in (("2025-12-15", ["ed"]), ("2025-12-16", ["wastewater", "pos"])):
        release(CHRISTMAS, *tables)
        assert sensor(day) == CHRISTMAS
        assert run(day) == ("2025-12-06", day, True)
    assert "from all that there is" in sensor("2025-12-17")

    release(NEW_YEAR, "preliminary", "ed")
    assert sensor(NEW_YEAR, "12:00").startswith("Waiting for wastewater, pos,")
    assert run(NEW_YEAR) == ("2025-12-13", NEW_YEAR, True)
    release(NEW_YEAR, "wastewater", "pos")
    assert sensor("2025-12-22") == NEW_YEAR
    assert run("2025-12-22") == ("2025-12-13", "2025-12-22", True)
    assert tick(home, "friday_evening", f"{NEW_YEAR} 18:00") == []
    with monkeypatch.context() as stalled:
        stalled.setattr(news, "LOOK_SECONDS", 0.3)
        stalled.setattr(server, "tamper", lambda request, reply: Reply(trickles="headers"))
        assert sensor("2025-12-22", "13:00").startswith("No answer came about hosp, h5,")
        assert tick(home, "friday_evening", f"{NEW_YEAR} 18:00") == [NEW_YEAR]
    release(NEW_YEAR, "final")
    assert sensor("2025-12-23") == NEW_YEAR
    assert run("2025-12-23") == ("2025-12-13", "2025-12-23", False)
    assert "from all that there is" in sensor("2025-12-23", "13:00")
