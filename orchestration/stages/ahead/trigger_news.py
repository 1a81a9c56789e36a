"""Telling of a trigger that has switched, or is likely to."""

from dataclasses import asdict
from datetime import date

from bsli.ahead.area_names import stored_as
from bsli.catalog.measures import LIKELY_FROM
from bsli.catalog.pathogens import INFLUENZA, Pathogen
from console.report.query import Row, rows
from console.report.triggers import TriggerWeek
from orchestration.messages.channels import is_anyone_told
from orchestration.messages.events import Event
from orchestration.run import Run
from orchestration.stages.ahead.area_screening import areas_in
from orchestration.stages.ahead.other_runs import run_of
from warehouse.schema.table import read_sql
from warehouse.store import triggers

_TITLES = {
    "on": "is on",
    "off": "is off",
    "likely_on": "is likely to switch on",
    "likely_off": "is likely to switch off",
}


def _renamed_areas(run: Run) -> list[dict[str, str | None]]:
    with run.database() as con:
        notified = triggers.notified_areas(con)
    return [
        {"state": state, "area": name, "area_id": area_id, "today": area.name}
        for state, name, area_id in notified
        if (area := stored_as(areas_in(run, state), name, area_id)) and area.name != name
    ]


def _title(one: TriggerWeek, news: str) -> str:
    if one.is_by_the_calendar and news.startswith("likely"):
        return f"will soon switch {news.removeprefix('likely_')}"
    if one.is_on is not None:
        return _TITLES[news]
    if news == "likely_on" and one.is_likely_on:
        return "has no value this week, but would likely be on"
    return f"has no value this week, and {_TITLES[news]}"


def _event(row: Row, pathogen: Pathogen) -> Event:
    one = TriggerWeek.of(row)
    about = f"{one.subject(pathogen)}, {one.place}, week ending {one.week_end}"
    text = f"The trigger “{one.name}” {_title(one, row.news)} ({about}). It is {one.sentence}"
    details = {name: str(value) if isinstance(value, date) else value for name, value in asdict(one).items()}
    name = "trigger_likely" if row.news.startswith("likely") else "trigger_switched"
    return Event(name, text, details | {"pathogen": one.pathogen_name(pathogen)})


def _announce(run: Run, *, are_joint: bool) -> int:
    renamed = _renamed_areas(run)
    with run.database() as con:
        sql = read_sql("trigger_news")
        news = rows(con, sql, day=run.as_of, week=run.week_end, likely=LIKELY_FROM, renamed=renamed, joint=are_joint)
    news.sort(key=lambda row: row.news.startswith("likely"))
    run.tell([_event(row, run.home.pathogen) for row in news])
    with run.database() as con:
        for row in news:
            sql = "INSERT INTO notified_triggers SELECT count(*) + 1, ?, ?, ?, ?, ?, ? FROM notified_triggers"
            con.execute(sql, [row.week_end, row.state, row.name, row.area, row.news, row.area_id])
    return len(news)


def announce_triggers(run: Run) -> int:
    """Each piece of news once, and switches first. Every pathogen tells of joint rules, as it may be the only one."""
    if not is_anyone_told(run.settings):
        return 0
    with run.database() as con:
        has_joint = triggers.has_joint_rows(con)
    return _announce(run, are_joint=False) + (_announce(run_of(run, INFLUENZA), are_joint=True) if has_joint else 0)
