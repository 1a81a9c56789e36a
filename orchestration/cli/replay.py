"""Past Fridays, one after another. A home that fetches from CDC keeps its source, and all that it really published."""

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

from bsli.catalog.pathogens import FILE_STREAMS, INFLUENZA, PATHOGENS
from orchestration.launch import HeldOver, OthersFailed, execute
from orchestration.settings import load_settings
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest import receipts, snapshots
from warehouse.release_folder import list_releases
from warehouse.source import Source, is_simulated_folder, remembered
from warehouse.store.database import kept_open, writing
from warehouse.weeks import decision_week


def is_live(home: Home) -> bool:
    """Whether CDC is the home's source by choice, or by use."""
    source = remembered(home)
    return source == Source("cdc") or (source is None and any(one.route == "live" for one in receipts.read_all(home)))


def add_past_releases(home: Home, folder: Path, until: date) -> None:
    """A release that the home has of its own for the same day stands: the folder's would take its place."""
    if is_simulated_folder(folder):
        raise UserError(f"The home {home.root} fetches real data and cannot take simulated data. Use another --home.")
    settings = load_settings(home)
    own = {
        (name, one.stream, one.released)
        for name in PATHOGENS
        for one in receipts.read_all(home.of(name), "accepted")
        if one.route != "folder"
    }
    with kept_open(home):
        for release in list_releases(folder):
            name, stream = FILE_STREAMS[release.stream]
            is_wanted = name == INFLUENZA.name or settings.allows(PATHOGENS[name])
            if is_wanted and release.released <= until and (name, stream, release.released) not in own:
                where = stream, release.path, release.released, str(release.path.absolute())
                with writing(home.of(name)) as con:
                    snapshots.store(con, home.of(name), *where, columns=settings.columns.get(release.stream))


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
        except (HeldOver, OthersFailed) as outage:
            say(str(outage))
