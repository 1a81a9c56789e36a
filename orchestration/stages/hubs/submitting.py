"""Writing an outlook into a forecast hub's folder."""

import json
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from bsli.catalog.outlook import TARGETS
from bsli.catalog.pathogens import INFLUENZA, Pathogen
from bsli.forecast.hub import Round, cuts, objections, rounds, submission
from orchestration.settings import OutlookSettings
from orchestration.stages.hubs.hub_metadata import checked_metadata
from warehouse.atomic import write_text
from warehouse.clock import today
from warehouse.errors import UserError

_WEEK = timedelta(weeks=1)


def write_submission(
    hub: Path,
    forecasts: pd.DataFrame,
    settings: OutlookSettings,
    pathogen: Pathogen = INFLUENZA,
    *,
    as_of: date | None = None,
    say: Callable[[str], None] = lambda message: None,
) -> list[Path]:
    """The model output, and its metadata unless that is there already. The hub's rule books are obeyed.

    A closed round's file is never changed. It is written, for scoring, only from the data of a past day `as_of`.
    """
    rows, model_id = submission(forecasts, pathogen), f"{settings.team}-{settings.model}"
    day, text = date.fromisoformat(rows["reference_date"].iloc[0]), rows.to_csv(index=False, lineterminator="\n")
    output = hub / "model-output" / model_id / f"{day}-{model_id}.csv"
    listed, refusal = _consult(hub, rows)
    own = next((one for one in listed if one.reference_date == day), Round.of(day))
    earlier = next((path for path in output.parent.glob(f"{output.stem}.*")), None)
    is_closed = today() > own.closes
    following = _next_round(listed or [Round.of(day + _WEEK * max(-((own.closes - today()).days // 7), 0))], day)
    if is_closed and (earlier or (listed and as_of == today())):
        if earlier == output and output.read_bytes() == text.encode():
            say(f"The round of {day} closed on {own.closes}, and its file is this very forecast. {following}")
            return [output]
        stays = f"{earlier} stays as it is" if earlier else "nothing was written"
        raise UserError(
            f"The newest data is for the round of {day}, which closed on {own.closes}, so {stays}. {following}"
        )
    if refusal:
        raise UserError(f"{refusal} Nothing was written. {following}")
    if earlier not in (None, output):
        raise UserError(f"The round of {day} has a file already, {earlier}, and a hub takes one. Remove it first.")
    metadata, description = checked_metadata(hub, settings)
    write_text(output, text)
    if description:
        write_text(metadata, description)
    if is_closed:
        say(f"The round of {day} closed on {own.closes}, so the hub will not take this file. {following}")
    else:
        say(f"The round of {day} is open from {own.opens} to {own.closes}.")
    for remark in (*_late_targets(forecasts), *cuts(forecasts, pathogen)):
        say(remark)
    say("US is left out: a hub's includes Puerto Rico, and ours does not.")
    missing = [name for name in ("contributors", "website_url") if not getattr(settings, name)]
    if description and missing:
        say(f"A hub needs {' and '.join(missing)}, which {metadata} lacks.")
    return [output, metadata]


def _consult(hub: Path, rows: pd.DataFrame) -> tuple[list[Round], str | None]:
    """The rounds of the hub's `tasks.json`, if it has one, and why it would refuse these rows."""
    path = next((one for one in (hub / "hub-config" / "tasks.json", hub / "tasks.json") if one.is_file()), None)
    if path is None:
        return [], None
    try:
        tasks = json.loads(path.read_text(encoding="utf-8-sig"))
        listed, problems = rounds(tasks), " ".join(objections(rows, tasks))
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise UserError(f"{path} is not a hub's list of tasks ({error!r}). Update your copy of the hub.") from error
    return listed, f"The hub would refuse this forecast, by {path}. {problems}" if problems else None


def _next_round(listed: list[Round], made_for: date) -> str:
    upcoming = next((one for one in listed if one.closes >= today()), None)
    if upcoming is None:
        return "The hub lists no round that is still to close; update your copy of it."
    state = "is open until" if upcoming.opens <= today() else f"opens on {upcoming.opens} and closes on"
    waits = (
        f", and waits for admissions or emergency visits of the week ending {upcoming.reference_date - _WEEK}. "
        "NHSN posts them on Wednesday, between about 10:00 and 15:30 Eastern"
    )
    is_waiting = upcoming.reference_date > made_for
    return f"The round of {upcoming.reference_date} {state} {upcoming.closes}{waits * is_waiting}."


def _late_targets(forecasts: pd.DataFrame) -> Iterator[str]:
    for name, own in forecasts.groupby("target"):
        newest, due = own["last_known_week"].max(), own["week_end"].max()
        if newest < due:
            yield (
                f"It still waits for {TARGETS[str(name)].title} of the week ending {due:%Y-%m-%d}, so those start from "
                f"{newest:%Y-%m-%d} and are wider. Run this again if they come before the round closes."
            )
