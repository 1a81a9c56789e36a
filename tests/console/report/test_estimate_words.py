"""An estimate in words and in the fan, and what is said where the data is too old for one."""

import re
from dataclasses import replace

import pytest

from bsli.catalog.outlook import NATION, TARGETS
from console.report import fact_words
from console.report.brief.opening import opening
from console.report.facts.estimate import Estimate
from console.report.facts.fact import Fact
from console.report.facts.streams import SUSPECT
from console.report.layout.season_chart import SeasonChart
from console.report.outlook import Outlook
from tests.console.report.made_up_weeks import NOW, WEEK, Losses, Season

QUANTILES = {0.025: 4.5, 0.05: 4.81, 0.25: 5.6, 0.5: 6.24, 0.75: 7, 0.95: 7.96, 0.975: 10}


@pytest.mark.parametrize(
    ("stream", "is_bridged", "is_from_wastewater", "said"),
    [
        ("ed", True, True, "6.2% (4.8 to 8.0), from admissions and wastewater; last reported 5.00%"),
        ("ed", False, False, "6.2% (4.8 to 8.0), from its own earlier weeks; last reported 5.00%"),
        ("hosp", True, False, "6 (5 to 8), from emergency visits; last reported 5"),
        ("hosp", False, True, "6 (5 to 8), from wastewater; last reported 5"),
    ],
)
def test_an_estimate_has_its_range_its_source_and_the_last_report(stream, is_bridged, is_from_wastewater, said):
    fact = Fact(NOW, None, "not reported", Fact(NOW - WEEK, 5), Estimate(QUANTILES, 1, is_bridged, is_from_wastewater))
    assert fact_words.last_known(stream, fact) == f"not reported; estimated {said} in the week ending 3 Jan 2026"
    assert fact_words.moved(stream, fact) == "" and fact.unknown_in(NOW + WEEK, "late").last.value == 5


def test_a_value_that_was_left_out_is_not_called_unreported():
    fact = Fact(NOW, None, SUSPECT, estimate=Estimate(QUANTILES, 1))
    assert fact_words.estimated("ed", fact).startswith("left out, as the value looks wrong; estimated 6.2%")


def test_the_nation_gives_the_highest_estimates_of_the_states_that_dropped_out():
    dropped = {"OH": 2, "VT": 9, "CO": 4, "GA": 7}
    [facts, *_] = Season(1).brief(NATION, Losses(dropped=dict.fromkeys(dropped, 1))).facts
    estimates = {state: Estimate({0.05: 1, 0.5: value, 0.95: 12}, 1) for state, value in dropped.items()}
    facts = replace(facts, streams=facts.streams | {"ed": replace(facts.stream("ed"), estimates=estimates)})
    assert (
        "Influenza's emergency visits (the highest 3 of 4 estimates): not reported; estimated 9.0% (1.0 to 12.0) in "
        "Vermont, 7.0% (1.0 to 12.0) in Georgia and 4.0% (1.0 to 12.0) in Colorado, from its own earlier weeks."
    ) in fact_words.late_data([facts], NATION)


def outlook(weeks_late, *, is_bridged=True, has_estimate=True):
    last, ahead = NOW - weeks_late * WEEK, dict.fromkeys((NOW + WEEK, NOW + 2 * WEEK), QUANTILES)
    estimate = Estimate(QUANTILES, weeks_late, is_bridged) if has_estimate else None
    return Outlook(TARGETS["ed_pct"], NOW, NOW, last, is_bridged, ahead, {last: 3}, estimate=estimate)


@pytest.mark.parametrize(
    ("is_bridged", "has_estimate", "most"), [(True, True, 9), (True, False, 4), (False, True, 4), (False, False, 4)]
)
def test_only_a_bridged_outlook_with_an_estimate_lasts_beyond_four_weeks(is_bridged, has_estimate, most):
    shown = [n for n in range(1, 12) if not outlook(n, is_bridged=is_bridged, has_estimate=has_estimate).is_expired]
    assert shown == list(range(1, most + 1))


def test_the_chart_starts_its_forecast_at_the_estimate_and_does_not_draw_it_as_reported():
    def drawn(own):
        return SeasonChart("", NOW, own.history, outlook=own).svg(386, 142)

    x, low, high, middle = map(
        float, re.search(r'"estimate" d="M(.+?),(.+?)V(.+?)M.+?,(.+?)m', drawn(outlook(2))).groups()
    )
    # 100 units of height, from 124 upwards, span 0 to 1.08 * 1.4 * 6.24. This week is 18 of 34 along 340.
    assert (middle, low, high) == pytest.approx([124 - 10.599 * value for value in (6.24, 4.81, 7.96)], abs=0.06)
    assert x == 220 and f'points="220.0,{middle} 220.0,{middle} 230.0' in drawn(outlook(2))
    assert "circle" not in drawn(outlook(2)) and "estimate" not in drawn(outlook(2, has_estimate=False))


@pytest.mark.parametrize(("weeks_late", "is_too_old"), [(4, False), (5, True)])
@pytest.mark.parametrize("place", ["CO", NATION])
def test_the_brief_says_when_old_data_is_why_there_is_no_outlook(place, weeks_late, is_too_old):
    late = {("influenza", "ed"): 6, ("influenza", "hosp"): weeks_late}
    brief = Season(1).brief(place, Losses(late))
    brief = replace(brief, sections=[replace(brief.sections[0], outlooks=[])])
    why = ", because the data is too old (the last known week ended 6 Dec 2025)" if is_too_old else ""
    assert f"There is no forecast{why}." in " ".join(opening(brief))
