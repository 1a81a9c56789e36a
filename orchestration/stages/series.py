"""The streams as known on the run's day, and the checks on them."""

from datetime import date

from orchestration.run import Result, Run
from warehouse.ingest.plausibility import LEAST_STATES, PLAUSIBLE_MEDIANS, VALUES
from warehouse.schema.series_tables import SERIES
from warehouse.schema.suspect_tables import AREAS_NOT_JUDGED, RECENT
from warehouse.store.checks import Finding


def _newest_weeks(run: Run) -> dict[str, date | None]:
    return run.once_for_data("newest_weeks", lambda: _find_newest_weeks(run))


def _find_newest_weeks(run: Run) -> dict[str, date | None]:
    with run.database() as con:
        return {
            stream: con.execute(
                f"SELECT max(week_end) FROM {stream}_as_of(?) WHERE {value} IS NOT NULL AND week_end <= ?",
                [run.as_of, run.week_end],
            ).fetchall()[0][0]
            for stream, value in VALUES.items()
            if stream in run.home.pathogen.streams
        }


def count_rows(run: Run) -> dict[str, int]:
    """Each stream's rows, as known on the run's day."""

    def count() -> dict[str, int]:
        with run.database() as con:
            return {
                name: con.execute(f"SELECT count(*) FROM {name}_as_of(?)", [run.as_of]).fetchall()[0][0]
                for name in SERIES
            }

    return run.once_for_data("row_counts", count)


def survey(run: Run) -> Result:
    rows = count_rows(run)
    details: dict[str, str | int | float] = {f"{name}_rows": count for name, count in rows.items()}
    return Result("wastewater", sum(rows.values()), _newest_weeks(run)["wastewater"], details)


def has_wastewater(run: Run) -> Finding:
    """Some wastewater release is known by the run's day."""
    if newest := _newest_weeks(run)["wastewater"]:
        return Finding(True, f"Wastewater reaches the week ending {newest}.")
    return Finding(
        False,
        f"No wastewater release is known as of {run.as_of}, and every decision starts from wastewater. "
        "Choose a later --as-of, or import a release.",
    )


def values_are_plausible(run: Run) -> Finding:
    """In no week that a call rests on is the median over many states beyond what an epidemic can do."""
    problems = []
    with run.database() as con:
        for stream, value in VALUES.items():
            found = con.execute(
                f"SELECT week_end, median({value}) AS typical FROM {stream}_as_of(?) WHERE week_end >= ? "
                f"GROUP BY week_end HAVING count({value}) >= {LEAST_STATES} AND typical > ? "
                "ORDER BY week_end DESC LIMIT 1",
                [run.as_of, run.week_end - RECENT, PLAUSIBLE_MEDIANS[stream]],
            ).fetchall()
            problems += [
                f"The median {value} of the week ending {week} is {typical:.0f}, which is not plausible. "
                f"Check the unit of the newest {stream} release, and import a corrected file."
                for week, typical in found
            ]
    return Finding.of(problems, "Every stream's weekly medians are plausible.")


def data_is_fresh(run: Run) -> Finding:
    """Each stream reaches the week being decided."""
    problems = [
        f"{stream} is absent."
        if week is None
        else f"{stream} ends on {week}, {(run.week_end - week).days // 7} week(s) behind."
        for stream, week in _newest_weeks(run).items()
        if week != run.week_end
    ]
    return Finding.of(problems, f"Wastewater and the clinical streams all reach {run.week_end}.")


def no_value_is_suspect(run: Run) -> Finding:
    from orchestration.stages.ahead.area_screening import record_area_suspects
    from orchestration.stages.intake.screening import record_suspects

    suspects, problems = list(record_suspects(run)), []
    try:
        suspects += record_area_suspects(run)
    except Exception as error:
        # No call reads an area, so none may wait for them.
        problems.append(f"{AREAS_NOT_JUDGED}. {type(error).__name__}: {error}")
    problems += [
        f"{one.words} It is treated as missing. If it is right, run `bsli accept {one.suspect_id}{run.home.flag}`."
        for one in suspects
        if one.week_end >= run.week_end - RECENT
    ]
    return Finding.of(problems, "No state's recent values are suspect.")
