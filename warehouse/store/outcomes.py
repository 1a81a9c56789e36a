"""Storing episodes, and the hindsight on decisions whose labels have arrived."""

from datetime import date

import duckdb
import pandas as pd

from bsli.catalog.subsets import STREAMS
from warehouse.schema.table import read_sql
from warehouse.store.database import append
from warehouse.transactions import transaction


def save_episodes(con: duckdb.DuckDBPyConnection, episodes: pd.DataFrame, as_of: date) -> None:
    """Replace the episodes, unless those stored come from a later day."""
    with transaction(con):
        if not con.execute("SELECT 1 FROM episodes WHERE as_of > ? LIMIT 1", [as_of]).fetchall():
            con.execute("DELETE FROM episodes")
            append(con, "episodes", episodes.assign(as_of=as_of))


def save_outcomes(con: duckdb.DuckDBPyConnection, model_ids: list[str], labels: pd.DataFrame) -> None:
    """Give every run of these models the `labels` of its week, which are those that `unscored` takes."""
    con.register("labels", labels)
    try:
        con.execute(read_sql("new_outcomes"), {"models": model_ids})
    finally:
        con.unregister("labels")


def unscored(con: duckdb.DuckDBPyConnection, model_ids: list[str], labels: pd.DataFrame) -> pd.DataFrame:
    """These models' current decisions and those of record whose label is new or revised, with what the oracle needs.

    `labels` has state, week_end, true_phase and true_alert.
    """
    con.register("labels", labels)
    try:
        return con.execute(read_sql("unscored_decisions"), {"models": model_ids, "streams": list(STREAMS)}).df()
    finally:
        con.unregister("labels")


def save_hindsight(con: duckdb.DuckDBPyConnection, verdicts: pd.DataFrame, values: pd.DataFrame) -> None:
    with transaction(con):
        for table, frame in (("hindsight", verdicts), ("hindsight_values", values)):
            ids = verdicts["decision_id"].tolist()
            con.execute(f"DELETE FROM {table} WHERE decision_id IN (SELECT unnest(?))", [ids])
            append(con, table, frame)
