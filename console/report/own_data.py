"""Where a department's own files stand in for the agencies' releases."""

from collections.abc import Collection, Mapping
from datetime import date

import duckdb

from console.report import words
from console.report.query import report_sql, rows

_STATES_NAMED = 6


def own_data(con: duckdb.DuckDBPyConnection, snapshot_ids: list[str], week_end: date) -> dict[str, list[str]]:
    """By stream, the states whose values in these snapshots are a department's own."""
    return {row.stream: row.states for row in rows(con, report_sql("own_data"), snapshots=snapshot_ids, week=week_end)}


def own_data_words(own: Mapping[str, list[str]], only: Collection[str] = ()) -> list[str]:
    """A sentence for each stream, about the states in `only` if any are given."""
    sentences = []
    for stream, held in own.items():
        if states := [state for state in held if state in (only or held)]:
            where = ", ".join(states) if len(states) <= _STATES_NAMED else f"{len(states)} states"
            source = "samples" if stream == "wastewater" else "file"
            agency = "USDA's" if stream == "dairy" else "CDC's"
            sentences.append(f"{words.STREAM_NAMES[stream]} for {where}: from your own {source}, not {agency} series.")
    return sentences
