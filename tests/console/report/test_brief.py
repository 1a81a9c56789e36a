"""The brief is the reviewer's, and can be sent as it is."""

import io
import re
import shutil
from dataclasses import replace
from datetime import date, timedelta
from itertools import cycle

import pytest
from pypdf import PdfReader

from bsli.catalog.pathogens import PATHOGENS
from console.report import decided_runs
from console.report.brief.opening import headline, opening
from console.report.brief.viruses import leading
from console.report.exports import briefs_of, exports, file_names
from console.report.facts.standing import PAIRS
from console.report.layout.rendering import Report
from console.report.signoff import load_sign_off
from console.report.triggers import Triggers
from console.report.week import load_week
from tests.console.reading import HOSTILE_NAME, HOSTILE_NOTE, Document, document, text
from tests.console.report.made_up_weeks import estimate
from tests.support import FEW_STATES, bsli, query
from tests.warehouse.reviewing import review, supersede
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.store import brief_paragraphs, published, reviews
from warehouse.store.database import writing
from warehouse.store.publish import publish

WEEK = date(2025, 12, 6)


@pytest.fixture
def home(ahead_home, tmp_path):
    return Home(shutil.copytree(ahead_home.root, tmp_path / "home", symlinks=True))


def brief_of(home, *states):
    with published.connect(home) as con:
        reviews.show_new(con, home)
        week = replace(load_week(con, decided_runs.require(con, "published")), own_states=states)
        [brief] = briefs_of(con, home, load_sign_off(con, week))
    return brief


def html_of(brief):
    return exports(brief.sections[0].sign_off, briefs=[brief])["brief"].content.decode()


def read(brief):
    return Document(html_of(brief).partition("<body")[2]).text


def test_an_override_is_the_call_and_the_systems_is_in_small_print(home):
    with writing(home) as con:
        con.execute("UPDATE all_decisions SET phase = 'emerging' WHERE state = 'GA'")
        publish(home, con)
    assert "Draft. Influenza is not reviewed." in read(brief_of(home, "GA"))
    review(home, "GA", "override", phase="surge", alert="alert")
    brief = brief_of(home, "GA")
    assert "It has gone from emerging to surge" in " ".join(opening(brief))
    assert "surge ▲ alert The system said: emerging" in read(brief) and "draft" not in html_of(brief).lower()
    assert re.findall(r'data-state="GA"[^>]* fill="(#\w+)"', html_of(brief_of(home))) == ["#9e2a12"]


def test_next_weeks_brief_compares_with_what_was_signed_off(home):
    review(home, "GA", "override", phase="declining")
    bsli("run", home=home)
    assert "has gone from declining to" in " ".join(opening(brief_of(home, "GA")))


@pytest.mark.parametrize(
    ("verdicts", "why"),
    [
        ([("agree", "A", None)], None),
        ([("flag", "A", None), ("agree", "B", None)], "flagged for follow-up"),
        ([("override", "A", "surge"), ("agree", "B", None)], "disputed between reviewers"),
        ([("override", "A", "surge"), ("agree", "A", None)], None),
    ],
)
def test_it_is_a_draft_until_nothing_stands_against_the_call(own_home, verdicts, why):
    for verdict, name, phase in verdicts:
        review(own_home, "VT", verdict, name, phase=phase)
    assert brief_of(own_home, "VT").why_draft == (why and f"Influenza is {why}.")


def test_a_call_that_changed_after_its_review_is_a_draft_again(own_home):
    review(own_home, "GA", "override", phase="baseline")
    supersede(own_home, "GA")
    brief = brief_of(own_home, "GA")
    assert brief.why_draft and brief.sections[0].verdict.call.phase == "declining"
    assert "It no longer counts: the call has changed since" in read(brief)


def test_every_states_opening_holds_to_its_numbers_and_no_brief_has_a_method_word(ahead_home):
    def one(sql, state):
        return query(ahead_home, sql, state)

    checked, known = 0, "ed_as_of('2025-12-12') WHERE state = ?"
    for state in (*FEW_STATES, "VT"):
        brief = brief_of(ahead_home, state)
        said = " ".join(opening(brief))
        assert ("trigger" in said) == (state in ("GA", "OH", "TX"))
        assert not re.search("background|basis|budget|quer|abstain|posterior", read(brief).lower())
        shares = one(f"SELECT ed_pct FROM {known} ORDER BY week_end DESC", state)
        if not shares or shares[0] == (None,):
            assert "% of emergency visits" not in said
            continue
        if leading(brief).is_quiet:
            continue
        (now,), (before,) = shares[:2]
        [(year_ago,)] = one(f"SELECT ed_pct FROM {known} AND week_end = '2024-12-07'", state)
        way = "up" if now > before else "down" if now < before else "unchanged"
        assert f": {now:.2f}% of emergency visits, {way} from {before:.2f}%." in said
        assert f"the same week last year it was {year_ago:.2f}%" in said
        sql = "SELECT value FROM forecasts WHERE state = ? AND as_of = '2025-12-12' AND horizon = 1"
        [(middle,)] = one(f"{sql} AND target = 'ed_pct' AND quantile_level = 0.5", state)
        assert float(re.search(r"about ([\d.]+)%", said)[1]) == pytest.approx(middle, abs=0.051)
        areas = dict(
            one(
                "SELECT left(area, 16), ed_pct FROM ed_areas WHERE state = ? "
                "AND week_end = '2025-12-06' AND area LIKE 'Sim%'",
                state,
            )
        )
        assert areas[re.search(r"Simulated area \d", said)[0]] == max(areas.values())
        checked += 1
    assert checked >= 6
    assert not re.search("background|basis|budget", read(brief_of(ahead_home)).lower())


