"""Telling of new alerts, which are the same as those of the console and the brief."""

from bsli.catalog.outlook import NATION
from console.report import decided_runs, fact_words
from console.report.calls import Call
from console.report.facts.pathogen_facts import PathogenFacts
from console.report.signoff import load_sign_off
from console.report.week import load_week
from orchestration.messages.channels import is_anyone_told
from orchestration.messages.events import Event
from orchestration.run import Run
from warehouse.store import published, reviews


def _new_alerts(run: Run) -> tuple[list[Call], str, str]:
    """Those of the newest week that have not been posted, what data the week lacks, and its estimates."""
    with run.database() as con:
        told = con.execute("SELECT state FROM notified_alerts WHERE week_end = ?", [run.week_end]).fetchall()
    with published.connect(run.home) as con:
        decided = decided_runs.newest(con, "published")
        if decided is None or decided.week_end != run.week_end:
            return [], "", ""
        reviews.show_new(con, run.home)
        sign_off = load_sign_off(con, load_week(con, decided, for_brief=False))
    facts, own = PathogenFacts.of(sign_off), run.settings.states
    new = [one for one in sign_off.calls if facts.standings[one.state].is_new_alert and (one.state,) not in told]
    place = own[0] if len(own) == 1 else NATION
    new = sorted((one for one in new if one.state in own or not own), key=lambda one: one.state)
    return new, fact_words.what_is_missing([facts], place), fact_words.what_is_estimated([facts], place)


def announce_alerts(run: Run) -> int:
    """Each once."""
    if not is_anyone_told(run.settings):
        return 0
    alerts, missing, estimated = _new_alerts(run)
    if not alerts:
        return 0
    pathogen = run.home.pathogen
    states = ", ".join(f"{one.state} (clinical basis)" if one.is_clinical else one.state for one in alerts)
    text = f"New {pathogen.title} alerts for the week ending {run.week_end}: {states}."
    listed = [
        {"state": one.state, "phase": one.phase, "p_alert": one.p_alert and round(one.p_alert, 3), "basis": one.basis}
        | {"possible_phases": list(one.answer.phases) or None}
        for one in alerts
    ]
    details = {"week_end": str(run.week_end), "alerts": listed, "pathogen": pathogen.name}
    # People hear what is missing with the week's own message, once for all pathogens.
    lines = (f"{text} {estimated}".strip(),)
    run.tell([Event("new_alert", " ".join(filter(None, [text, missing, estimated])), details, lines)])
    with run.database() as con:
        con.executemany("INSERT INTO notified_alerts VALUES (?, ?)", [(one.state, run.week_end) for one in alerts])
    return len(alerts)
