"""Whatever is taken away from a week, no sentence becomes more reassuring, and every figure keeps to its week."""

import re
from dataclasses import replace
from datetime import datetime
from itertools import combinations

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from bsli.catalog.outlook import NATION
from bsli.catalog.pathogens import PATHOGENS
from bsli.catalog.phases import PHASES
from bsli.catalog.visit_levels import VISIT_LEVELS
from console.report.brief.opening import headline, opening
from console.report.brief.virus_words import in_few_words, paragraph
from console.report.brief.viruses import viruses
from console.report.brief.what_changed import call_in_nation, call_in_state
from console.report.brief.where import where_in_state
from console.report.exports import exports
from tests.console.reading import Document
from tests.console.report.made_up_weeks import AREAS, NAMES, NOW, SITES, STREAMS, WEEK, Losses, Season, week_of

quick = settings(max_examples=30, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
WEEKS_LOST = st.integers(1, 5)
SEASONS = st.integers(0, 10_000).map(Season)
LOSSES = st.builds(
    Losses,
    late=st.dictionaries(st.tuples(st.sampled_from(list(PATHOGENS)), st.sampled_from(STREAMS)), WEEKS_LOST, max_size=4),
    dropped=st.dictionaries(st.sampled_from(["CO", *AREAS, *SITES]), WEEKS_LOST, max_size=2).flatmap(
        lambda few: st.sets(st.sampled_from(list(NAMES)), max_size=30).map(lambda many: dict.fromkeys(many, 1) | few)
    ),
    without_run=st.frozensets(st.sampled_from(list(PATHOGENS)), max_size=2),
    skipped=st.integers(0, 2),
    guess=st.sampled_from([("baseline", "none"), (None, "none"), (None, "watch"), (None, None)]),
    possible_phases=st.sampled_from([*combinations(PHASES, 2), *combinations(PHASES, 3), None]),
    is_estimated=st.booleans(),
)
# Each says that things are better than they were, or that there is nothing to worry about.
GOOD_NEWS = {
    "fewer in surge": r"in surge in [^(,]*\((down|as in)",
    "fewer alerts": r"an alert in [^(,]*\((down|as in)",
    "no surge": r"no surge|in surge in none",
    "no alert": r"no alert|an alert in none",
    "fewer visits": r"visits, (down|unchanged) from",
    "a lower phase": r"(is|is still) (either )?at baseline|to baseline|from surge",
    "an end": r"has ended|is now a watch",
}
ESTIMATE = r"0\.08% \(0\.07 to 0\.09\)|18 \(17 to 19\)"
DAY = r"(\d+ \w{3} \d{4})"


def good_news(brief, title):
    [virus] = [one for one in viruses(brief) if one.facts.pathogen.title == title]
    return {kind for kind, pattern in GOOD_NEWS.items() if re.search(pattern, paragraph(virus))}


def calls(brief):
    return {
        one.facts.pathogen.name: call_in_nation(one.facts) if brief.is_national else call_in_state(one)
        for one in viruses(brief)
    }


def day(text):
    return datetime.strptime(text, "%d %b %Y").date()


def page(brief):
    return Document(exports(brief.sections[0].sign_off, briefs=[brief])["brief"].content.decode()).text


@quick
@given(SEASONS, LOSSES)
def test_the_nation_gets_no_good_news_that_whole_data_would_not_give(season, losses):
    whole, partial = (season.brief(NATION, one) for one in (Losses(skipped=losses.skipped), losses))
    for pathogen in PATHOGENS.values():
        assert good_news(partial, pathogen.title) <= good_news(whole, pathogen.title)


@quick
@given(SEASONS, LOSSES)
def test_a_state_gets_no_good_news_without_its_visits(season, losses):
    whole, partial = (season.brief("CO", one) for one in (Losses(skipped=losses.skipped), losses))
    for name, pathogen in PATHOGENS.items():
        if not losses.has(name, "ed", "CO", NOW):
            assert good_news(partial, pathogen.title) == set()
        elif name in losses.without_run:
            assert good_news(partial, pathogen.title) <= {"fewer visits"}
        else:
            assert good_news(partial, pathogen.title) <= good_news(whole, pathogen.title) | {"fewer visits"}


@quick
@given(SEASONS, LOSSES, st.sampled_from(["CO", NATION]))
def test_what_is_missing_is_in_the_opening_and_no_virus_or_trigger_goes_with_it(season, losses, place):
    brief = season.brief(place, losses)
    said = opening(brief)
    for (name, stream), weeks in losses.late.items():
        named = {"ed": "emergency visits", "hosp": "admissions", "wastewater": "wastewater"}[stream]
        [late] = [one for one in said if one.startswith("Data is late")]
        assert named in late
        if not losses.dropped:
            assert NOW - weeks * WEEK in map(day, re.findall(DAY, late)), name
    for name, pathogen in PATHOGENS.items():
        own = [one for one in said if one.startswith(pathogen.heading) and "has no call this week" in one]
        assert len(own) == (name in losses.without_run) and pathogen.title.lower() in " ".join(said).lower()
    if any(one.is_on is None for _, one in brief.triggers.found):
        assert "No trigger is" not in said[-1]
    for _, one in brief.triggers.found:
        if one.was_on:
            assert re.search(rf"“{one.name}”[^;]* has no value this week; it was on in the week ending", said[-1])


@quick
@given(SEASONS, LOSSES, st.sampled_from(["CO", NATION]))
def test_without_visits_no_level_is_given_as_this_weeks_or_lower_than_the_last(season, losses, place):
    brief = season.brief(place, replace(losses, has_past=True))
    for virus in viruses(brief):
        severity, said = virus.severity, in_few_words(virus)
        if not severity.share.is_known:
            assert not re.match("is (very )?(low|moderate|high)|is at a record", said) and "falling" not in said
            if (named := re.fullmatch("(?:is probably|may be) (.*?)(?: or higher)?", said)) and named[
                1
            ] in VISIT_LEVELS:
                assert VISIT_LEVELS.index(named[1]) >= VISIT_LEVELS.index(severity.level_of(severity.last.value))
    if not viruses(brief)[0].severity.share.is_known:
        assert "reported" in headline(brief)


@quick
@given(SEASONS, LOSSES)
def test_areas_that_lack_the_week_are_said_to(season, losses):
    for section in season.brief("CO", losses).sections:
        said, name = where_in_state(section), section.pathogen.name
        if said.startswith("By area") and not all(losses.has(name, "ed", area, NOW) for area in AREAS):
            assert "is not known for" in said or "in the week ending" in said


@quick
@given(SEASONS, LOSSES)
def test_every_figure_belongs_to_the_week_that_it_names(season, losses):
    brief = season.brief("CO", losses)
    text = " ".join([*opening(brief), page(brief).partition("Who is admitted")[0]])
    text = re.sub(r"(about|more than) 77( admissions)?", "", text)
    # A trigger's last value follows its week.
    for named, figure in re.findall(last_stood := rf"in the week ending {DAY}, at ([\d.]+)% of emergency visits", text):
        assert week_of(f"{float(figure):.2f}") == day(named)
    figure = r"\d+\.\d\d%|(?<![-\d.])(?!202\d)\d{2,4}(?= for| up| down| in the week|\))"
    found = re.findall(
        rf"(from |against )?\b({figure})(?: (?:in the week ending|on) {DAY})?",
        re.sub(f"{last_stood}|{ESTIMATE}", "", text),
    )
    assert found
    for compared, figure, named in found:
        assert week_of(figure) == (day(named) if named else NOW - WEEK if compared else NOW), figure
    for named in re.findall(rf"gone from \w+(?: in the week ending {DAY})? to", text) if losses.skipped else ():
        assert named and day(named) <= NOW - (losses.skipped + 1) * WEEK and "last week" not in text


@quick
@given(SEASONS, LOSSES, st.sampled_from(["CO", NATION]))
def test_an_estimate_is_given_for_just_what_is_missing_and_changes_no_call_or_count(season, losses, place):
    without, estimated = (season.brief(place, replace(losses, is_estimated=one)) for one in (False, True))
    assert calls(estimated) == calls(without)
    said = page(estimated).partition("Our call" if place == "CO" else "Jurisdictions")[2]
    for stream, figure in {"ed": "0.08% (0.07 to 0.09)", "hosp": "18 (17 to 19)"}.items():
        facts = [one.value(stream, place) for one in estimated.facts]
        assert said.count(f"estimated {figure}") == sum(not one.is_known for one in facts)
        assert all(one.is_known or (one.status, one.is_reported) == ("estimated", False) for one in facts)


@quick
@given(SEASONS, st.integers(0, 6), st.integers(0, 6), st.sampled_from(["CO", NATION]))
def test_a_forecast_names_old_data_and_is_withheld_beyond_four_weeks(season, visits, admissions, place):
    weeks_late = {("influenza", "ed"): visits, ("influenza", "hosp"): admissions}
    brief = season.brief(place, Losses(weeks_late, without_run=frozenset(list(PATHOGENS)[1:])))
    [expected] = [paragraph(one) for one in viruses(brief) if one.section]
    late = min(visits, admissions)
    assert ("about 77" in expected) == (late <= 4)
    assert (f" up to {(NOW - late * WEEK).day} " in expected) == (0 < late <= 4)
    if late > 4:
        assert "77" not in page(brief)


def test_whole_data_does_give_each_kind_of_good_news():
    """Or the patterns above would look for words that are never said."""
    found = set()
    for seed in range(6):
        season = Season(seed)
        for place in (NATION, "CO", "GA"):
            brief = season.brief(place, Losses())
            found |= {kind for one in PATHOGENS.values() for kind in good_news(brief, one.title)}
            assert "missing" not in " ".join(opening(brief)).lower()
    assert found == set(GOOD_NEWS)
