"""What only programs written against an earlier release need. `bsli.moves` leads them here."""

from datetime import date

import duckdb
import pandas as pd

from warehouse.store.series import earlier_prints


def early_prints(con: duckdb.DuckDBPyConnection, stream: str, day: date) -> pd.DataFrame:
    """The last year's values as they stood on the first and the second Friday after their week."""
    prints, key = earlier_prints(con, stream, day), ["stream", "state", "week_end", "age_weeks"]
    prints["age_weeks"] = (prints["released"] - prints["week_end"]).dt.days // 7
    return prints[prints["age_weeks"] < 2].drop_duplicates(key, keep="last", ignore_index=True)[[*key, "value"]]
