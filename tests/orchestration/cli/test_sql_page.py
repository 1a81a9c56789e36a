"""Every query in the docs for analysts, run on the file that they open."""

import re
from datetime import date

import duckdb
import pandas as pd

from tests.support import ROOT, query
from warehouse.store import local_rows, published, reviews
from warehouse.store.database import writing
from warehouse.store.publish import publish


def test_every_query_on_the_page_gives_rows(own_home):
    [(decision,)] = query(own_home, "SELECT decision_id FROM latest_decisions WHERE state = 'CO'")
    with published.connect(own_home) as con:
        reviews.add(own_home, con, decision, "agree", "Ada")
    with writing(own_home) as con:
        [(snapshot,)] = con.execute("SELECT max(snapshot_id) FROM snapshots WHERE stream = 'wastewater'").fetchall()
        site = {"state": "GA", "site": "1", "week_end": date(2025, 12, 6), "wval": 2.0, "population": 9e4}
        local_rows.save(con, "wastewater", snapshot, pd.DataFrame([site | {"counties": "Ash", "source": "State"}]))
        publish(own_home, con)
    queries = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "sql.md").read_text(encoding="utf-8"), re.DOTALL)
    with duckdb.connect(own_home.analyst_db, read_only=True) as con:
        results = [con.execute(sql).fetchall() for sql in queries]
    assert [sql for sql, rows in zip(queries, results, strict=True) if not rows] == []
    columns, answered, abstained, beside_last_week, _, _, _, gates, *_ = results
    assert len(columns) == len(set(columns))
    with_phase = [row for row in answered if row[1]]
    assert len(with_phase) + sum(states for _, states, _ in abstained) == len(beside_last_week) == 51
    assert sorted(gate for gate, _, _ in gates) == ["coverage", "safety", "source"]
