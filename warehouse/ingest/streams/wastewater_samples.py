"""WVAL from samples, by CDC's method: exp((ln c - p10) / sd) against each series' own baseline."""

from datetime import date

import numpy as np
import pandas as pd

from bsli.catalog.levels import method_date
from warehouse.ingest.readers.declaration import TableShape
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable
from warehouse.ingest.streams import local, pathogen_signs, samples
from warehouse.ingest.streams.wastewater_sites import state_medians, without_population_jumps

# Before this CDC normalised concentrations, with columns that many exports lack.
_RAW_CONCENTRATIONS_SINCE = date(2025, 8, 15)
_CAPPED_SINCE = date(2026, 8, 14)
_SERIES = ["state", "site", "submitter", "laboratory", "method", "unit"]
_BASELINE = pd.DateOffset(months=24)
_YOUNG = pd.DateOffset(months=12)
_MIN_WEEKS = 8
_MAX_Z = 4


def normalise(sheet: Sheet) -> pd.DataFrame:
    pathogen, sheet = sheet.pathogen, pathogen_signs.with_names(sheet, "target")
    taken = samples.read(sheet, (*samples.virus_names(pathogen), *pathogen.subtypes))
    if taken.empty:
        return taken
    newest = taken["collected"].max()
    method = max(method_date(sheet.released or newest.date()), _RAW_CONCENTRATIONS_SINCE)
    reset = max(pd.Timestamp(newest.year - (newest.month < month), month, 1) for month in pathogen.baseline_months)
    deadline = reset.replace(month=pathogen.joining_month) if pathogen.joining_month else newest
    has_result = taken["is_undetected"] | taken["concentration"].notna()
    if not has_result.all():
        sheet.notes.append(f"Left out {(~has_result).sum()} sample(s) without a result.")
        taken = taken[has_result]
    if not sheet.has("population"):
        sheet.notes.append("There is no population_served column, so every week counts as of limited coverage.")
    taken = without_population_jumps(sheet, _with_subtypes_summed(sheet, taken))
    # State by state, which keeps a national table's working copies small.
    by_state = [_site_weeks(rows, reset, deadline, method) for _, rows in taken.groupby("state", observed=True)]
    if left_out := sum(count for _, count in by_state):
        late = f" or a start after 1 {deadline:%B}" * bool(pathogen.joining_month)
        sheet.notes.append(f"Left out {left_out} series of samples with under {_MIN_WEEKS} weeks of data{late}.")
    if not any(len(sites) for sites, _ in by_state):
        raise Unreadable(f"no site has the {_MIN_WEEKS} weeks of samples that a WVAL needs. Export all history.")
    if not sheet.has("target"):
        pathogen_signs.note_unnamed(sheet)
    local.keep_sites(sheet, pd.concat([sites for sites, _ in by_state if len(sites)], ignore_index=True))
    return pd.concat(
        [state_medians(sites, method, sheet.pathogen) for sites, _ in by_state if len(sites)], ignore_index=True
    )


def _with_subtypes_summed(sheet: Sheet, taken: pd.DataFrame) -> pd.DataFrame:
    """One row for a sample's subtypes together. A sample that also has a result for the whole keeps that alone."""
    if not taken["subtype"].any():
        return taken
    sample = taken.groupby([*_SERIES, "collected"], observed=True).ngroup()
    is_whole = taken["subtype"] == 0
    parts = taken.assign(sample=sample, found=taken["concentration"].mask(taken["is_undetected"], 0))
    parts = parts[~sample.isin(sample[is_whole])]
    totals = parts.groupby(["sample", "subtype"])["found"].mean().groupby("sample").agg(["sum", "size"])
    if lone := int((totals["size"] < len(sheet.pathogen.subtypes)).sum()):
        sheet.notes.append(f"{lone} sample(s) have a result for one subtype only, which then stands for the whole.")
    summed = parts.drop_duplicates("sample")
    total = summed["sample"].map(totals["sum"])
    summed = summed.assign(concentration=total, is_undetected=total == 0, is_detected=total > 0)
    return pd.concat([taken[is_whole], summed[taken.columns]])


def _site_weeks(
    rows: pd.DataFrame, reset: pd.Timestamp, deadline: pd.Timestamp, method: date
) -> tuple[pd.DataFrame, int]:
    """One state's WVAL for each site and week, and the number of series that do not count yet."""
    rows = rows.assign(series=rows.groupby(_SERIES, observed=True).ngroup())
    # The same sample exported twice. Replicates differ in value, and are averaged with the rest of their week.
    rows = rows.drop_duplicates(["series", "collected", "concentration", "is_undetected"])
    series = rows.groupby("series")
    first = series["collected"].transform("min")
    counts = series["week_end"].transform("nunique") >= _MIN_WEEKS
    is_in_time = first <= deadline
    # An export that begins after the deadline says nothing of when its sites began to report.
    if (counts & is_in_time).any():
        counts &= is_in_time
    left_out = rows.loc[~counts, "series"].nunique()
    rows, first = rows[counts], first[counts]

    logs = _without_outliers(_log_concentrations(rows), rows["series"], method)
    in_window = (rows["collected"] >= reset - _BASELINE) & (rows["collected"] < reset)
    weeks_in_window = rows["week_end"].where(in_window).groupby(rows["series"]).transform("nunique")
    # A young series is re-based on all that it has, as is one that the window misses.
    uses_all = (first > reset - _YOUNG) | (weeks_in_window < _MIN_WEEKS)
    baseline = logs.where(in_window | uses_all).groupby(rows["series"])
    floor, spread = rows["series"].map(baseline.quantile(0.1)), baseline.transform("std")
    # A baseline of nothing but non-detects has no spread. The whole series then gives it, or is at 1 throughout.
    spread = spread.where(spread > 1e-9, logs.groupby(rows["series"]).transform("std"))
    rows = rows.assign(wval=np.exp((logs - floor) / spread.where(spread > 1e-9, np.inf)))
    sites = rows.groupby(["state", "site", "week_end"], observed=True).agg({"wval": "mean", "population": "max"})
    facts = rows.drop_duplicates("site")[["site", "name", "counties", "source"]]
    return sites.reset_index().merge(facts), left_out


def _log_concentrations(rows: pd.DataFrame) -> pd.Series:
    """A non-detect is half the limit of detection: its own, else its series' usual one, else the least detected."""
    limit = rows["limit"].where(rows["limit"] > 0)
    measured = rows["concentration"].where(~rows["is_undetected"] & (rows["concentration"] > 0))
    measured = measured.mask(measured < limit)
    limit = limit.fillna(limit.groupby(rows["series"]).transform("median"))
    # A series that never detected anything is flat, whatever the number.
    limit = limit.fillna(measured.groupby(rows["series"]).transform("min")).fillna(1)
    return np.log(measured.fillna(limit / 2))


def _without_outliers(logs: pd.Series, series: pd.Series, method: date) -> pd.Series:
    grouped = logs.groupby(series)
    if method >= _CAPPED_SINCE:
        return logs.clip(upper=series.map(grouped.quantile(0.99)))
    return logs.mask(logs - grouped.transform("mean") > _MAX_Z * grouped.transform("std") + 1e-9)


SHAPE = TableShape(
    samples.fields(required=("concentration",)), normalise, is_derived=True, sought=samples.TARGET_SEARCH
)
