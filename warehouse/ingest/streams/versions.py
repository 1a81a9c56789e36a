"""Tables that hold a row in several versions, each with the time at which it was written."""

import numpy as np
import pandas as pd

from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable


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
