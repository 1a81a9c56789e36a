"""Publishing the warehouse, and announcing new alerts, triggers and problems."""

from orchestration.notify import post
from orchestration.run import Result, Run
from orchestration.stages.ahead.trigger_news import announce_triggers
from orchestration.stages.intake.outages import announce_problems
from warehouse.schema.table import read_sql
from warehouse.store import published
from warehouse.store.old_models import prune_models
from warehouse.store.publish import publish

COPY = "the copy that holds all that this process has written"
_WAITING = "calls are made and not published"


def note_waiting_calls(run: Run) -> None:
    if run.memo is not None:
        run.memo[_WAITING] = True


def publish_waiting_calls(run: Run) -> None:
    """Before a fit: calls that are made do not wait for one."""
    if run.memo and run.memo.pop(_WAITING, False):
        with run.database() as con:
            publish(run.home, con, run.settings.keep_published)


def publish_warehouse(run: Run) -> Result:
    with run.database() as con:
        prune_models(con, run.home, run.settings.history.models)
        copy = (run.memo or {}).get(COPY) or publish(run.home, con, run.settings.keep_published)
        rows, week = con.execute("SELECT count(*), max(week_end) FROM decisions WHERE mode = 'published'").fetchall()[0]
    run.say(str(published.analyst_file(run.home)))
    posted = {
        "alerts_posted": _announce(run),
        "triggers_posted": announce_triggers(run),
        "problems_posted": announce_problems(run),
    }
    return Result("decisions", rows, week, {"copy": copy.name, **posted})


def _announce(run: Run) -> int:
    """Post the current week's new alerts, once each. One that could not be delivered is tried at the next run."""
    if run.settings.notify.webhook_url is None:
        return 0
    with run.database() as con:
        alerts = con.execute(read_sql("new_alerts"), {"week": run.week_end}).fetchall()
    if run.settings.states:
        alerts = [alert for alert in alerts if alert[0] in run.settings.states]
    if not alerts:
        return 0
    states = ", ".join(state + " (clinical basis)" * (basis == "clinical") for state, *_, basis in alerts)
    text = f"New {run.home.pathogen.title} alerts for the week ending {run.week_end}: {states}."
    listed = [
        {"state": state, "phase": phase, "p_alert": round(p_alert, 3), "basis": basis}
        for state, _, phase, p_alert, basis in alerts
    ]
    if not post(
        run.home,
        run.settings,
        "new_alert",
        text,
        run.say,
        week_end=str(run.week_end),
        alerts=listed,
        pathogen=run.home.pathogen.name,
    ):
        return 0
    with run.database() as con:
        con.executemany("INSERT INTO notified_alerts VALUES (?, ?)", [alert[:2] for alert in alerts])
    return len(alerts)
