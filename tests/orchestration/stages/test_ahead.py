"""Areas, the peak and triggers in the pipeline, from week to week."""

import csv
import shutil
from datetime import date

import pytest

from bsli.ahead import areas, peak
from orchestration.launch import execute
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.ahead.trigger_news import announce_triggers
from orchestration.stages.area_forecasts import make_area_outlooks
from orchestration.stages.forecasts import make_outlook
from orchestration.stages.trigger_weeks import judge_triggers
from tests.support import bsli, new_home, query
from warehouse.home import Home
from warehouse.ingest.snapshots import store
from warehouse.store.database import kept_open, writing

TABLES = ("forecast_paths", "change_chances", "area_forecasts", "area_outlooks", "peak_forecasts", "peak_week_chances")


@pytest.fixture
def home(ahead_home, tmp_path):
    return Home(shutil.copytree(ahead_home.root, tmp_path / "home", symlinks=True))


def counts(home):
    return [query(home, f"SELECT count(DISTINCT week_end), count(DISTINCT as_of) FROM {name}")[0] for name in TABLES]


def test_every_week_has_every_table_and_a_rerun_stores_nothing_again(home):
    assert counts(home) == [(2, 2)] * len(TABLES)
    bsli("run", "--as-of", "2025-12-13", home=home)
    assert counts(home) == [(2, 2)] * len(TABLES)
    assert query(home, "SELECT DISTINCT area_id FROM area_forecasts WHERE area = 'Simulated area 2, GA'") == [
        ("13002",)
    ]
    sql = "SELECT count(*), count(chance_of_switching) FROM trigger_weeks WHERE is_current AND as_of = '2025-12-13'"
    assert query(home, sql) == [(4, 4)]


def test_a_triggers_chance_is_the_share_of_the_stored_paths(ahead_home):
    [(is_on, chance)] = query(
        ahead_home,
        "SELECT is_on, chance_of_switching FROM trigger_weeks WHERE name = 'Beds' ORDER BY as_of DESC LIMIT 1",
    )
    [(share,)] = query(
        ahead_home,
        "SELECT avg((greatest(week_1, week_2, week_3, week_4) / population * 1e5 >= 5)::INTEGER) FROM forecast_paths "
        "JOIN states USING (state) WHERE state = 'OH' AND target = 'admissions' AND as_of = '2025-12-12'",
    )
    assert not is_on and 0 < chance == share < 1


def test_a_failure_of_any_of_them_holds_up_neither_the_calls_nor_the_others(home, monkeypatch):
    def broken(*arguments):
        raise RuntimeError("out of luck")

    monkeypatch.setattr(areas, "project_areas", broken)
    monkeypatch.setattr(peak, "forecast_peak", broken)
    execute(home, "weekly", date(2025, 12, 19))
    assert query(home, "SELECT DISTINCT week_end FROM latest_decisions") == [(date(2025, 12, 13),)]
    failed = dict(query(home, "SELECT name, message FROM latest_checks WHERE NOT passed"))
    assert "out of luck" in failed["areas_were_forecast"] and "out of luck" in failed["peak_was_forecast"]
    sql = "SELECT is_on, chance_of_switching FROM trigger_weeks WHERE name = 'Schools' AND as_of = '2025-12-19'"
    assert query(home, sql) == [(False, None)]


def test_a_mistyped_trigger_is_refused_and_the_calls_go_out(home):
    with home.settings_file.open("a") as file:
        file.write('[[triggers]]\nname = "A"\nplace = "Goergia"\non_from = 1\n')
        file.write('[[triggers]]\nname = "B"\nplace = "GA"\narea = "Uper 3"\non_from = 1\n')
    assert "The calls are published" in bsli("run", home=home, fails=True)
    assert query(home, "SELECT is_on FROM trigger_weeks WHERE name = 'B' AND week_end = '2025-12-13'") == [(None,)]
    for said in (bsli("triggers", home=home, fails=True), bsli("status", home=home)):
        assert "Georgia (GA)" in said and "Upper 3 (a county in Simulated area 3, GA)" in said and "Schools" in said


