"""What `bsli up` puts right before the daemon starts: whatever a power cut may have left behind."""

from contextlib import suppress

from filelock import FileLock, Timeout

from orchestration.instance import explaining_its_failures, open_instance, set_damaged_history_aside
from orchestration.messages.outbox import Say
from orchestration.run_lock import is_run_under_way
from orchestration.unattended.dagster_runs import close_dead_runs
from warehouse.home import Home
from warehouse.store.damage import damage_in, damaged_warehouse


def prepare_dagster(home: Home, say: Say) -> None:
    if not is_run_under_way(home):
        for place in set_damaged_history_aside(home):
            say(f"A part of Dagster's history was damaged, and is now in {place}. No data and no call is lost.")
    # This also creates the instance's databases, which the services would otherwise race to do.
    with explaining_its_failures(home), open_instance(home) as instance:
        close_dead_runs(home, instance, say, before_the_daemon=True)


def warehouse_damage(home: Home) -> str | None:
    """With the way back. A warehouse that is being written to is not looked at."""
    if home.private_db.exists():
        with suppress(Timeout), FileLock(home.lock_file, timeout=0):
            if error := damage_in(home.private_db):
                return str(damaged_warehouse(home, error))
    return None
