"""A place's outlook on a page, and the outlook's running score."""

from datetime import date, timedelta

import streamlit as st

from bsli.catalog.outlook import TARGETS
from console import charts, markup
from console.charts.fan_chart import fan_chart
from console.console_sql import ask
from console.frame import Page
from console.report import fact_words, words
from console.report.facts.streams import StreamFacts
from console.report.outlook import WEEKS_AFTER, WEEKS_BEFORE, Outlook, Quantiles, history, load_outlooks, path_chances
from console.report.query import rows
from console.report.week import Week
from console.terms import TERMS, term


def outlook_panel(page: Page, week: Week, state: str, *, with_chances: bool = False, has_heading: bool = True) -> None:
    if week.run.mode != "published":
        return
    if has_heading:
        st.subheader(f"{week.pathogen.heading}: the next four weeks", anchor=False, help=TERMS["outlook"].tooltip)
    outlooks = load_outlooks(page.con, week.run.week_end, state)
    facts = {
        target: week.streams.get(target.stream, StreamFacts(target.stream, week.run.week_end)).of(state)
        for target in TARGETS.values()
    }
    absent = {target: fact for target, fact in facts.items() if target not in (one.target for one in outlooks)}
    if not (outlooks or any(map(fact_words.too_old, absent.values()))):
        markup.caption("There is no outlook for this state and week.")
        return
    for target, fact in absent.items():
        why = fact_words.too_old(fact) or ("none was made this week" if fact.newest else "no value is on record")
        markup.show("outlook.without", target, why)
    if not outlooks:
        return
    with_past = st.toggle("Lay forecasts over what happened", help="Earlier forecasts are orange, later values rings.")
    for column, outlook in zip(st.columns(len(TARGETS), gap="medium"), outlooks, strict=False):
        with column:
            markup.show("outlook.summary", outlook)
            if outlook.is_expired:
                continue
            past = (_earlier(page, outlook, state), _since(page, outlook, state)) if with_past else ([], {})
            charts.draw(fan_chart(outlook, *past), outlook.sentence)
            if (fact := facts[outlook.target]).estimate:
                markup.caption(
                    "Week ending {}: {}.", words.day(fact.week_end), fact_words.estimated(outlook.target.stream, fact)
                )
            if with_chances:
                _chances(page, outlook, state)
    markup.caption("{}", markup.piece("outlook.key", outlooks))


def _chances(page: Page, outlook: Outlook, state: str) -> None:
    if outlook.peak:
        markup.show("outlook.peak", outlook)
    if outlook.chance_of_rise is None:
        return
    if outlook.target.is_count:
        changes = ask(page.con, "change_chances", state=state, week=outlook.week_end)
        said = (f"{row.category.replace('_', ' ')} {words.percent(row.chance)}" for row in changes)
        markup.caption("{} in two weeks: {}.", term("rate change", "FluSight's rate change"), ", ".join(said))
    unit = "admissions in a week" if outlook.target.is_count else "% of emergency visits"
    level = st.number_input(f"Chance of reaching a level ({unit})", 0.0, value=None, format="%g", width=320)
    if level is not None:
        chance = path_chances(page.con, outlook.week_end, state, level=level)[outlook.target.name].reaching
        amount = f"{level:g}" + (" admissions" if outlook.target.is_count else "%")
        markup.caption(
            "The chance of {} or more in one of the next four weeks is <b>{}</b>.", amount, words.percent(chance)
        )


def _earlier(page: Page, outlook: Outlook, state: str) -> list[dict[date, Quantiles]]:
    fans: dict[date, dict[date, Quantiles]] = {}
    since = outlook.week_end - timedelta(weeks=WEEKS_BEFORE)
    for row in ask(
        page.con, "earlier_outlooks", state=state, target=outlook.target.name, since=since, week=outlook.week_end
    ):
        fans.setdefault(row.week_end, {}).setdefault(row.target_end_date, {})[row.quantile_level] = row.value
    return list(fans.values())


def _since(page: Page, outlook: Outlook, state: str) -> dict[date, float]:
    last = outlook.week_end + timedelta(weeks=WEEKS_AFTER)
    values = history(page.con, outlook.target, state, date.max)
    return {day: value for day, value in values.items() if outlook.last_known_week < day <= last}


def _share(part: float, whole: int) -> str:
    return f"{part:.0%} of {whole:,}"


def _ratio(ratio: float | None) -> str:
    return "unknown" if ratio is None else f"{ratio:.2f}" + " (worse)" * (ratio > 1)


def outlook_record(page: Page) -> None:
    st.subheader("The outlook so far", anchor=False, help=TERMS["outlook"].tooltip)
    if scores := ask(page.con, "outlook_record"):
        markup.table(
            [
                "Forecast of",
                "Weeks ahead",
                term("Interval score"),
                "Against no change",
                "In the 50% band",
                "In the 95% band",
            ],
            (
                [
                    TARGETS[row.target].title.capitalize(),
                    row.horizon + 1,
                    f"{row.wis:,.2f}",
                    _ratio(row.ratio),
                    *(_share(inside, row.count) for inside in (row.in_50, row.in_95)),
                ]
                for row in scores
            ),
        )
        markup.caption("Published forecasts of the last year. Under 1.00 beats a forecast that repeats the last value.")
    else:
        st.info("No published forecast has an outcome yet. The first arrives a week after the forecast.")
    if tested := rows(page.con, "FROM outlook_benchmark WHERE horizon IS NULL ORDER BY data, period, target, rival"):
        with st.expander("The outlook on past seasons, which it was developed on"):
            markup.table(
                ["Season", "Data", "Forecast of", "Against", "Our score over theirs", "Fridays", "In the 95% band"],
                (
                    [
                        *(row.period, row.data, TARGETS[row.target].title, row.rival, _ratio(row.wis_ratio)),
                        *(words.counted(row.friday_count, "Friday"), _share(row.coverage_95, row.task_count)),
                    ]
                    for row in tested
                ),
            )
