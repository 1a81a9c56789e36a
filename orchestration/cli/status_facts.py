"""The state of a home as one object, for `bsli status --json`."""

from dataclasses import asdict
from typing import Any

import duckdb

from bsli.catalog.pathogens import Pathogen
from console.report.own_warnings import failed_checks, suspect_values
from console.report.query import rows
from console.report.triggers import load_triggers
from orchestration.cli.status_triggers import joint_triggers
from orchestration.unattended.health import Health
from warehouse.home import Home
from warehouse.schema.pathogen_schemas import cursors
from warehouse.schema.table import read_sql
from warehouse.source import is_simulated_home


def _of_pathogen(con: duckdb.DuckDBPyConnection, pathogen: Pathogen) -> dict[str, Any]:
    def first(name: str) -> dict[str, Any] | None:
        return next(map(vars, rows(con, read_sql(name))), None)

    week = first("status_week")
    data = {
        row.stream: {"released": row.released, "newest_week": row.newest_week}
        for row in rows(con, read_sql("status_data"))
    }
    return {
        "week": week,
        "data": {stream: data.get(stream) for stream in pathogen.streams},
        "model": first("status_model"),
        "triggers": [asdict(one) for one in load_triggers(con, week["week_end"]) if not one.is_joint] if week else [],
        "suspect_values": [
            dict(zip(("id", "reason", "is_accepted"), row, strict=True)) for row in suspect_values(con, ())
        ],
        "failed_checks": [
            {"name": one.name, "as_of": one.as_of, "message": one.message} for one in failed_checks(con, ())
        ],
    }


def status_facts(home: Home, con: duckdb.DuckDBPyConnection | None, health: Health) -> dict[str, Any]:
    """`con` is None where nothing is published, or it cannot be read."""
    last = health.last_run
    return {
        "home": str(home.root),
        "is_simulated": is_simulated_home(home),
        "is_healthy": not health.problems,
        "problems": health.problems,
        "warnings": health.warnings,
        "due_week": health.weeks.due,
        "is_late": health.weeks.lateness is not None,
        "is_running": health.is_running,
        "last_run": last
        and asdict(last) | {"has_failed": last.cause is not None, "ended_at": f"{last.ended_at:%Y-%m-%dT%H:%M:%S}Z"},
        "pathogens": {pathogen.name: _of_pathogen(own, pathogen) for pathogen, own in cursors(con)} if con else {},
        "joint_triggers": [asdict(one) for one in joint_triggers(con)] if con else [],
    }
