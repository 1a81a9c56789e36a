"""One way from any stream's file, however it was saved, to normalised rows.

`unpacking` and `formats` reduce the file to columns of text, `headers` names them, and the stream's normaliser
casts them through a `Sheet`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bsli.catalog.pathogens import FILE_STREAMS, INFLUENZA, PATHOGENS, Pathogen
from warehouse.errors import UserError
from warehouse.ingest.readers.bad_rows import BadRow, BadRows, LeftOut, Tally, check_few
from warehouse.ingest.readers.given_fields import with_given
from warehouse.ingest.readers.headers import find_header, map_columns
from warehouse.ingest.readers.parsed_files import parsed
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable, check_file
from warehouse.ingest.streams import STREAMS, find_stream, for_pathogen
from warehouse.release_folder import date_in_name
from warehouse.schema.series_tables import SERIES
from warehouse.weeks import week_end_of


@dataclass(frozen=True)
class Reading:
    rows: pd.DataFrame
    notes: list[str]
    # The newest week that has a value.
    newest_week: date | None
    is_derived: bool
    left_out: list[LeftOut] = field(default_factory=list)
    # The rows of sites or areas, where the file has any.
    local: pd.DataFrame | None = None
    versions: pd.DataFrame | None = None
    # Ages and beds, by the name of their series.
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)


def read_file(
    stream: str,
    path: Path,
    released: date | None = None,
    *,
    state: str | None = None,
    shown_as: str | None = None,
    skip_bad_rows: bool = False,
    columns: Mapping[str, str] | None = None,
    pathogen: Pathogen = INFLUENZA,
    is_pathogen_given: bool = False,
    site: str | None = None,
) -> Reading:
    """A file's rows for the 50 states and DC, sorted. `released` defaults to the date that starts the file's name.

    `state`, a postal code, and `site` are those of every row of a file that names none.
    `columns` maps fields to the file's own column names.
    With `skip_bad_rows`, a few unusable rows go to `left_out`; without it, the first raises `UserError`.
    """
    declared = find_stream(stream)
    if stream != declared.name:
        pathogen, stream = PATHOGENS[FILE_STREAMS[stream][0]], declared.name
    if is_pathogen_given:
        declared = map_columns(for_pathogen(declared, pathogen), columns or {})
    else:
        # The names were given for influenza, so another pathogen's own column comes before them.
        declared = for_pathogen(map_columns(declared, columns or {}), pathogen)
    series = SERIES[stream]
    check_file(path)
    others = [other for other in STREAMS.values() if other.name != stream]
    find = partial(find_header, declared, others, is_of_one_state=state is not None, is_of_one_site=site is not None)
    # Shared files come in as influenza's, and are then read for the rest.
    sharers = [
        partial(find_header, for_pathogen(map_columns(STREAMS[stream], columns or {}), one), [])
        for one in PATHOGENS.values()
        if pathogen == INFLUENZA != one and stream in one.streams
    ]
    try:
        with parsed(path, declared.zip_member, find, skips_bad_rows=skip_bad_rows, others=sharers) as (decoded, broken):
            sheet = replace(
                Sheet.of(decoded, released or date_in_name(path), state),
                pathogen=pathogen,
                is_pathogen_given=is_pathogen_given,
            )
            if broken:
                check_few(len(broken), len(sheet), broken[0])
            sheet = with_given(sheet, state, site)
            if not len(sheet):
                raise Unreadable("the table has a header but no rows. Download it again.")
            rows, notes, left_out = _normalise(sheet, skip_bad_rows)
        if rows.empty:
            raise Unreadable(" ".join(["no row is for a state or DC. Download the table by state.", *notes]))
    except Unreadable as error:
        where = f", {error.where}" if error.where else ""
        advice = " To leave out such rows, give --skip-bad-rows." if isinstance(error, BadRow) else ""
        raise UserError(f"{shown_as or path}{where}: {error}{advice}") from error
    days = rows[declared.dated_by]
    if "missing_reason" in rows:
        days = days[rows["missing_reason"].isna()]
    counts = {column.name: "Int64" for column in series.values if column.type.startswith("INTEGER")}
    rows = rows[series.column_names].astype(counts).sort_values(series.key_names, ignore_index=True)
    newest_week = week_end_of(days.max().date()) if len(days) else None
    left_out = sorted([*broken, *left_out], key=lambda row: int(re.split(r"\D", row.where)[-1]))
    local, versions = (next(iter(found), None) for found in (sheet.local, sheet.versions))
    return Reading(rows, notes, newest_week, decoded.header.shape.is_derived, left_out, local, versions, sheet.details)


def _normalise(sheet: Sheet, skip_bad_rows: bool) -> tuple[pd.DataFrame, list[str], list[LeftOut]]:
    """The stream's rows, the notes, and the rows left out.

    After a failed check the normaliser starts again without all the rows that failed it. So there are about as many
    passes as kinds of fault, and a bad cell has no say in how the rest of its column is read.
    """
    left_out: list[LeftOut] = []
    faults = 0
    while True:
        sheet.local.clear()
        sheet.versions.clear()
        sheet.details.clear()
        attempt = replace(sheet, notes=list(sheet.notes), tally=Tally(len(sheet)))
        try:
            rows = sheet.decoded.header.shape.normalise(attempt)
            break
        except BadRows as error:
            if not skip_bad_rows:
                raise
            faults += error.faults
            check_few(faults, attempt.tally.in_scope - len(error.rows), LeftOut(error.where or "", str(error)))
            left_out += error.describe()
            sheet = sheet.where(~np.isin(sheet.rows, error.rows))
    if skip_bad_rows:
        left_out += [row for describe in attempt.tally.dropped for row in describe()]
    return rows, attempt.notes, left_out
