"""Every query in the docs for analysts, run on the file that they open."""

import re

import duckdb

from tests.support import ROOT, query
from warehouse.store import published, reviews
from warehouse.store.publish import publish_reviews


def test_every_query_on_the_page_gives_rows(own_home):
    [(decision,)] = query(own_home, "SELECT decision_id FROM latest_decisions WHERE state = 'CO'")
    with published.connect(own_home) as con:
        reviews.add(own_home, con, decision, "agree", "Ada")
    publish_reviews(own_home)
    queries = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "sql.md").read_text(encoding="utf-8"), re.DOTALL)
    with duckdb.connect(own_home.analyst_db, read_only=True) as con:
        results = [con.execute(sql).fetchall() for sql in queries]
    assert [sql for sql, rows in zip(queries, results, strict=True) if not rows] == []
    _, answered, abstained, beside_last_week, _, gates, *_ = results
    assert len(answered) + sum(states for _, states, _ in abstained) == len(beside_last_week) == 51
    assert sorted(gate for gate, _, _ in gates) == ["coverage", "safety", "source"]
