"""What `bsli up` looks after, and the settings that stay in force."""

import json
import shutil
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime, timedelta
from types import SimpleNamespace

import dagster as dg
import httpx
import pytest

from orchestration.cli import service_logs, services
from orchestration.cli.doorbell import Doorbell
from orchestration.cli.services import free_port
from orchestration.definitions import build_definitions
from orchestration.defs.automation import late_release
from orchestration.defs.resources import HomeResource
from orchestration.instance import open_instance
from orchestration.messages.events import Event
from orchestration.messages.outbox import tell
from orchestration.settings import settings_in_force
from orchestration.unattended.run_ends import EndedRun, conclude
from orchestration.unattended.watch import Watch
from tests.orchestration.defs.test_automation import tick
from tests.support import bsli, new_home, wait_for
from warehouse import clock, troubles
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.own_states import own_states
from warehouse.store.database import writing
from warehouse.store.publish import publish


@pytest.fixture
def at(monkeypatch):
    def move(moment):
        now = datetime.fromisoformat(moment) if isinstance(moment, str) else clock.now() + moment
        monkeypatch.setattr(clock, "now", lambda: now)
        monkeypatch.setattr(clock, "today", now.date)

    return move


@pytest.mark.parametrize("mistake", ["states = ['GA'", "state = ['GA']", "states = ['Gorgia']", "seed = 'x'", "\0\0\0"])
def test_after_a_mistake_the_last_good_settings_hold_and_that_is_said_once(tmp_path, webhook, at, mistake):
    home = new_home(tmp_path, f"states = ['CO']\n{webhook.setting}")
    watch = Watch(home, print)
    watch.look()
    assert stat.S_IMODE(home.last_good_settings.stat().st_mode) == 0o600
    home.settings_file.write_text(mistake)
    for one in (watch, watch, Watch(home, print)):
        at(timedelta(minutes=1))
        one.look()
    assert settings_in_force(home).states == own_states(home) == ("CO",)
    assert [body["event"] for body in webhook.bodies] == ["settings_refused"]
    new_home(tmp_path, f"states = ['WA']\n{webhook.setting}")
    assert own_states(home) == ("WA",)
    at(timedelta(minutes=1))
    watch.look()
    assert [body["event"] for body in webhook.bodies[1:]] == ["recovered"]


def test_with_no_good_settings_ever_the_schedule_still_makes_a_run_which_says_why(tmp_path):
    home = new_home(tmp_path, "state = 'GA'")
    with pytest.raises(UserError, match="state: there is no such setting"):
        settings_in_force(home)
    home.source_file.write_text("damaged")
    assert tick(home, "friday_evening", "2025-12-19 18:00") == ["2025-12-19"]


def test_status_fails_on_a_mistake_in_the_settings_and_gives_the_facts_as_json(own_home):
    own_home.settings_file.write_text("state = 'GA'")
    assert "last good settings stay in force" in bsli("status", home=own_home, fails=True)
    facts, _ = json.JSONDecoder().raw_decode(bsli("status", "--json", home=own_home))
    assert (facts["is_healthy"], facts["is_late"], facts["last_run"]["has_failed"]) == (False, True, False)
    week = facts["pathogens"]["influenza"]["week"]
    assert (week["week_end"], week["answers"] + week["abstentions"]) == ("2025-12-06", 51)
    assert json.loads(bsli("status", "--json", home=Home(own_home.root / "none")))["is_healthy"] is False


def test_status_leaves_out_another_states_suspect_value(own_home):
    with writing(own_home) as con:
        con.execute(
            "UPDATE checks SET passed = false, message = 'Ohio looks wrong.' WHERE name = 'no_value_is_suspect'"
        )
        con.execute(
            "INSERT INTO suspect_values BY NAME SELECT DATE '2025-12-12' AS as_of, 'id' AS suspect_id, 'ed' AS stream, "
            "'OH' AS state, DATE '2025-12-06' AS first_week, first_week AS week_end, 0 AS value, 'Ohio is 0.' AS reason"
        )
        publish(own_home, con)
    said = [bsli("status", home=new_home(own_home.root, f"states = ['{state}']")) for state in ("OH", "GA")]
    assert [one.count("Ohio") for one in said] == [2, 0]


def test_each_missed_week_is_told_once_unless_a_failure_of_that_week_has_said_why(own_home, webhook, at):
    at("2025-12-18 12:00")
    watch = Watch(new_home(own_home.root, webhook.setting), print)
    for moment in ("2025-12-19 23:00", "2025-12-20 12:00", "2025-12-20 12:30"):
        at(moment)
        watch.look()
    assert webhook.bodies == []
    for moment in ("2025-12-20 13:00", "2025-12-21 12:00", "2025-12-26 23:00"):
        at(moment)
        watch.look()
    assert [(body["event"], "2025-12-13 are late" in body["text"]) for body in webhook.bodies] == [("week_late", True)]
    conclude(own_home, EndedRun("weekly", clock.today(), clock.now(), "It broke."), print)
    for moment in ("2025-12-27 12:00", "2026-01-03 12:00"):
        at(moment)
        watch.look()
    assert [body["event"] for body in webhook.bodies] == ["week_late", "run_failed", "week_late"]
    assert "3 weeks behind" in webhook.bodies[-1]["text"] and "It broke." in webhook.bodies[-1]["text"]


