"""One way from any stream's file, however it was saved, to normalised rows.

`unpacking` and `formats` reduce the file to columns of text, `headers` names them, and the stream's normaliser
casts them through a `Sheet`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from warehouse.errors import UserError
from warehouse.reading.formats import decode
from warehouse.reading.headers import find_header
from warehouse.reading.sheet import Sheet
from warehouse.reading.unpacking import Unreadable, check_file, unpack
from warehouse.release_folder import date_in_name
from warehouse.schema.series import SERIES
from warehouse.weeks import week_end_of


@dataclass(frozen=True)
class LeftOut:
    """A row that could not be used: where it is in the file, and why. Its state and week, where those can be read."""

    where: str
    cause: str
    state: str | None = None
    week_end: date | None = None


@dataclass(frozen=True)
class Reading:
    rows: pd.DataFrame
    notes: list[str]
    # The newest week that has a value.
    newest_week: date | None
    is_derived: bool
    left_out: list[LeftOut] = field(default_factory=list)


def read_file(
    stream: str,
    path: Path,
    released: date | None = None,
    *,
    state: str | None = None,
    shown_as: str | None = None,
    skip_bad_rows: bool = False,
    columns: Mapping[str, str] | None = None,
) -> Reading:
    """A file's rows for the 50 states and DC, sorted. `released` defaults to the date that starts the file's name.

    `state` is the postal code for samples that name no state.
    """
    # The streams are written with this package's Sheet, so they can be imported only after it.
    from warehouse.streams import STREAMS, find_stream

    declared, series = find_stream(stream), SERIES[stream]
    check_file(path)
    try:
        with TemporaryDirectory(prefix="bsli-") as scratch:
            plain = unpack(path, Path(scratch), declared.zip_member)
            others = [other for other in STREAMS.values() if other is not declared]
            decoded = decode(plain, Path(scratch), partial(find_header, declared, others))
            sheet = Sheet.of(decoded, released or date_in_name(path), state)
            if state and sheet.has("state"):
                raise Unreadable(f"the column {sheet.labels['state']} names each row's state. Leave out --state.")
            if not len(sheet):
                raise Unreadable("the table has a header but no rows. Download it again.")
            rows = decoded.header.shape.normalise(sheet)
        if rows.empty:
            raise Unreadable(" ".join(["no row is for a state or DC. Download the table by state.", *sheet.notes]))
        days = rows[declared.dated_by]
        if released and days.max().date() > released:
            raise Unreadable(
                f"it has rows for {days.max().date()}, after its release date {released}. "
                "Give the day on which the file was published."
            )
    except Unreadable as error:
        where = f", {error.where}" if error.where else ""
        raise UserError(f"{shown_as or path}{where}: {error}") from error
    if "missing_reason" in rows:
        days = days[rows["missing_reason"].isna()]
    counts = {column.name: "Int64" for column in series.values if column.type.startswith("INTEGER")}
    rows = rows[series.column_names].astype(counts).sort_values(series.key_names, ignore_index=True)
    newest_week = week_end_of(days.max().date()) if len(days) else None
    return Reading(rows, sheet.notes, newest_week, decoded.header.shape.is_derived)
