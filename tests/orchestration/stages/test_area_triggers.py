"""Triggers on areas whose names are shared or change and whose values slip, and triggers without a value."""

import csv
from datetime import date, timedelta

import pandas as pd
import pytest

from bsli.catalog.outlook import AREA_LEVELS, HORIZONS, PATH_WEEKS
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages import trigger_weeks
from orchestration.stages.ahead.trigger_news import announce_triggers
from orchestration.stages.area_forecasts import known_areas
from orchestration.stages.series import no_value_is_suspect
from tests.support import new_home
from warehouse.ingest.snapshots import store
from warehouse.schema.ahead_tables import AREA_ESTIMATES, AREA_FORECASTS, FORECAST_PATHS
from warehouse.schema.table import read_sql
from warehouse.store import checks, forecasts, suspect_values
from warehouse.store.database import kept_open, writing

OLD, NEW = "Elm (Oak), VT", "Elm Valley, VT"
FIRST = date(2025, 8, 2)
QUIET = [1.0, 1.04, 0.98, 1.02, 1.06, 1.0, 1.03, 1.08, 1.05, 1.1, 1.07, 1.12]
HEADER = ("week_end", "geography", "county", "hsa", "hsa_counties", "hsa_nci_id", "percent_visits_influenza")


def week(number):
    """Counted from the first after the quiet ones."""
    return FIRST + timedelta(weeks=len(QUIET) + number)


