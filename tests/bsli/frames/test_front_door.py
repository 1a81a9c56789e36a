"""The four calls of `import bsli`, on tables as modellers have them."""

import re
import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest

import bsli
from bsli.catalog.outlook import QUANTILE_LEVELS
from bsli.data.nowcast import nowcast
from bsli.forecast.panel import Panel
from bsli.frames.weekly_table import read_streams
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("error::bsli.InputWarning")
EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), re.DOTALL)
WEEKS = pd.date_range(end="2025-12-13", periods=30, freq="W-SAT")
TABLE = pd.DataFrame({"state": np.repeat(["GA", "OH"], 30), "week_end": np.tile(WEEKS, 2), "ed_pct": 1.94})


def run(examples):
    names = {}
    for example in examples:
        exec(example, names)
    return names


@pytest.fixture(scope="module")
def page():
    return run(EXAMPLES[:-1])


def test_importing_loads_no_library_and_lists_the_names():
    code = "import sys, bsli; print({'numpy', 'pandas', 'torch', 'pydantic'} & {*sys.modules}, 'score' in dir(bsli))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set() True\n"


def test_the_pages_outlook_follows_its_made_up_wave(page):
    scores = page["scores"]
    assert len(scores) == 6 * 2 * 4 and set(scores["state"]) == {"CO", "GA", "MI", "OH", "TX", "WA"}
    assert scores["log_wis"].mean() < 0.15 and scores["in_95"].mean() > 0.8
    assert page["settled"]["expected"].gt(page["settled"]["reported"]).all()


@pytest.mark.slow
def test_the_pages_calls_are_of_its_surge():
    called = run([EXAMPLES[0], EXAMPLES[-1]])["called"]
    assert called["state"].tolist() == ["CO", "GA", "MI", "OH", "TX", "WA"]
    assert set(called["alert_level"]) == {"alert"} and all("surge" in one for one in called["possible_phases"])


def test_a_past_weeks_outlook_sees_nothing_later_and_tells_of_late_and_suspect_states(page):
    data, week = page["data"].copy(), pd.Timestamp("2025-11-15")
    data.loc[data["week_end"] > week, ["ed_pct", "wval"]] *= 3
    pd.testing.assert_frame_equal(bsli.outlook(data, week_end=week), page["forecasts"])

    data = data[data["week_end"] <= week - pd.to_timedelta(data["state"].map({"MI": 14, "OH": 35}).fillna(0), "D")]
    data.loc[(data["state"] == "TX") & (data["week_end"] == week), "ed_pct"] *= 20
    with pytest.warns(bsli.InputWarning) as caught:
        made = bsli.outlook(data)
    said = " ".join(str(one.message) for one in caught)
    assert "suspect: ed_pct of TX on 2025-11-15" in said and "no outlook of ed_pct for OH" in said
    assert {one.filename for one in caught} == {__file__} and "OH" not in set(made["state"])
    assert set(made.query("horizon == -1 and target == 'ed_pct'")["state"]) == {"MI", "TX"}


@pytest.mark.parametrize(
    "table",
    [
        TABLE.assign(state=TABLE["state"].str.lower()),
        TABLE.replace({"state": {"GA": " Georgia", "OH": 39}}),
        TABLE.astype({"state": "category", "ed_pct": "Float64"}),
        TABLE.astype(str),
        TABLE.assign(week_end=TABLE["week_end"].dt.date),
        TABLE.assign(week_end=(TABLE["week_end"] + pd.Timedelta(hours=23)).dt.tz_localize("America/Denver")),
        TABLE.set_index(["state", "week_end"]),
        TABLE.rename(columns={"state": "State", "week_end": "Week End"}).assign(note="any", admissions=None),
        TABLE.convert_dtypes(dtype_backend="pyarrow"),
        pd.concat([TABLE, TABLE[:3], TABLE.assign(state="US"), TABLE.assign(state="PR")])[::-1],
    ],
)
def test_a_table_is_read_however_it_is_spelled_and_is_left_as_it_was(table):
    before, found = table.copy(), bsli.nowcast(table)
    pd.testing.assert_frame_equal(table, before)
    assert found["state"].tolist() == ["GA"] * 4 + ["OH"] * 4 and found["week_end"].tolist() == [*WEEKS[-4:]] * 2
    assert found["expected"][3] == pytest.approx(2)


def test_every_column_on_the_page_reaches_its_stream():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    named = re.findall(r"`(\w+)`", " ".join(line for line in text.splitlines() if line.startswith("| `")))
    columns = dict.fromkeys({*named} - {"admissions", "herds", "released"}, 20) | {"is_limited_coverage": True}
    frames = read_streams(TABLE.assign(**columns), "influenza").frames.values()
    assert {name: frame[name][0] for frame in frames for name in frame if name in columns} == columns


def test_admissions_alone_are_enough_and_a_count_becomes_a_rate():
    found = bsli.nowcast(TABLE.drop(columns="ed_pct").assign(admissions=1118), "COVID-19").iloc[3]
    assert (found["measure"], found["reported"]) == ("admissions_per_100k", pytest.approx(10, abs=0.001))


def test_earlier_releases_teach_a_states_habit_and_later_ones_are_unseen():
    first = TABLE.assign(released=TABLE["week_end"] + pd.Timedelta(days=6), ed_pct=np.repeat([1.6, 2.0], 30))
    versions = pd.concat([first, first.assign(released=first["released"] + pd.Timedelta(weeks=1), ed_pct=2.0)])
    found = bsli.nowcast(versions, week_end=WEEKS[-2]).groupby("state").last()
    assert found["reported"].tolist() == [1.6, 2.0] and found["is_states_own"].all()
    assert found["expected"].tolist() == pytest.approx([2, 2], abs=0.06)


