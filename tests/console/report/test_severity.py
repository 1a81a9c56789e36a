"""How bad a week is, against hand-worked past seasons, and the order and words of the opening."""

import re
from dataclasses import replace
from datetime import date

import pytest

from bsli.catalog.pathogens import INFLUENZA
from bsli.catalog.visit_levels import cut_points, visit_level
from console.report.brief.opening import headline, opening
from console.report.facts.estimate import Estimate
from console.report.facts.fact import Fact
from console.report.facts.hospitals import AgeGroup, Ages, Beds
from console.report.facts.severity import Severity
from console.report.facts.standing import Answer
from console.report.facts.streams import StreamFacts
from console.report.layout.blocks import Items, Passage, as_typed
from console.report.layout.rendering import Report
from console.report.layout.season_chart import SeasonChart
from console.report.signoff import SignOff
from console.report.triggers import Triggers, TriggerWeek
from tests.console.reading import Document
from tests.console.report.made_up_weeks import NOW, PAST_SEASONS, WEEK, Losses, Season
from tests.console.report.test_phase_sets import brief_with
from warehouse.store.brief_paragraphs import checked


def history(*shares):
    """These end this week, after a quiet autumn."""
    autumn = {date(2025, 10, 4) + number * WEEK: 0.2 for number in range(15)}
    return PAST_SEASONS | autumn | {NOW - back * WEEK: share for back, share in enumerate(reversed(shares))}


def severity(*shares, cause=None):
    return Severity(Fact(NOW, shares[-1], cause, Fact(NOW - WEEK, shares[-2])), history(*shares))


def test_levels_are_evenly_spaced_from_the_quiet_mean_to_the_highest_week():
    cuts = cut_points(history(20), NOW)
    assert cuts == pytest.approx((0.2, 2.2, 4.2, 6.2))
    assert [visit_level(share, cuts) for share in (0.19, 0.21, 2.3, 4.3, 6.1, 6.3)] == [
        *("very low", "low", "moderate", "high", "high", "very high")
    ]
    # Three seasons on, the peak of 8.2% no longer counts, and that of 5% does.
    assert cut_points(PAST_SEASONS, date(2027, 10, 9)) == pytest.approx((0.2, 1.4, 2.6, 3.8))


def test_without_a_whole_season_there_is_no_level_and_no_record():
    summers = {week: share for week, share in history(1, 9).items() if week.month > 3 or week.year > 2025}
    own = replace(severity(1, 9), history=summers)
    assert (own.level, own.is_record, own.direction) == (None, False, "rising")


@pytest.mark.parametrize(
    ("shares", "is_record", "since", "direction", "peak"),
    [
        ((5, 8.21), True, None, "rising", None),
        ((5, 8.2), False, date(2024, 1, 13), "rising", None),
        ((9, 8.5), False, None, "steady", None),
        ((4.2, 4.5), False, date(2025, 1, 11), "steady", None),
        ((7, 4, 2.5), False, None, "falling", 7),
        ((0.02, 0.04), False, None, "steady", None),
    ],
)
def test_a_week_against_its_past(shares, is_record, since, direction, peak):
    own = severity(*shares)
    assert (own.is_record, own.highest_since, own.direction) == (is_record, since, direction)
    assert (own.peak_behind and own.peak_behind.value) == peak
    assert (own.year_ago.value, own.earlier_high.value) == (5, 8.2)


def test_an_incomplete_figure_never_falls_and_a_gap_ends_highest_since():
    assert severity(7, 3, cause="incomplete").direction is None and severity(3, 7, cause="incomplete").direction
    gap = {week: share for week, share in history(4.2, 4.5).items() if week != date(2025, 2, 1)}
    assert replace(severity(4.2, 4.5), history=gap).highest_since is None


def brief(shares, now, before, triggers=()):
    made = brief_with("CO", {"CO": Answer(*now)}, {"CO": Answer(*before)}, has_visits=True)
    [section], known = made.sections, history(*shares)
    visits = StreamFacts("ed", NOW, {"CO": {week: Fact(week, known[week]) for week in (NOW - WEEK, NOW)}})
    sewers = StreamFacts("wastewater", NOW, {"CO": {NOW: Fact(NOW, "Low")}})
    week = replace(section.week, streams=section.week.streams | {"ed": visits, "wastewater": sewers})
    section = replace(section, sign_off=SignOff(week, []), history={"ed_pct": known}, outlooks=[], areas=[], sites=None)
    return replace(made, sections=[section], triggers=Triggers([(INFLUENZA, one) for one in triggers]))


def switched(name, on_from, is_on):
    return TriggerWeek(NOW, name, "CO", None, "ed_pct", on_from, on_from, 1, 9.47, is_on, NOW, 0.1)


def test_a_record_leads_and_every_switch_is_named_after_it():
    triggers = [switched(f"Rule {number}", number, number < 7) for number in range(1, 9)]
    record = brief((7.02, 9.47), ("surge", "alert"), ("surge", "alert"), triggers)
    assert headline(record) == "Influenza is at a record high; 8 triggers have switched"
    first, second, *_ = opening(record)
    assert first.startswith(
        "Influenza is at a record high: 9.47% of emergency visits, up from 7.02%. The highest of any earlier season "
        "was 8.20%, in January 2024 (records begin in October 2023); in the same week last year it was 5.00%."
    )
    on, off = (re.findall(r"Rule (\d)", part) for part in second.split("switched on."))
    assert (on, off) == (list("123456"), list("78"))


