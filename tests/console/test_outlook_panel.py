from datetime import date

import pytest

from bsli.catalog.outlook import QUANTILE_LEVELS, TARGETS
from console.report.outlook import Outlook
from tests.console.reading import chart_data, text
from tests.support import query
from warehouse.store.database import writing
from warehouse.store.publish import publish

WEEK = date(2025, 12, 6)


@pytest.mark.parametrize(
    ("chances", "ending"),
    [
        ((0.8, 0.15), " The chance of a rise by then is 80%."),
        ((0.1, 0.4), " The chance of a fall by then is 40%."),
        ((), ""),
    ],
)
def test_the_sentence_gives_each_range_its_chance_and_says_how_high_it_could_go(chances, ending):
    quantiles = {level: 3 + 4 * level for level in QUANTILE_LEVELS}
    weeks = dict.fromkeys((date(2025, 12, 13), date(2025, 12, 20)), quantiles)
    assert Outlook(TARGETS["ed_pct"], WEEK, WEEK, WEEK, False, weeks, {WEEK: 3}, *chances).sentence == (
        "In two weeks (the week ending 20 Dec 2025): about 5.0%, with a 50% chance of 4.0% to 6.0% and a 5% chance of "
        f"more than 6.8%.{ending}"
    )


def test_a_trace_draws_the_stored_fan_and_can_lay_earlier_ones_over_it(visit, replayed_home):
    def upper_quartiles(week):
        sql = "SELECT value FROM forecasts WHERE state = 'CO' AND week_end = ? AND quantile_level = 0.75"
        return {value for (value,) in query(replayed_home, sql, week)}

    def drawn(app):
        return {row.get("high") for chart in chart_data(app) for row in chart}

    app = visit(replayed_home, "trace", state="CO", validate=True)
    assert "no part in the call" in text(app) and upper_quartiles(WEEK) <= drawn(app)
    assert not upper_quartiles(date(2025, 11, 29)) & drawn(app)
    next(toggle for toggle in app.toggle if toggle.label.startswith("Lay")).set_value(True).run()
    assert upper_quartiles(date(2025, 11, 29)) <= drawn(app)
    assert "Against no change" in text(visit(replayed_home, "performance"))


def test_a_state_joins_the_queue_where_the_outlook_contradicts_its_alert(visit, own_home):
    [(state,)] = query(own_home, "SELECT arg_max(state, p_alert) FROM latest_decisions")
    assert "Outlook differs" not in text(visit(own_home, "trace", state=state))
    with writing(own_home) as con:
        con.execute("UPDATE forecast_paths SET week_1 = week_1 / 100, week_2 = week_2 / 100")
        publish(own_home, con)
    assert "Outlook differs" in text(visit(own_home, "trace", state=state))
