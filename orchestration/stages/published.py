"""Publishing the warehouse, and announcing new alerts, triggers and problems."""

from orchestration import stages
from orchestration.run import Result, Run
from orchestration.stages.ahead.alert_news import announce_alerts
from orchestration.stages.ahead.trigger_news import announce_triggers
from orchestration.stages.intake.outages import announce_problems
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
    # All pathogens publish last, so the first to do so finds what each has made, and needs no other to have succeeded.
    if not (run.memo or {}).get(COPY):
        stages.trigger_weeks.judge_joint_triggers(run)
    with run.database() as con:
        prune_models(con, run.home, run.settings.history.models)
        copy = (run.memo or {}).get(COPY) or publish(run.home, con, run.settings.keep_published)
        rows, week = con.execute("SELECT count(*), max(week_end) FROM decisions WHERE mode = 'published'").fetchall()[0]
    run.say(str(published.analyst_file(run.home)))
    posted = {
        "alerts_posted": announce_alerts(run),
        "triggers_posted": announce_triggers(run),
        "problems_posted": announce_problems(run),
    }
    return Result("decisions", rows, week, {"copy": copy.name, **posted})
