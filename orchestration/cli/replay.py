"""Past Fridays, one after another. A home that fetches from CDC keeps its source, and all that it really published."""

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

from orchestration.launch import HeldOver, execute
from orchestration.settings import load_settings
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest import receipts, snapshots
from warehouse.release_folder import list_releases
from warehouse.source import Source, is_simulated_folder, remembered
from warehouse.store.database import writing
from warehouse.weeks import decision_week


def is_live(home: Home) -> bool:
    """Whether CDC is the home's source by choice, or by use."""
    source = remembered(home)
    return source == Source("cdc") or (source is None and any(one.route == "live" for one in receipts.read_all(home)))


def add_past_releases(home: Home, folder: Path, until: date) -> None:
    """A release that the home has of its own for the same day stands: the folder's would take its place."""
    if is_simulated_folder(folder):
        raise UserError(f"The home {home.root} fetches real data and cannot take simulated data. Use another --home.")
    columns = load_settings(home).columns
    own = {(one.stream, one.released) for one in receipts.read_all(home, "accepted") if one.route != "folder"}
    with writing(home) as con:
        for release in list_releases(folder):
            if release.released <= until and (release.stream, release.released) not in own:
                where = release.stream, release.path, release.released, str(release.path.absolute())
                snapshots.store(con, home, *where, columns=columns.get(release.stream))


def replay_fridays(home: Home, fridays: Sequence[date], say: Callable[[str], None]) -> None:
    with writing(home) as con:
        published = {week for (week,) in con.execute("SELECT week_end FROM runs WHERE mode = 'published'").fetchall()}
    kept = published if is_live(home) else set()
    for number, friday in enumerate(fridays, start=1):
        say(f"Friday {friday} ({number} of {len(fridays)})")
        if decision_week(friday) in kept:
            say("This home has published that week already, and its calls stay as they are.")
            continue
        try:
            execute(home, "weekly", friday)
        except HeldOver as outage:
            say(str(outage))
