"""Writing an outlook into a forecast hub's folder."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from bsli.ahead.hub_targets import AREA_SHARE, further_rows
from bsli.catalog.outlook import TARGETS
from bsli.catalog.pathogens import INFLUENZA, Pathogen
from bsli.forecast.hub import Round, cuts, hub_rows, objections, rounds, submission
from bsli.forecast.panel import Panel
from orchestration.run import Run
from orchestration.settings import OutlookSettings
from orchestration.stages.forecaster import known_panels
from orchestration.stages.hubs.hub_metadata import checked_metadata
from orchestration.stages.hubs.rule_book import metrocast_forecasts, rule_book
from warehouse.atomic import write_text
from warehouse.clock import today
from warehouse.errors import UserError
from warehouse.schema.ahead_tables import AREA_FORECASTS, AREA_OUTLOOKS
from warehouse.store.forecasts import newest, save_submitted

_WEEK = timedelta(weeks=1)
_NO_NATION = "US is left out: a hub's includes Puerto Rico, and ours does not."


def submit(run: Run, hub: Path, forecasts: pd.DataFrame, week_end: date) -> list[Path]:
    """Write what the hub takes of the week's outlook, and keep the quantiles that were written."""
    with run.database() as con:
        areas = newest(con, AREA_FORECASTS, run.as_of, week_end)
        areas = areas.merge(newest(con, AREA_OUTLOOKS, run.as_of, week_end)[["state", "area", "last_known_week"]])
    local = metrocast_forecasts(hub, forecasts, areas, run.home.pathogen)
    taken, (_, panel) = forecasts if local is None else local, known_panels(run, week_end)
    paths = write_submission(
        hub, taken, run.settings.outlook, run.home.pathogen, as_of=run.as_of, say=run.say, panel=panel
    )
    with run.database() as con:
        save_submitted(con, taken, run.as_of, paths[0].resolve())
    return paths


def write_submission(
    hub: Path,
    forecasts: pd.DataFrame,
    settings: OutlookSettings,
    pathogen: Pathogen = INFLUENZA,
    *,
    as_of: date | None = None,
    say: Callable[[str], None] = lambda message: None,
    panel: Panel | None = None,
) -> list[Path]:
    """The model output, and its metadata unless that is there already. The hub's rule books are obeyed.

    `forecasts` are the states', or else those of `metrocast_forecasts`. The peak needs the `panel` behind them.
    A closed round's file is never changed. It is written, for scoring, only from the data of a past day `as_of`.
    """
    rows, listed, refusal = _consult(hub, forecasts, pathogen, panel)
    model_id, is_local = f"{settings.team}-{settings.model}", "location" in forecasts
    day, text = (
        date.fromisoformat(rows["reference_date"].iloc[0]),
        rows.to_csv(index=False, na_rep="NA", lineterminator="\n"),
    )
    output = hub / "model-output" / model_id / f"{day}-{model_id}.csv"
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
    for (target, output_type), part in rows.groupby(["target", "output_type"]):
        say(f"{target}, {output_type}: {part['location'].nunique()} places")
    for remark in (*_late_targets(forecasts), *(() if is_local else (*cuts(forecasts, pathogen), _NO_NATION))):
        say(remark)
    missing = [name for name in ("contributors", "website_url") if not getattr(settings, name)]
    if description and missing and not is_local:
        say(f"A hub needs {' and '.join(missing)}, which {metadata} lacks.")
    return [output, metadata]


def _consult(
    hub: Path, forecasts: pd.DataFrame, pathogen: Pathogen, panel: Panel | None
) -> tuple[pd.DataFrame, list[Round], str | None]:
    """The rows to write and, if the hub has a `tasks.json`, its rounds and why it would refuse the rows."""
    if is_local := "location" in forecasts:
        rows = hub_rows(forecasts, AREA_SHARE, "quantile", forecasts["quantile_level"], forecasts["value"])
    else:
        rows = submission(forecasts, pathogen)
    with rule_book(hub) as (path, tasks):
        if tasks is None:
            return rows, [], None
        if not is_local:
            rows = pd.concat([rows, *further_rows(forecasts, pathogen, tasks, panel)])
        problems = " ".join(dict.fromkeys(objections(rows, tasks)))
        return rows, rounds(tasks), f"The hub would refuse this forecast, by {path}. {problems}" if problems else None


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
