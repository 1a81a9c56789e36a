"""Storing how each trigger stood, and what the webhook was told of it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date

import duckdb

from warehouse.schema.ahead_tables import TRIGGER_WEEKS
from warehouse.store.database import insert_row
from warehouse.transactions import transaction

RULE = ("state", "area", "measure", "on_from", "off_below", "off_after_weeks")
"""A trigger keeps its record when it or its area is renamed, and starts a new one when any of these changes.
Where it has a `rule_key`, that stands for all but the first two."""


@dataclass(frozen=True)
class KnownWeek:
    """A row of `trigger_weeks` in which it was known."""

    week_end: date
    is_on: bool
    since: date
    value: float | None
    area: str | None
    area_id: str | None


def known_weeks(
    con: duckdb.DuckDBPyConnection, rule: Mapping[str, object], day: date, week_end: date
) -> list[KnownWeek]:
    """The rule's rows, newest first. They are of every area of its state, since an area can change its name."""
    names = ["state", "rule_key"] if rule.get("rule_key") else [*(name for name in RULE if name != "area"), "rule_key"]
    found = con.execute(
        f"SELECT {', '.join(one.name for one in fields(KnownWeek))} FROM trigger_weeks "
        f"WHERE {' AND '.join(f'{name} IS NOT DISTINCT FROM ${name}' for name in names)} AND is_on IS NOT NULL "
        "AND as_of <= $day AND week_end <= $week ORDER BY week_end DESC, as_of DESC",
        {name: rule.get(name) for name in names} | {"day": day, "week": week_end},
    ).fetchall()
    return [KnownWeek(*row) for row in found]


def notified_areas(con: duckdb.DuckDBPyConnection) -> list[tuple[str, str, str | None]]:
    """The state, name and id of each area of which the webhook was told."""
    return con.execute("SELECT DISTINCT state, area, area_id FROM notified_triggers WHERE area IS NOT NULL").fetchall()


def has_joint_rows(con: duckdb.DuckDBPyConnection) -> bool:
    return bool(con.execute("FROM main.trigger_weeks WHERE is_joint LIMIT 1").fetchall())


def save(
    con: duckdb.DuckDBPyConnection, rows: list[dict[str, object]], day: date, week_end: date, *, are_joint: bool = False
) -> None:
    """A past week that has rows keeps them, once a later week has any. Joint rules and others leave each other be."""
    week = {"day": day, "week": week_end}
    own = "is_joint" if are_joint else "is_joint IS NOT TRUE"
    sql = f"SELECT bool_or(week_end = $week), bool_or(as_of > $day) FROM trigger_weeks WHERE {own}"
    if all(con.execute(sql, week).fetchall()[0]):
        return
    made = {"as_of": day, "week_end": week_end, "is_current": True, "is_joint": are_joint}
    with transaction(con):
        con.execute(f"DELETE FROM trigger_weeks WHERE as_of = $day AND week_end = $week AND {own}", week)
        con.execute(
            f"UPDATE trigger_weeks SET is_current = false WHERE week_end = ? AND is_current AND {own}", [week_end]
        )
        for row in rows:
            insert_row(con, TRIGGER_WEEKS.name, {one.name: row.get(one.name) for one in TRIGGER_WEEKS.columns} | made)
