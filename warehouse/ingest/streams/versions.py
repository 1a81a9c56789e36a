"""Tables that hold a row in several versions, each with the time at which it was written."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from warehouse.ingest.readers.bad_rows import Tally
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable
from warehouse.schema.intake_tables import EARLY_DAYS


def is_newest(sheet: Sheet, field: str, key: list[np.ndarray]) -> np.ndarray:
    """Which rows are the newest version of their `key` that was known at the release."""
    if not sheet.has(field) or not len(sheet):
        return np.ones(len(sheet), bool)
    days = pd.Series(sheet.dates(field))
    if sheet.released:
        days = days.where(days <= pd.Timestamp(sheet.released))
        if days.isna().all():
            label = sheet.labels[field]
            raise Unreadable(
                f"every {label} is after its release date {sheet.released}. Give the day it was published."
            )
    clock = pd.Series(sheet.texts(field), dtype="str").str.extract(r"[T ](\d\d?):(\d\d)[\d:. ]*([AaPp])?")
    hours = clock[0].astype(float).fillna(0)
    hours = hours.mask(clock[2].notna(), hours % 12 + 12 * clock[2].isin(["P", "p"]))
    versions = days + pd.to_timedelta(60 * hours + clock[1].astype(float).fillna(0), "min")
    newest = (versions == versions.groupby(key).transform("max")).to_numpy()
    sheet.tally.in_scope = int(newest.sum())
    return newest


def keep_early(sheet: Sheet, states: np.ndarray, units: np.ndarray | float) -> None:
    """Put the versions that were known at the release into `sheet.versions`, with their values times `units`."""
    # What is wrong with a superseded row is no concern of the series.
    rest = replace(sheet, notes=[], tally=Tally())
    with suppress(Unreadable):
        days = {"week_end": rest.dates("week_end", are_saturdays=True), "version": rest.dates("as_of")}
        found = pd.DataFrame({"state": states, **days, "value": rest.optional_numbers("value") * units}).dropna()
        is_early = (found["version"] - found["week_end"]).dt.days.between(0, EARLY_DAYS - 1)
        found = found[is_early & (found["version"] <= pd.Timestamp(sheet.released or pd.Timestamp.max))]
        if len(found):
            sheet.versions.append(found.drop_duplicates(["state", "week_end", "version"], keep="last"))
