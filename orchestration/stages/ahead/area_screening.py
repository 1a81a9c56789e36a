"""The health service areas as triggers and outlooks read them: who they are, and their values less the suspect ones."""

from datetime import date

from bsli.ahead.area_names import Area, areas_of, fitting
from bsli.ahead.area_panel import AreaPanel
from bsli.ahead.area_suspects import AreaSuspect, screen_areas
from bsli.forecast.panel import Panel
from bsli.trigger_rules import read_triggers
from orchestration.run import Run
from orchestration.stages.intake.screening import screened_streams
from warehouse.store import local_rows, suspect_values


def areas_in(run: Run, state: str) -> list[Area]:
    """Those that any release up to the run's day has listed."""

    def load() -> list[Area]:
        with run.database() as con:
            today = local_rows.area_names(con, run.as_of, state)
            return areas_of(today, local_rows.past_area_names(con, run.as_of, state))

    return run.once_for_data(("areas in", state), load)


def screened_areas(run: Run, week_end: date) -> tuple[AreaPanel, list[AreaSuspect]]:
    def screen() -> tuple[AreaPanel, list[AreaSuspect]]:
        known = Panel.of({"ed": screened_streams(run).frames["ed"]}, week_end)
        with run.database() as con:
            accepted = suspect_values.accepted_ids(con)
            return screen_areas(
                local_rows.area_shares(con, run.as_of),
                known,
                run.home.pathogen,
                is_accepted=lambda one: (
                    one.suspect_id in accepted and suspect_values.is_accepted(con, one.suspect_id, one.value)
                ),
                is_repeated=lambda one: suspect_values.was_reprinted(
                    local_rows.area_prints(con, run.as_of, one.state, one.area, one.area_id, one.week_end)
                ),
            )

    return run.once_for_data(("screened areas", week_end), screen)


def record_area_suspects(run: Run) -> list[AreaSuspect]:
    """Stores them all, and returns those that concern the team: in its own states, or under one of its triggers."""
    _, suspects = screened_areas(run, run.week_end)
    with run.database() as con:
        rows = [vars(one) | {"suspect_id": one.suspect_id} for one in suspects]
        suspect_values.save(con, run.as_of, rows, of_areas=True)
    watched = {
        (trigger.place, area.name)
        for trigger in read_triggers(run.settings.triggers)[0]
        if trigger.area and run.home.pathogen in trigger.pathogens
        for area in fitting(areas_in(run, trigger.place), trigger.area)
    }
    return [one for one in suspects if one.state in run.settings.states or (one.state, one.area) in watched]