class Department:
    def __init__(self, folder, webhook):
        self.folder, self.webhook, self.count = folder, webhook, 0
        self.watch("7")

    def watch(self, area, rule="on_from = 2", outlook=False):
        where = f"area = '{area}'" if area else ""
        written = f"[[triggers]]\nname = 'Masks'\nplace = 'VT'\n{where}\n{rule}\n"
        self.home = new_home(self.folder / "home", written + self.webhook.setting, outlook=outlook)

    def store(self, stream, rows, day):
        self.count += 1
        with (path := self.folder / f"{self.count}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        with writing(self.home) as con:
            store(con, self.home, stream, path, day, str(path), is_partial=True)

    def release(self, *shares, name=OLD, renamed_from=0, later=0, state=1.2):
        """Area 7's values after the quiet weeks, and a run. Before the week `renamed_from` it has its old name."""
        rows = [HEADER]
        for number, share in enumerate([*QUIET, *shares]):
            day, called = FIRST + timedelta(weeks=number), name if number >= renamed_from else OLD
            rows.append((day, "VT", "All", "All", "All", "All", state if number >= len(QUIET) else 1.05))
            rows.append((day, "VT", "Oak", "Oak, VT - Ash, VT", "Ash, Oak", 8, 0.9))
            rows += [(day, "VT", "Elm", called, "Elm", 7, share)] if name else []
        self.store("ed", rows, day + timedelta(days=6 + later))
        return self.judge(day + timedelta(days=6 + later))

    def judge(self, day):
        self.run = Run(self.home, load_settings(self.home), day, memo={})
        self.webhook.bodies.clear()
        self.check = no_value_is_suspect(self.run)
        with writing(self.home) as con:
            checks.record(con, "no_value_is_suspect", day, self.check, is_blocking=False)
        assert "failure" not in trigger_weeks.judge_triggers(self.run).details
        announce_triggers(self.run)
        self.told = [body["is_on"] for body in self.webhook.bodies]
        return self.row("is_on")[0]

    def foresee(self, table, rows):
        """Stores these as the outlook of the last run's week, and judges that week again."""
        with writing(self.home) as con:
            made = rows.assign(state="VT", week_end=self.run.week_end)
            forecasts.save(con, made, self.run.as_of, self.run.week_end, table)
        self.judge(self.run.as_of)

    def sql(self, text):
        with writing(self.home) as con:
            return con.execute(text).fetchall()

    def row(self, columns):
        return self.sql(f"SELECT {columns} FROM trigger_weeks ORDER BY as_of DESC")[0]


@pytest.fixture
def team(tmp_path, webhook):
    department = Department(tmp_path, webhook)
    # As in a weekly run. Opening the database for each statement would take most of a test's time.
    with kept_open(department.home):
        yield department


LAST = "last_known_week, last_is_on, last_value"


def test_a_name_that_fits_two_areas_is_refused_and_both_are_named(team):
    team.watch("Oak")
    assert team.release(2.5) is None and team.row(LAST) == (None, None, None)
    refusal = trigger_weeks.triggers_were_judged(team.run).message
    assert f'"{OLD}" (id 7' in refusal and '"Oak, VT - Ash, VT" (id 8' in refusal


def test_a_slipped_decimal_switches_nothing_and_is_listed_until_it_is_corrected(team):
    assert team.release(12.0) is None and team.told == []
    assert team.row(f"{LAST}, value") == (week(-1), False, 1.12, None) and "suspect" in team.row("note")[0]
    assert known_areas(team.run, week(0)).shares[0, -2:].tolist() == pytest.approx([1.12, float("nan")], nan_ok=True)
    [(name, reason, _)] = team.sql(read_sql("status_suspects"))
    assert name == f"ed-VT-7-{week(0)}" and OLD in reason and f"bsli accept {name}" in team.check.message
    assert team.release(1.2, later=1) is False and team.check.passed and not team.sql("FROM latest_suspect_values")


@pytest.mark.parametrize("has_history", [True, False])
def test_a_slip_is_found_in_a_file_of_only_the_last_weeks(team, has_history):
    if has_history:
        team.release(1.2)
    rows = [HEADER]
    for number, share in [(0, 1.2), (1, 13)][has_history:]:
        rows += [
            (week(number), "VT", "All", "All", "All", "All", 1.2),
            (week(number), "VT", "Elm", NEW, "Elm", 7, share),
        ]
    team.store("ed", rows, day := week(1) + timedelta(days=6))
    assert team.judge(day) is None and team.row(LAST) == (week(0), False, 1.2)
    assert "suspect" in team.row("note")[0]


def test_a_false_zero_leaves_a_trigger_on_until_a_person_accepts_it(team):
    assert team.release(2.1) is True
    assert team.release(2.1, 0) is None and team.told == [] and team.row(LAST) == (week(0), True, 2.1)
    with writing(team.home) as con:
        assert suspect_values.is_suspect_id(name := f"ed-VT-7-{week(1)}") and suspect_values.accept(con, name)
    assert team.judge(team.run.as_of) is False and team.told == [False]


def test_a_leap_that_the_next_weeks_release_repeats_counts(team):
    team.release(12.0)
    team.release(12.1, later=7)
    assert team.row(LAST) == (week(0), True, 12.1)


@pytest.mark.parametrize(
    ("given", "renamed_from", "has_ids"), [("7", 0, True), (OLD, 0, False), ("Elm", len(QUIET) + 1, False)]
)
def test_a_trigger_keeps_its_record_and_its_messages_when_its_area_is_renamed(team, given, renamed_from, has_ids):
    team.watch(given, "on_from = 2\noff_below = 1.5")
    assert team.release(2.05) is True and team.told == [True]
    if not has_ids:
        team.sql("UPDATE trigger_weeks SET area_id = NULL; UPDATE notified_triggers SET area_id = NULL")
    # The revision would never have switched it on, so only its record keeps it so.
    assert team.release(1.9, 1.8, name=NEW, renamed_from=renamed_from) is True and team.told == []
    assert team.row("area, since") == (NEW, week(0)) and len(known_areas(team.run, week(1)).names) == 2
    assert team.release(1.9, 1.8, 1.3, name="Third name, VT") is False and team.told == [False]


def test_a_trigger_says_how_it_last_stood_when_its_area_is_silent_or_gone_or_judging_fails(team, monkeypatch):
    team.watch("Elm")
    team.release(2.5)
    assert team.release(2.5, "") is None
    assert team.row(f"{LAST}, note") == (week(0), True, 2.5, "This week's value of emergency visits was not reported.")
    assert team.release(2.5, "", "", name=None) is None
    assert team.row(f"{LAST}, note") == (week(0), True, 2.5, "VT has no area 'Elm'.")
    monkeypatch.setattr(trigger_weeks, "follow", lambda *_: 1 / 0)
    assert team.release(2.5, "", "", 2.6) is None
    assert team.row(f"{LAST}, note") == (week(0), True, 2.5, "Judging it failed.")


def test_a_states_trigger_says_whether_its_value_is_suspect_or_from_too_few_hospitals(team):
    team.watch(None)
    assert team.release(1.2, state=12) is None and f"suspect (ed-VT-{week(0)})" in team.row("note")[0]
    assert team.row(LAST) == (week(-1), False, 1.05)
    team.watch(None, "measure = 'admissions_per_100k'\non_from = 2")
    header = "weekendingdate", "jurisdiction", "totalconfflunewadm", "totalconfflunewadmperchosprep"
    team.store("hosp", [header, (week(-1), "VT", 30, 95), (week(0), "VT", 20, 30)], team.run.as_of)
    assert team.judge(team.run.as_of) is None
    assert team.row("last_known_week, last_is_on, note") == (week(-1), True, "Too few hospitals reported this week.")


CHANCES = "is_on, value, chance_on, chance_of_switching"


def test_a_state_without_a_value_has_chances_by_its_paths_and_the_webhook_hears_once(team):
    team.watch(None, outlook=True)
    team.release(1.2, state="")
    assert team.row(CHANCES) == (None, None, None, None) and team.told == []
    paths = [[0.9, 2, 2, 2, 2], [2, 2, 2, 2, 0.5], [2.5, 3, 3, 0.5, 3], [3, 3, 3, 3, 3]]
    for level, chances, title in [
        (2, (0.75, 1), "but would likely be on"),
        (1, (0.75, 0.75), "and is likely to switch off"),
        (3, (0.25, 0.5), "and is likely to switch on"),
    ]:
        team.watch(None, f"on_from = {level}", outlook=True)
        team.foresee(FORECAST_PATHS, pd.DataFrame(paths, columns=PATH_WEEKS).assign(target="ed_pct", path=range(4)))
        assert team.row(CHANCES) == (None, None, *chances)
        [body] = team.webhook.bodies
        assert (body["event"], body["is_on"], body["since"]) == ("trigger_likely", None, None)
        assert (body["chance_on"], body["last_known_week"]) == (chances[0], str(week(-1)))
        assert f"has no value this week, {title}" in body["text"]
    assert team.judge(team.run.as_of) is None and team.told == []


def test_an_area_without_a_value_has_chances_only_with_an_estimate(team):
    team.watch("7", outlook=True)
    team.release("")
    levels = pd.DataFrame({"area": OLD, "quantile_level": AREA_LEVELS})
    ahead = levels.merge(pd.DataFrame({"horizon": HORIZONS}), how="cross")
    team.foresee(AREA_FORECASTS, ahead.assign(value=1.0, target_end_date=week(1)))
    assert team.row(CHANCES) == (None, None, None, None)
    # Its upper quartile is the trigger's level.
    team.foresee(AREA_ESTIMATES, levels.assign(value=levels["quantile_level"] + 1.25, last_known_week=week(-1)))
    assert team.row(CHANCES) == (None, None, *[pytest.approx(0.25, abs=0.01)] * 2)
