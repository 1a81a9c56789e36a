"""Rows of a table of samples that may be no sample, or no sound one."""

import numpy as np
import pandas as pd

from warehouse.ingest.readers.declaration import Field
from warehouse.ingest.readers.sheet import Sheet

_FLAGS = ("quality_flag", "qc_flag", "qa_flag", "flag", "flagged", "qualifier", "analysis_ignore", "qc_ignore")
FIELDS = (
    Field("sample", ("sample_id", "sample number", "sample no", "lab sample id"), is_required=False, is_mark=True),
    Field("flag", _FLAGS, is_required=False),
)
_NO_FLAG = ("no", "n", "false", "0", "0.0", "ok", "pass", "passed", "good", "valid")
_ZERO = r"^0*[.,]?0*$"
_ROWS_A_WEEK = 5


def without_fillers(sheet: Sheet) -> Sheet:
    """A dashboard's table has a row for every day, with 0 where no sample was taken. Those rows have no sample id."""
    if not (sheet.has("sample") and sheet.has("concentration")):
        return sheet
    has_id, sites = ~sheet.is_missing("sample"), sheet.identities("site")
    is_nothing = sheet.is_like("concentration", _ZERO) | sheet.is_missing("concentration")
    if not (~has_id & is_nothing).any():
        return sheet
    # A site whose results lack ids too says nothing by leaving one out.
    gives_ids = pd.Series(np.where(is_nothing & ~has_id, np.nan, has_id)).groupby(sites).transform("mean") >= 0.9
    is_filler = ~has_id & is_nothing & gives_ids.to_numpy()
    if is_filler.any():
        sheet.notes.append(
            f"Left out {is_filler.sum()} row(s) with neither a {sheet.labels['sample']} nor a concentration above 0, "
            "as days without a sample."
        )
    return sheet.where(~is_filler)


def note_doubts(sheet: Sheet, samples: pd.DataFrame) -> None:
    """`samples` has the sheet's rows in order."""
    if sheet.has("flag") and (is_flagged := ~sheet.is_missing("flag") & ~sheet.is_any_of("flag", *_NO_FLAG)).any():
        newest = samples[is_flagged].nlargest(1, "collected").iloc[0]
        sheet.notes.append(
            f"{is_flagged.sum():,} of {len(sheet):,} sample(s) are flagged in {sheet.labels['flag']}, the newest at "
            f"{newest['name']} on {newest['collected']:%Y-%m-%d}. They count. Remove any that should not."
        )
    if not sheet.has("detected") and (name := _site_with_fillers(samples)):
        sheet.notes.append(
            f"{name} has a row for nearly every day, and 0 on some weekdays only. Those count as non-detects. "
            "If they are days without a sample, remove them or leave their concentration empty."
        )


def _site_with_fillers(samples: pd.DataFrame) -> str | None:
    """True non-detects come in quiet weeks. Fillers come between the results of every week."""
    if not (samples["concentration"] == 0).any():
        return None
    marked = samples[["name", "week_end", "collected"]].assign(is_zero=samples["concentration"] == 0)
    weeks = marked.groupby(["name", "week_end"], observed=True).agg(
        days=("collected", "nunique"), zeros=("is_zero", "mean")
    )
    weeks = weeks[weeks["zeros"] < 1]
    is_padded = ((weeks["days"] >= _ROWS_A_WEEK) & (weeks["zeros"] > 0.25)).groupby("name", observed=True).mean() > 0.8
    return next(iter(is_padded.index[is_padded]), None)
