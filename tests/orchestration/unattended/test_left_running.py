"""Three Fridays under `bsli up`, with a typing error, a holiday and a power cut."""

import json
from datetime import date

import pytest

from orchestration.cli.services import free_port
from tests.dagster_client import asset_keys
from tests.orchestration.crashing import forked
from tests.orchestration.live_weeks import BEFORE, CHRISTMAS, NEW_YEAR, TABLES
from tests.orchestration.unattended.left_running import LeftRunning
from tests.support import bsli, new_home, query


@pytest.mark.long
def test_it_decides_every_week_and_tells_each_thing_once(release, webhook, mailbox, tmp_path):
    home = new_home(tmp_path / "home", f"{webhook.setting}\nheartbeat_url = '{webhook.url}'\n{mailbox.lines}")
    good = home.settings_file.read_text()
    release(BEFORE, *TABLES, "pos", "preliminary")
    forked("run", home=home, today=date.fromisoformat(BEFORE))
    assert (len(mailbox.letters), webhook.beats) == (1, 1)

    with LeftRunning(home, tmp_path) as up:
        up.move_to("2025-12-11 12:00")
        up.start()
        assert {"path": ["decisions"]} in asset_keys(up.dagster)
        assert "is in use" in bsli("up", *up.ports, home=home, fails=True)
        assert "already" in bsli("up", "--port", free_port(), "--dagster-port", free_port(), home=home, fails=True)
        home.settings_file.write_text(good.replace("[notify]", "[notify"))
        up.until(lambda: mailbox.saying("last good settings stay in force"), "word of the typing error")

        release(CHRISTMAS, "preliminary")
        # Dagster's scheduler wakes only once a real minute, so the sensor may have to make up for the evening.
        up.move_to("2025-12-13 00:30")
        [holiday] = up.until(lambda: mailbox.saying("week ending 6 Dec 2025 are published"), "the holiday's calls")
        assert "Missing this week" in holiday and "Emergency visits: the newest data is 1 week old" in holiday
        up.until(lambda: webhook.beats == 2, "the heartbeat")

        home.settings_file.write_text(good)
        up.until(lambda: mailbox.saying("settings are corrected") and up.is_idle(), "word of the correction")
        release(CHRISTMAS, "ed", "wastewater", "pos", "final", "h5")
        release(NEW_YEAR, *TABLES, "pos")
        up.move_to(f"{NEW_YEAR} 12:00")
        up.until(home.progress_file.exists, "the next run")
        up.cut_the_power()
        assert "STARTED" in up.runs()
        status = json.loads(forked("status", "--json", "--check", home=home, today=date(2025, 12, 19), code=1))
        assert ["cut off" in problem for problem in status["problems"]] == [True]

        up.start()
        up.until(lambda: mailbox.saying("week ending 13 Dec 2025 are published") and webhook.beats == 3, "the week")
        up.until(up.is_idle, "the runs to end")
        up.stop()

    assert up.runs().count("FAILURE") == 1
    assert query(home, "SELECT DISTINCT as_of::VARCHAR FROM latest_decisions") == [(NEW_YEAR,)]
    told = [letter["Subject"].strip().removeprefix("BSLI: ").split(";")[0] for letter in mailbox.letters]
    week = "a new week is published"
    assert told == [week, "the settings have a mistake", week, "recovered", "a run failed", week]
    assert "cut off" in mailbox.texts[-2] and "weekly works again" in mailbox.texts[-1]
    assert [body["week_end"] for body in webhook.of("week_published")] == ["2025-11-29", "2025-12-06", "2025-12-13"]
    assert "Healthy" in forked("status", "--check", home=home, today=date(2025, 12, 20))
    log = (home.logs / "bsli.log").read_text()
    assert log.count("Dagster: http") == 2 and "had been cut off" in log
    of_runs = (home.logs / "code-server.log").read_text()
    assert "RSV is not monitored" in of_runs and "Blocking asset check" not in of_runs
    assert not [path for path in home.logs.iterdir() if "s3cret" in path.read_text()]