def test_a_new_cause_is_news_and_a_past_week_that_works_is_no_recovery(tmp_path, webhook):
    home, day = new_home(tmp_path, webhook.setting), clock.today()
    runs = [(0, "No file a1b2."), (0, "No file c3d4."), (0, "No room."), (0, "No file e5."), (7, None), (0, None)]
    told = []
    for days_back, cause in runs:
        conclude(home, EndedRun("weekly", day - timedelta(days=days_back), clock.now(), cause), print)
        told.append(len(webhook.bodies))
    assert told == [1, 1, 2, 2, 2, 3]


def test_a_disk_that_fills_is_told_of_before_it_is_full(tmp_path, webhook, at, monkeypatch):
    watch, told = Watch(new_home(tmp_path, webhook.setting), print), []
    for megabytes in (5000, 200, 100, 400, 200, 5000):
        monkeypatch.setattr(shutil, "disk_usage", lambda _, free=megabytes * 2**20: SimpleNamespace(free=free))
        at(timedelta(minutes=1))
        watch.look()
        told.append(len(webhook.bodies))
    assert told == [0, 1, 1, 1, 1, 2]


def test_a_runs_events_are_left_to_its_own_message_but_a_failed_delivery_is_tried_again(tmp_path, webhook, at):
    home = new_home(tmp_path, f"{webhook.setting}\nformat = 'slack'")
    at("2025-12-12 23:00")
    watch = Watch(home, print, has_the_daemon=False)

    def told_after(minutes):
        at(timedelta(minutes=minutes))
        watch.look()
        return len(webhook.bodies)

    tell(home, settings_in_force(home), [Event("new_alert", "One.")], print, more_may_come=True)
    assert [told_after(11), told_after(50)] == [0, 1]
    webhook.refuses = {"new_alert"}
    tell(home, settings_in_force(home), [Event("new_alert", "Two.")], print)
    webhook.refuses = set()
    assert told_after(11) == 2


def test_services_that_stop_again_and_again_are_told_of_once(tmp_path, webhook, at):
    home = new_home(tmp_path, webhook.setting)
    for _ in range(3):
        at(timedelta(minutes=1))
        (watch := Watch(home, print)).look()
        watch.tell_that_it_stopped("The console stopped.")
    at(timedelta(minutes=11))
    watch.look()
    assert [body["event"] for body in webhook.bodies] == ["service_stopped", "recovered"]


def test_at_the_start_dead_runs_are_closed_and_the_weekly_one_is_made_again(own_home):
    with open_instance(own_home) as instance:
        for job in ("an_operators_own", "weekly"):
            tags = {"dagster/partition": "2025-12-19"}
            instance.add_run(dg.DagsterRun(job, status=dg.DagsterRunStatus.STARTED, tags=tags))
    Watch(own_home, print).prepare()
    with open_instance(own_home) as instance:
        assert [run.status.name for run in instance.get_runs(limit=2)] == ["FAILURE", "STARTED"]
        resources, definitions = {"home": HomeResource(path=str(own_home.root))}, build_definitions(own_home)
        again = late_release(dg.build_sensor_context(instance, resources=resources, definitions=definitions))
    assert again.partition_key == "2025-12-19" and again.run_key.startswith("again")
    assert "cut off" in troubles.find(own_home, "job-weekly").text


def test_the_services_are_stopped_also_when_the_terminal_is_gone(tmp_path, monkeypatch):
    def gone(message):
        raise BrokenPipeError

    stopped = []
    monkeypatch.setattr(services, "stop_all", stopped.append)
    with services.Services(Home(tmp_path), "127.0.0.1", free_port(), free_port(), gone):
        raise KeyboardInterrupt
    assert stopped == [[]] and "Stopping." in (tmp_path / "logs" / "bsli.log").read_text()


def test_dagsters_ui_starts_for_a_visitor_and_stops_when_it_is_left_alone(tmp_path, monkeypatch):
    server = [sys.executable, "-m", "http.server", "--bind", "127.0.0.1"]
    monkeypatch.setattr(services, "_commands", lambda host, console, ui, code: {"dagster-webserver": ["", str(ui)]})
    monkeypatch.setattr(services, "_script", lambda name: server)
    own, watch = (
        services.Services(Home(tmp_path), "127.0.0.1", 1, port := free_port(), print),
        Watch(Home(tmp_path), print),
    )
    with own, closing(Doorbell(port, own._ui_port)) as bell, ThreadPoolExecutor() as pool:
        assert services._listens("127.0.0.1", port)
        own._look_after(watch, bell)
        assert not own.running
        visit = pool.submit(httpx.get, f"http://127.0.0.1:{port}/", trust_env=False, timeout=120)
        wait_for(lambda: own._look_after(watch, bell) or visit.done(), "the page")
        assert "logs/" in visit.result().text and own.running
        monkeypatch.setattr(services, "_UI_IDLE_SECONDS", 0.1)
        wait_for(lambda: own._look_after(watch, bell) or not own.running, "it to stop")


def test_a_log_outlasts_a_restart_and_never_outgrows_its_files(tmp_path, monkeypatch):
    monkeypatch.setattr(service_logs, "LOG_BYTES", 200)
    for start in range(20):
        log = service_logs.ServiceLog(tmp_path / "one.log")
        log.write(f"start {start} of 100%s")
        log.close()
    kept = "".join(path.read_text() for path in sorted(tmp_path.iterdir(), reverse=True))
    assert [line.split()[3] for line in kept.splitlines()] == [str(start) for start in range(20)]
    for _ in range(100):
        log.write("more")
    assert len(list(tmp_path.iterdir())) == 5 and all(path.stat().st_size <= 200 for path in tmp_path.iterdir())