def changed(**values):
    table = TABLE.astype(object)
    for column, value in values.items():
        table.loc[0, column] = value
    return table


@pytest.mark.parametrize(
    ("data", "said"),
    [
        ({"ed": TABLE}, "must be a pandas DataFrame, not dict"),
        (TABLE.rename(columns={"state": "location"}), "lacks the column state. It has: location, week_end"),
        (TABLE.assign(ED_PCT=1), "ed_pct twice"),
        (TABLE[:0], "no state's value"),
        (TABLE.assign(ed_pct=0), "no state's value"),
        (TABLE.drop(columns="ed_pct").assign(wval=2), "no value of ed_pct or admissions"),
        (changed(state="Gorgia"), "state holds Gorgia"),
        (changed(state=None), "state holds an empty cell"),
        (changed(week_end="2025-12-07"), "Sunday 2025-12-07"),
        (changed(week_end="6/12/2025"), "week_end holds 6/12/2025"),
        (changed(week_end=202549), "week_end holds 202549"),
        (changed(week_end=pd.NaT), "week_end holds NaT"),
        (changed(week_end=WEEKS[1], ed_pct=3), "different rows for state GA, week_end 2025-05-31"),
        (changed(ed_pct="1,9"), "ed_pct holds 1,9"),
        (changed(ed_pct=-1), "ed_pct holds -1"),
        (changed(ed_pct=101), "from 0 to 100"),
        (changed(wval=np.inf), "wval holds inf"),
        (TABLE.assign(ed_pct=True), "True and False"),
        (TABLE.assign(is_limited_coverage="no"), "is_limited_coverage holds no"),
        (TABLE.assign(admissions_per_100k=900), "not plausible"),
        (TABLE.assign(hospitals_reporting_pct=0.9), "Give it in percent"),
        (TABLE.assign(positivity_pct=5), "without the column specimens"),
        (TABLE.assign(sites_tested=1, sites_detected=2), "more than sites_tested"),
        (TABLE.assign(released="2025-12-01"), "released is before week_end"),
    ],
)
def test_bad_input_is_named(data, said):
    with pytest.raises(bsli.InputError, match=re.escape(said)):
        bsli.nowcast(data)


@pytest.mark.parametrize(
    ("call", "arguments", "said"),
    [
        ("nowcast", {"pathogen": "measles"}, "Choose one of influenza, covid, rsv"),
        ("nowcast", {"week_end": "2025-12-12"}, "Friday 2025-12-12"),
        ("nowcast", {"week_end": date(2020, 1, 4)}, "that was known in the week after 2020-01-04"),
        ("outlook", {"seed": -1}, "seed is -1"),
        ("outlook", {}, "The outlook needs"),
        ("calls", {"budget": 0.3}, "Choose one of routing.budgets"),
        ("calls", {"settings": {"labels": {"surge": 2}}}, "labels.surge"),
        ("calls", {"herds": pd.DataFrame({"state": ["GA"]})}, "herds lacks the column confirmed"),
        ("calls", {"week_end": WEEKS[9]}, "Training needs"),
    ],
)
def test_bad_arguments_and_a_short_history_are_named(call, arguments, said):
    with pytest.raises(bsli.MethodError, match=re.escape(said)):
        getattr(bsli, call)(TABLE.assign(wval=2), **arguments)


@pytest.mark.parametrize(
    ("data", "said"), [(TABLE.assign(admisions=4), "Did you mean admissions"), (TABLE.assign(ed_pct=0.02), "fraction")]
)
def test_what_looks_wrong_is_warned_of(data, said):
    with pytest.warns(bsli.InputWarning, match=said):
        bsli.nowcast(data)


QUANTILES = pd.DataFrame(
    [("ga", "2025-12-06", "ed_pct", horizon, level, 3.0) for horizon in (0, 1) for level in QUANTILE_LEVELS],
    columns=["state", "week_end", "target", "horizon", "quantile_level", "value"],
)


def test_a_sure_forecast_scores_its_error_and_a_week_to_come_has_no_score():
    known, to_come = (row for _, row in bsli.score(QUANTILES, TABLE).iterrows())
    assert (known["observed"], known["wis"], known["in_95"]) == (1.94, pytest.approx(1.06), False)
    assert known["log_wis"] == pytest.approx(np.log(3.1 / 2.04)) and to_come[["observed", "wis", "in_95"]].isna().all()


@pytest.mark.parametrize(
    ("forecasts", "said"),
    [
        (QUANTILES[1:], "lack the quantile_level 0.01"),
        (QUANTILES.assign(target="wk inc flu hosp"), "Give ed_pct or admissions"),
        (QUANTILES.assign(value=1 - QUANTILES["quantile_level"]), "GA are out of order"),
        (pd.concat([QUANTILES, QUANTILES.assign(value=4)]), "one model at a time"),
        (QUANTILES.assign(target_end_date="2025-12-06"), "target_end_date must be"),
        (QUANTILES.assign(horizon=0.5), "whole number"),
    ],
)
def test_forecasts_that_cannot_be_scored_are_named(forecasts, said):
    with pytest.raises(bsli.InputError, match=said):
        bsli.score(forecasts, TABLE)


def test_the_inner_functions_lose_no_state_in_silence_and_do_without_admissions():
    assert set(nowcast({"ed": TABLE})["stream"]) == {"ed"}
    for inner in (nowcast, lambda frames: Panel.of(frames, date(2025, 12, 13))):
        with pytest.raises(bsli.InputError, match="'ga' must be given as 'GA'"):
            inner({"ed": TABLE.replace({"state": {"GA": "ga"}})})