def test_the_command_shows_the_past_weeks_of_a_trigger_that_no_run_has_seen(home):
    new_home(home.root, '[[triggers]]\nname = "New"\nplace = "CO"\non_from = 3\n', outlook=True)
    [(weeks, first)] = query(home, "SELECT count(*), min(week_end) FROM ed WHERE state = 'CO' AND ed_pct >= 3")
    said = bsli("triggers", home=home)
    assert f"on in {weeks} of" in said and f"{first} to" in said
    assert "New: no run has judged it" in bsli("status", home=home)


def test_the_webhook_hears_once_of_each_switch_whatever_is_revised_missing_or_undelivered(tmp_path, webhook):
    rule = '[[triggers]]\nname = "Masks"\nplace = "GA"\non_from = 2\n'
    home, series = new_home(tmp_path / "home", f"{rule}{webhook.setting}"), {}

    def release(day, is_reachable=True, **shares):
        """Georgia's values by the day of December that ends their week. Gives the trigger's row and the messages."""
        series.update(shares)
        with (path := tmp_path / f"{day}.csv").open("w", newline="") as file:
            rows = [(f"2025-{week[1:3]}-{week[3:]}", "GA", share) for week, share in series.items()]
            csv.writer(file).writerows([("week_end", "geography", "percent_visits_influenza"), *rows])
        with writing(home) as con:
            store(con, home, "ed", path, date.fromisoformat(day), str(path))
        new_home(
            home.root, rule + (webhook.setting if is_reachable else "[notify]\nwebhook_url = 'http://127.0.0.1:1'")
        )
        run = Run(home, load_settings(home), date.fromisoformat(day))
        webhook.bodies.clear()
        assert "failure" not in judge_triggers(run).details
        announce_triggers(run)
        with writing(home) as con:
            row = con.execute("SELECT is_on, since::VARCHAR FROM trigger_weeks ORDER BY as_of DESC").fetchone()
        return *row, [body["is_on"] for body in webhook.bodies]

    with kept_open(home):
        assert release("2025-11-07", w1025=1.5, w1101=1.7) == (False, "2025-10-25", [])
        assert release("2025-11-14", w1108=2.05) == (True, "2025-11-08", [True])
        assert release("2025-11-17", w1108=1.9) == (True, "2025-11-08", [])
        assert release("2025-11-21", w1115=2.3) == (True, "2025-11-08", [])
        assert release("2025-11-28", w1122="") == (None, None, [])
        assert release("2025-12-05", w1129=2.2) == (True, "2025-11-08", [])
        assert release("2025-12-12", is_reachable=False, w1206=1.6) == (False, "2025-12-06", [])
        assert release("2025-12-15", w1206=2.01) == (False, "2025-12-06", [False])


def test_a_likely_switch_is_told_once(home, webhook):
    with home.settings_file.open("a") as file:
        file.write(webhook.setting)
    told = []
    for chance in (0.4, 0.6, 0.3, 0.9):
        with writing(home) as con:
            con.execute("UPDATE trigger_weeks SET chance_of_switching = ? WHERE name = 'Schools'", [chance])
        announce_triggers(Run(home, load_settings(home), date(2025, 12, 12)))
        told.append(sum(body["name"] == "Schools" and body["event"] == "trigger_likely" for body in webhook.bodies))
    assert told == [0, 1, 1, 1]


def test_areas_whose_week_is_not_out_yet_have_an_estimate_and_chances(home):
    run, week = Run(home, load_settings(home), date(2025, 12, 12), "if_needed", memo={}), date(2025, 12, 13)
    make_outlook(run, week)
    assert "failure" not in make_area_outlooks(run, week).details
    outlooks = query(home, "SELECT count(*) FROM area_outlooks WHERE week_end = '2025-12-06'")[0][0]
    with writing(home) as con:
        sql = f"SELECT count(*), max(last_known_week) FROM area_estimates WHERE week_end = '{week}'"
        assert con.execute(sql).fetchall() == [(11 * outlooks, date(2025, 12, 6))]
        sql = f"SELECT count(chance_of_rise), count(chance_of_fall) FROM area_outlooks WHERE week_end = '{week}'"
        assert con.execute(sql).fetchall() == [(outlooks, outlooks)]
