"""The triggers in `bsli status`: how each last stood, and which no run has judged."""

import duckdb

from bsli.catalog.pathogens import INFLUENZA
from bsli.trigger_rules import Trigger, read_triggers
from console.report import decided_runs
from console.report.triggers import TriggerWeek, load_triggers
from warehouse.schema.pathogen_schemas import cursors


def joint_triggers(con: duckdb.DuckDBPyConnection) -> list[TriggerWeek]:
    """Those of several pathogens or of none, in the newest week of any."""
    newest = decided_runs.weeks_of_any(con)[:1]
    return [
        one
        for pathogen, own in cursors(con)
        if pathogen == INFLUENZA and newest
        for one in load_triggers(own, newest[0])
        if one.is_joint
    ]


def _is_judged_as(trigger: Trigger, one: TriggerWeek) -> bool:
    # Not by its area's name, which the settings may give by a county or an id.
    if (one.name, one.state, one.area is None) != (trigger.name, trigger.place, trigger.area is None):
        return False
    if one.rule_key or trigger.rule_key:
        return one.rule_key == trigger.rule_key
    return all(
        getattr(one, name) == getattr(trigger, name) for name in ("measure", "on_from", "off_below", "off_after_weeks")
    )


def trigger_lines(con: duckdb.DuckDBPyConnection, written: object) -> list[str]:
    """Of every pathogen. `written` are those of the settings."""
    found = [(INFLUENZA, one) for one in joint_triggers(con)]
    for pathogen, own in cursors(con):
        [(week_end,)] = own.execute("SELECT max(week_end) FROM latest_decisions").fetchall()
        found += [(pathogen, one) for one in (load_triggers(own, week_end) if week_end else ()) if not one.is_joint]
    lines = [
        f"{one.name} ({one.subject(pathogen)}, {one.place}; {one.rule}): {one.sentence}" for pathogen, one in found
    ]
    sound, refusals = read_triggers(written)
    for new in sound:
        if not any(pathogen == new.kept_with and _is_judged_as(new, one) for pathogen, one in found):
            lines.append(f"{new.name}: no run has judged it as it is set now. See `bsli triggers`.")
    return [f"  {line}" for line in (*lines, *refusals)]
