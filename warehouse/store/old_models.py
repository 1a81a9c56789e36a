"""Deleting the files of models that newer ones have replaced. Their rows stay, since decisions name them."""

import shutil

import duckdb

from warehouse.home import Home
from warehouse.schema.table import read_sql

# A model that an earlier version stored lacks this file, and is kept for good.
MAY_BE_PRUNED = "pruned-when-old"


def prune_models(con: duckdb.DuckDBPyConnection, home: Home, keep: int) -> None:
    for (model_id,) in con.execute(read_sql("old_models"), {"keep": keep}).fetchall():
        if (home.models / model_id / MAY_BE_PRUNED).exists():
            shutil.rmtree(home.models / model_id, ignore_errors=True)