@pytest.mark.parametrize(
    ("chance", "problems", "said"),
    [
        (0.1, [], "No trigger is on or near."),
        (None, [], "No trigger is known to be on or near."),
        (0.1, ["refused"], "No trigger is known to be on or near. A trigger could not be judged."),
    ],
)
def test_the_opening_gives_no_all_clear_for_triggers_that_it_does_not_know(ahead_home, chance, problems, said):
    brief = brief_of(ahead_home, "GA")
    pathogen, trigger = brief.triggers.found[0]
    off = replace(trigger, is_on=False, stood_on=False, since=date(2025, 1, 4), chance_of_switching=chance)
    found = [(pathogen, off)]
    assert opening(replace(brief, triggers=Triggers(found, problems)))[-1] == said


def test_the_state_page_opens_with_the_reports_headline_and_chart(visit, ahead_home):
    brief, page = brief_of(ahead_home, "GA"), document(visit(ahead_home, "state", state="GA"))
    [chart] = [block for block in Report.of([brief]).pages[0] if block.kind == "picture"]
    assert 0 <= page.text.index(headline(brief)) < page.text.index("Admissions")
    assert [tag["alt"] for tag in page.with_class("season")] == [chart.description] * 2 and "Masks" in chart.description


def test_it_has_one_name_from_any_pathogens_page(ahead_home):
    week = brief_of(ahead_home, "GA").week
    names = [file_names(replace(week, pathogen=one)) for one in PATHOGENS.values()]
    assert {one["brief"][0] for one in names} == {"SIMULATED-brief-GA-2025-12-06.html"}
    assert len({one["decisions"] for one in names}) == 3


def test_a_paragraph_saved_on_the_page_is_in_the_email_and_the_export_as_text(visit, own_home, tmp_path):
    app = visit(own_home, "brief_page", state="GA")
    app.text_area[0].set_value(HOSTILE_NOTE)
    app.button[0].click().run()
    assert "Not saved. Give your name." in text(app)
    app.text_input[0].set_value(HOSTILE_NAME)
    app.button[0].click().run()
    bsli("export", "--state", "GA", "--out", tmp_path / "out", home=own_home)
    email = (tmp_path / "out" / "SIMULATED-brief-GA-2025-12-06.txt").read_text(encoding="utf-8")
    assert email.strip() == app.code[0].value and all(part in email for part in ("Simulated", "DRAFT", HOSTILE_NOTE))
    page = Document((tmp_path / "out" / "SIMULATED-brief-GA-2025-12-06.html").read_text(encoding="utf-8"))
    assert HOSTILE_NOTE in page.text and not any("id" in tag for tag in page.tags)
    assert brief_of(own_home, "CO").paragraph is None and brief_of(own_home).paragraph is None

    review(own_home, "GA")
    assert len(reviews.stored(own_home)) == 1 and brief_of(own_home, "GA").paragraph.text == HOSTILE_NOTE
    brief_paragraphs.add(own_home, WEEK, "GA", " ", "A")
    assert brief_of(own_home, "GA").paragraph is None
    with pytest.raises(UserError, match="has room for 700"):
        brief_paragraphs.add(own_home, WEEK, "GA", "x" * 701, "A")


@pytest.mark.parametrize("states", [(), ("GA",)])
def test_the_fullest_brief_is_a_tagged_pdf_of_two_pages_that_loses_no_line(home, states):
    for number, state in enumerate(["GA"] * 6 + FEW_STATES):
        review(home, state, "override", f"Reviewer {number} " * 15, "A long note. " * 300, "declining")
    brief = brief_of(home, *states)
    [section], (pathogen, trigger) = brief.sections, brief.triggers.found[0]
    late = {name: replace(one, week_end=WEEK + timedelta(weeks=1)) for name, one in section.week.streams.items()}
    late["ed"] = replace(late["ed"], estimates=dict.fromkeys(("GA", "US"), estimate("ed")))
    entries = {
        state: replace(one, call=replace(one.call, phase=None, is_alert=True, possible_phases=pair))
        for (state, one), pair in zip(section.week.entries.items(), cycle(PAIRS))
    }
    week = replace(section.week, held_over="It is late. " * 60, streams=late, entries=entries)
    section = replace(section, sign_off=replace(section.sign_off, week=week))
    long = replace(trigger, name="A \x01 long #name <&> " * 4, note="A remark on it. " * 6, chance_of_switching=0.4)
    many = [(pathogen, replace(long, is_on=True)), (pathogen, long.unknown_in(WEEK, "It was not reported."))] * 16
    words = brief_paragraphs.checked("- #panic() *one* 病\n3. two\n" + "Some words of advice.\n" * 10, "A name")
    full = replace(brief, sections=[section] * 3, triggers=Triggers(many, ["x"]), paragraph=words)
    pdf = PdfReader(io.BytesIO(Report.of([full]).pdf()))
    first, second = (" ".join(page.extract_text().split()) for page in pdf.pages)
    assert pdf.root_object["/MarkInfo"]["/Marked"] and pdf.metadata.title.startswith("SIMULATED")
    assert "#panic() *one*" in first and "3. two" in first and "could not be judged" in first
    assert "not validated for public-health action" in second
