"""Reviews and reruns, for tests."""

from warehouse.schema.decision_tables import TRACE_TABLES
from warehouse.store import published, reviews
from warehouse.store.database import writing
from warehouse.store.publish import publish


def review(home, state, verdict="agree", reviewer="Test reviewer", note="", phase=None, alert=None):
    """Review a state's newest decision."""
    with published.connect(home) as con:
        [(key,)] = con.execute("SELECT decision_id FROM latest_decisions WHERE state = ?", [state]).fetchall()
        return reviews.add(home, con, key, verdict, reviewer, note, phase, override_alert=alert)


def supersede(home, changing=None):
    """Publish the newest week again under new ids, as a late release would. It changes one state's call, or none."""
    with writing(home) as con:
        [(run,)] = con.execute("SELECT arg_max(run_id, as_of) FROM runs").fetchall()
        renewed = {"run_id": "run_id || 'b'", "decision_id": "run_id || 'b' || decision_id[-8:]", "as_of": "as_of + 1"}
        for table in ("all_runs", *(table.name for table in TRACE_TABLES)):
            columns = con.table(table).columns
            changes = ", ".join(f"{sql} AS {name}" for name, sql in renewed.items() if name in columns)
            con.execute(f"INSERT INTO {table} SELECT * REPLACE ({changes}) FROM {table} WHERE run_id = ?", [run])
        con.execute(
            "UPDATE all_decisions SET phase = 'declining', is_alert = false, alert_level = 'none', "
            "outcome = 'answer', reason_code = 'answered' WHERE run_id = ? AND state = ?",
            [f"{run}b", changing],
        )
        publish(home, con)
