"""The state of a home, in words."""

from collections.abc import Collection
from textwrap import indent

import duckdb

from console.report.own_warnings import failed_checks, suspect_values
from orchestration.cli.status_triggers import trigger_lines
from orchestration.unattended.health import Health
from warehouse.clock import today
from warehouse.home import Home
from warehouse.schema.pathogen_schemas import cursors, present
from warehouse.schema.table import read_sql
from warehouse.source import remembered
from warehouse.weeks import decision_week


def status_report(
    home: Home, con: duckdb.DuckDBPyConnection, triggers: object = (), states: Collection[str] = ()
) -> str:
    """`triggers` and `states` are those of the settings."""
    source, due = remembered(home), decision_week(today())
    lines = [f"Home: {home.root}", f"Source: {(source.folder or source.kind) if source else 'cdc'}"]
    if others := [one.name for one in present(con) if one != home.pathogen]:
        lines.append(f"Pathogen: {home.pathogen.name}. With --pathogen: {', '.join(others)}.")
    if home.outdated_note.exists():
        lines.append(home.outdated_note.read_text(encoding="utf-8").strip())
    week = con.execute(read_sql("status_week")).fetchall()
    for week_end, as_of, budget, answers, abstentions, alerts in week:
        lines.append(
            f"Week ending {week_end}, as of {as_of}, at budget {budget:g}: "
            f"{answers} answers and {abstentions} abstentions, {alerts} alerts."
        )
        if week_end < due:
            lines.append(f"That is {(due - week_end).days // 7} week(s) behind the week ending {due}.")
    if not week:
        lines.append("No week has been decided.")

    if standing := trigger_lines(con, triggers):
        lines += ["", "Triggers:", *standing]

    lines += ["", "Data:"]
    newest = con.execute(read_sql("status_data")).fetchall()
    described = {
        stream: f"released {released} ({(today() - released).days} days ago), newest week {newest_week}"
        for stream, released, newest_week in newest
    }
    lines += [f"  {stream:<11} {described.get(stream, 'absent')}" for stream in home.pathogen.streams]

    for model_id, router, device, count, encoder, note, is_pinned in con.execute(read_sql("status_model")).fetchall():
        pinned = " (pinned)" * is_pinned
        lines += ["", f"Model: {model_id}{pinned}; {router} router; trained on {count:,} episodes ({device})."]
        lines.append(f"  {note or f'Text encoder: {encoder}'}")

    if suspects := suspect_values(con, states):
        lines += ["", "Suspect values, treated as missing unless you `bsli accept` them:"]
        for name, reason, is_accepted in suspects:
            lines.append(f"  {name}: {reason}" + " Accepted; it counts from the next run." * is_accepted)

    failed = _failed_checks(con, states)
    lines += ["", "Failed checks:" if failed else "No failed checks.", *failed]
    for pathogen, own in cursors(con):
        if pathogen != home.pathogen and (
            theirs := [line for line in _failed_checks(own, states) if line not in failed]
        ):
            lines += ["", f"Further failed checks of {pathogen.title}:", *theirs]
    return "\n".join(lines)


def health_report(health: Health) -> str:
    lines = [
        "NOT HEALTHY:" if health.problems else "Healthy: the week that is due is published, and no run has failed."
    ]
    lines += [indent(text, "  ") for text in health.problems]
    lines += [f"Warning: {text}" for text in health.warnings]
    if last := health.last_run:
        outcome = "failed" if last.cause else "succeeded"
        lines.append(f"Last run: {last.job}, as of {last.as_of}, {outcome} at {last.ended_at:%Y-%m-%d %H:%M} UTC.")
    if health.is_running:
        lines.append("A run is under way.")
    return "\n".join(lines)


def _failed_checks(con: duckdb.DuckDBPyConnection, states: Collection[str]) -> list[str]:
    return [f"  {one.name} ({one.as_of}): {one.message}" for one in failed_checks(con, states)]
