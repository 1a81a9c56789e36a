"""Triggers of several pathogens, from the releases to their rows, their words and their messages."""

from datetime import date, timedelta

import pytest

from bsli.catalog.pathogens import PATHOGENS
from console.report import decided_runs
from console.report.triggers import Triggers
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages import trigger_weeks
from orchestration.stages.ahead.trigger_news import announce_triggers
from tests.support import new_home
from warehouse.ingest.snapshots import store
from warehouse.store.database import writing

SUM = "pathogen = 'combined'\non_from = 3"
ANY = "any_of = [{ pathogen = 'rsv', on_from = 0.3 }, { pathogen = 'covid', on_from = 3 }]\noff_after_weeks = 2"
QUIET = (1.0, 0.8, 0.2)


def week(number):
    return date(2025, 12, 6) + timedelta(weeks=number)


@pytest.fixture
def judge(tmp_path, webhook, monkeypatch):
    """`judge(rule, *weeks)` is the trigger as a reader finds it, after visits for influenza, COVID-19 and RSV."""
    monkeypatch.setattr(decided_runs, "weeks_of_any", lambda con: [week(number) for number in range(9)])

    def judged(rule, *weeks, pathogens=tuple(PATHOGENS)):
        written = f"[[triggers]]\nname = 'Masks'\nplace = 'VT'\n{rule}\n{webhook.setting}"
        home, day = new_home(tmp_path / "home", written, pathogens=pathogens), week(len(weeks) - 1) + timedelta(days=6)
        lines = ["week_end,geography,county,percent_visits_influenza,percent_visits_covid,percent_visits_rsv"]
        lines += [f"{week(n)},VT,All,{','.join(map(str, row))}" for n, row in enumerate([QUIET, *weeks], start=-1)]
        (path := tmp_path / f"{day}.csv").write_text("\n".join(lines))
        runs = [Run(own, load_settings(own), day, memo={}) for own in map(home.of, pathogens)]
        for run in runs:
            with run.database() as con:
                store(con, run.home, "ed", path, day, str(path), is_partial=True)
        trigger_weeks.judge_joint_triggers(runs[-1])
        trigger_weeks.judge_triggers(runs[0])
        for run in runs:
            announce_triggers(run)
        with writing(home) as con:
            found = Triggers.load(con, runs[0].week_end)
        assert found.problems == []
        [(pathogen, one)] = found.found
        assert pathogen == home.pathogen
        return one

    return judged


def test_a_sum_switches_after_a_gap_by_its_known_parts_and_is_told_once(judge, webhook):
    flu = PATHOGENS["influenza"]
    first = judge(SUM, QUIET)
    assert (first.value, first.switched, first.subject(flu)) == (2, None, "the three viruses together")
    assert first.lines(flu) == [("combined", "ed_pct", 3)]
    late = judge(SUM, QUIET, (1.5, 0.8, ""))
    assert (late.is_on, late.value, late.now, late.last_value) == (None, None, "", 2)
    assert late.note == "For RSV, this week's value of emergency visits was not reported."
    on = judge(SUM, QUIET, (1.9, 0.9, 0.2), (2.2, 0.9, ""))
    assert (on.switched, on.since, on.value, on.now) == ("on", week(1), None, "3.1% of emergency visits or more")
    assert [(body["event"], body["pathogen"]) for body in webhook.bodies] == [("trigger_switched", "combined")]


def test_any_of_is_judged_in_a_home_that_does_not_monitor_influenza(judge, webhook):
    flu, one = PATHOGENS["influenza"], judge(ANY, (1, 0.8, 0.41), pathogens=("covid", "rsv"))
    assert (one.switched, one.subject(flu), one.now) == ("on", "RSV or COVID-19", "RSV at 0.41% of emergency visits")
    assert one.rule == "on from RSV at 0.3% or COVID-19 at 3% of emergency visits; off after 2 weeks with none"
    assert one.lines(flu) == [("rsv", "ed_pct", 0.3), ("covid", "ed_pct", 3)]
    assert [(body["pathogen"], body["value"], body["on_from"]) for body in webhook.bodies] == [("rsv", 0.41, 0.3)]


def test_a_pathogen_that_is_not_monitored_is_unknown_and_not_zero(judge):
    one = judge(SUM, QUIET, pathogens=("covid",))
    assert (one.is_on, one.note) == (None, "For influenza and RSV, nothing is monitored in this home.")


def test_a_season_that_began_long_ago_is_on_but_has_not_switched(judge):
    flu, one = PATHOGENS["influenza"], judge("always_on = ['11-01', '12-20']", QUIET, pathogens=("influenza",))
    assert (one.is_on, one.switched, one.subject(flu), one.lines(flu)) == (True, None, "the calendar", [])
    assert (one.rule, one.now) == ("on from 1 Nov to 20 Dec", "in its fixed season, to 20 Dec")
    assert one.chance == "certain to switch off"


def test_a_row_without_the_newer_columns_is_still_its_record(judge, webhook, tmp_path):
    rule, alone = "on_from = 1.5\noff_below = 1.1", {"pathogens": ("influenza",)}
    assert judge(rule, (1.5, 1, 1), **alone).switched == "on"
    with writing(new_home(tmp_path / "home")) as con:
        con.execute("UPDATE trigger_weeks SET on_after_weeks = NULL, is_joint = NULL, is_first_known = NULL")
    # By the revised values alone it would be off.
    one = judge(rule, (1.4, 1, 1), (1.3, 1, 1), **alone)
    assert (one.is_on, one.switched, len(webhook.bodies)) == (True, None, 1)