def test_emerging_after_the_peak_is_told_by_what_is_happening():
    [said] = opening(brief((7, 4, 2.4, 2.5), ("emerging", "none"), ("declining", "none")))
    assert "Its last peak was 7.00%, in the week ending 20 Dec 2025. It is past its peak" in said
    assert "moderate and little changed" in said and "emerging" not in said
    [rising] = opening(brief((1.2, 2.5), ("emerging", "none"), ("emerging", "none")))
    assert "moderate and rising" in rising and "It is still emerging" in rising


@pytest.mark.parametrize(
    ("low", "middle", "said"),
    [
        (2.3, 3, "is probably moderate or higher"),
        (3, 4.5, "may be high or higher"),
        (7, 8.5, "may be at a record high"),
        (8.3, 9, "is probably at a record high"),
        (0.1, 0.5, "was moderate when last reported"),
    ],
)
def test_an_estimate_is_no_surer_in_the_headline_than_its_range(low, middle, said):
    made = brief((2.4, 2.5), ("emerging", "none"), ("emerging", "none"))
    [section], estimate = made.sections, Estimate({0.05: low, 0.5: middle, 0.95: 10}, 1)
    visits = StreamFacts("ed", NOW, {"CO": {NOW - WEEK: Fact(NOW - WEEK, 2.4)}}, {"CO": estimate})
    week = replace(section.week, streams=section.week.streams | {"ed": visits})
    late = replace(made, sections=[replace(section, sign_off=SignOff(week, []))])
    assert headline(late).partition(";")[0] == f"Influenza {said}"


def test_children_and_beds_are_told_as_shares_and_an_unknown_share_is_not():
    def beds(week, influenza, covid=20, **more):
        return Fact(week, Beds(2000, 1500, {"influenza": influenza, "covid": covid, "rsv": 10}), **more)

    made = brief((1.2, 2.5), ("emerging", "none"), ("emerging", "none"))
    ages = Fact(NOW, Ages((AgeGroup("0-17", 30), AgeGroup("18+", 90)), 30, 120, 0))
    inpatient = beds(NOW, 70, last=beds(NOW - WEEK, 30))
    full = replace(made, sections=[replace(made.sections[0], ages=ages)], beds=(inpatient, beds(NOW, 5, covid=None)))
    assert opening(full)[1] == (
        "Children were 25% of influenza admissions (30 of 120). "
        "The three viruses took 5.0% (up from 3.0%) of hospital beds."
    )
    said = Document(Report.of([full]).html().decode()).text
    assert "Influenza 30 90" in said and "The three together 100 (5.0%) not known All patients 1,500 (75.0%)" in said
    few = replace(full, beds=(inpatient.unknown_in(NOW + WEEK, "too few hospitals reported"),) * 2)
    assert "beds" not in " ".join(opening(few))
    assert "not known (too few hospitals reported); it was 5.0%" in Document(Report.of([few]).html().decode()).text


def test_a_quiet_week_takes_one_clause():
    quiet = brief((0.15, 0.14), ("baseline", "none"), ("baseline", "none"))
    assert headline(quiet) == "Influenza is very low"
    assert opening(quiet) == ["Influenza (0.14% of emergency visits) is very low."]
    [section] = quiet.sections
    sewers = StreamFacts("wastewater", NOW, {"CO": {NOW - WEEK: Fact(NOW - WEEK, "Low"), NOW: Fact(NOW, "High")}})
    week = replace(section.week, streams=section.week.streams | {"wastewater": sewers})
    raised = replace(quiet, sections=[replace(section, sign_off=SignOff(week, []))])
    assert opening(raised)[1:] == ["In wastewater, influenza is high (from low)."]


def test_the_chart_labels_past_seasons_and_draws_a_trigger_at_its_height():
    chart = SeasonChart("<t>", NOW, history(7.02, 10), thresholds={"<b>Masks</b>": 5.4, "Far": 90})
    drawn = chart.svg(720, 150)
    # 108 units of height, from 132 upwards, span 0 to 1.08 * 14: the far trigger raises the scale by 40%.
    assert re.findall(r'"trigger" d="M40,([\d.]+)H', drawn) == ["93.4"]
    assert all(words in Document(drawn).text for words in ("2024-25", "2023-24", "<b>Masks</b>: 5.4%", "Far: 90% ↑"))
    assert list(replace(chart, week_end=date(2025, 8, 2)).past_seasons) == ["2024", "2023"]
    assert "5.00% in 2024-25, 8.20% in 2023-24" in chart.description and "<b>" not in drawn


def test_a_reviewers_lists_stay_lists():
    typed = checked("Please:\r\n\r\n-  mask up\n* stay home\n2. call <b>us</b>\n3) wait\n-5 is no item").text
    plain, bullets, numbered, last = as_typed(typed)
    assert (bullets, numbered) == (Items(["mask up", "stay home"]), Items(["call <b>us</b>", "wait"], (2, 3)))
    assert isinstance(plain, Passage) and last.spans[0].text == "-5 is no item"
    made = replace(brief((1, 2), ("emerging", "none"), ("emerging", "none")), paragraph=checked(typed))
    html = Report.of([made]).html().decode()
    assert '<li value="2">call &lt;b&gt;us&lt;/b&gt;</li>' in html and html.index("mask up") < html.index("<table")


def test_a_virus_without_its_run_still_has_its_level_and_can_lead():
    season, losses = Season(0), Losses(without_run=frozenset({"influenza"}), has_past=True)
    season.visits = {key: 7 if key[0] == "influenza" else 0.1 for key in season.visits}
    brief = season.brief("CO", losses)
    brief = replace(brief, without_run=[replace(brief.without_run[0], visit_histories={"CO": PAST_SEASONS})])
    assert headline(brief).startswith("Influenza is very high, and has no call this week")
    assert "Influenza is very high and little changed: 7.06% of emergency visits" in " ".join(opening(brief))
