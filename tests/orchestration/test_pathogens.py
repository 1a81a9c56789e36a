"""Three pathogens in one home, over consecutive weeks."""

import shutil
from datetime import date

import pytest
from streamlit.testing.v1 import AppTest

from bsli.catalog.pathogens import RSV
from orchestration.launch import OthersFailed, execute
from orchestration.settings import load_settings
from orchestration.stages import decisions, series
from tests.console.reading import document, text
from tests.orchestration.crashing import forked
from tests.support import ROOT, bsli, new_home, query
from tests.warehouse.reviewing import review
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.store.publish import publish_reviews

CALLS = "SELECT decision_id, phase, p_alert FROM decisions ORDER BY 1"


@pytest.fixture(scope="session")
def three(built_once, replayed_home):
    """A home that had monitored influenza alone up to 2025-12-12, with two of its Fridays run again for all three."""

    def build(folder):
        shutil.copytree(replayed_home.root, folder, symlinks=True)
        for day in ("2025-11-28", "2025-12-12"):
            bsli("run", "--as-of", day, home=new_home(folder, outlook=True, pathogens=None))

    return Home(built_once("three_pathogens", build))


@pytest.fixture
def own_three(three, tmp_path):
    return new_home(shutil.copytree(three.root, tmp_path / "home", symlinks=True), pathogens=None)


def test_the_home_gains_the_others_from_its_kept_files_and_influenza_stays_as_it_was(three, replayed_home):
    assert query(three, CALLS) == query(replayed_home, CALLS)
    for name in ("rsv", "covid"):
        counts = f"SELECT count(*), count(alert_level), count(phase) FROM {name}.latest_decisions"
        [(states, alerts, phases)] = query(three, counts)
        assert states == 51 and alerts >= 8 and phases > 0
        assert query(three, f"SELECT DISTINCT gate FROM {name}.gate_results") == [("coverage",)]
        assert query(three, f"SELECT DISTINCT stream FROM {name}.stream_status ORDER BY 1") == [("ED",), ("HOSP",)]
        assert query(three, f"SELECT count(DISTINCT target) FROM {name}.forecasts") == [(2,)]
    assert sorted((three.raw / "ed").iterdir()) == [
        three.raw / "ed" / p.name for p in sorted((replayed_home.raw / "ed").iterdir())
    ]


@pytest.mark.parametrize("name", ["rsv", "covid"])
def test_their_past_calls_are_scored_against_an_oracle_that_has_only_their_streams(three, name):
    routes = {route for (route,) in query(three, f"SELECT oracle_evidence FROM {name}.hindsight")}
    assert routes and routes <= {"WW", "WW+ED", "WW+HOSP", "WW+ED+HOSP"}


def test_a_schemas_macros_and_levels_are_its_own_pathogens(three):
    [(flu, rsv, same)] = query(
        three,
        "SELECT (SELECT max(ed_pct) FROM ed_as_of('2025-12-12')), "
        "(SELECT max(ed_pct) FROM rsv.ed_as_of('2025-12-12')), (SELECT max(ed_pct) FROM rsv.ed)",
    )
    assert rsv == same < flu / 2
    cuts = "SELECT up_to_wval FROM rsv.wval_levels WHERE method_date = '2025-08-15' AND level_rank < 4 ORDER BY 1"
    assert tuple(cut for (cut,) in query(three, cuts)) == RSV.cut_points[date(2025, 8, 15)]


def test_a_failure_in_one_stops_no_other(own_three, monkeypatch):
    decide = decisions.decide
    monkeypatch.setattr(decisions, "decide", lambda run: 1 / 0 if run.home.pathogen.name == "covid" else decide(run))
    with pytest.raises(OthersFailed, match="COVID-19: The step covid__decisions failed"):
        execute(own_three, "weekly", date(2025, 12, 19), "if_needed")
    weeks = [
        query(own_three, f"SELECT max(week_end)::VARCHAR FROM {name}.decisions") for name in ("main", "rsv", "covid")
    ]
    assert weeks == [[("2025-12-13",)], [("2025-12-13",)], [("2025-12-06",)]]


def test_a_pathogen_without_a_run_keeps_its_place_its_alert_and_its_trigger(own_three, monkeypatch, visit):
    masks = "[[triggers]]\nname = 'Masks'\nplace = 'GA'\non_from = 0.01\n"
    new_home(own_three.root, masks, pathogens=None)
    execute(own_three, "weekly", date(2025, 12, 12), "if_needed")
    review(own_three, "GA", "override", phase="declining")
    survey = series.survey
    monkeypatch.setattr(series, "survey", lambda run: survey(run) if run.home.flag else 1 / 0)
    with pytest.raises(UserError):
        execute(own_three, "weekly", date(2025, 12, 19), "if_needed")
    was = "declining with an alert in the week ending 6 Dec 2025"
    assert "Influenza has no calls for the week ending 2025-12-13" in forked("export", "--state", "GA", home=own_three)
    email = (own_three.root / "exports" / "SIMULATED-brief-GA-2025-12-13.txt").read_text()
    assert f"has no call this week, because its run has not finished (it was {was})" in email
    assert "“Masks” has no value this week; it was on in the week ending 6 Dec 2025" in email
    [(share,)] = query(own_three, "SELECT ed_pct FROM ed WHERE state = 'GA' AND week_end = '2025-12-13'")
    state = text(visit(own_three, "state", state="GA"))
    assert all(part in state for part in ("Georgia, week ending 13 Dec", f"It was {was}", f"{share:.2f}%", "Masks"))
    assert "Influenza has no call this week" in text(visit(own_three, "overview"))
    assert "; influenza is moderate and rising, and has no call this week.\n" in email
    assert "has no call this week" in visit(own_three, "brief_page").code[0].value
    assert "Influenza has no calls for the week ending 13 Dec 2025" in text(visit(own_three))
    new_home(own_three.root, masks, pathogens=["rsv", "covid"])
    assert "Influenza has no call" not in text(visit(own_three, "overview", pathogen="rsv"))


def test_each_pathogen_is_compared_with_the_week_that_it_last_had(three, tmp_path):
    """RSV and COVID-19 skipped the week ending 29 November, and influenza did not."""
    forked("export", "--state", "GA", "--out", tmp_path, home=three)
    email = (tmp_path / "SIMULATED-brief-GA-2025-12-06.txt").read_text()
    [(before,)] = query(
        three, "SELECT ed_pct FROM ed_as_of('2025-12-12') WHERE state = 'GA' AND week_end = '2025-11-29'"
    )
    assert f"up from {before:.2f}%." in email
    assert "last week" not in email and "gone from emerging in the week ending 22 Nov 2025" in email


def test_reviews_and_commands_keep_to_their_pathogen_and_one_brief_covers_all(own_three):
    review(own_three.of("rsv"), "CO", "flag", note="of RSV")
    assert publish_reviews(own_three) == 1
    assert query(own_three, "SELECT (SELECT count(*) FROM reviews), (SELECT any_value(note) FROM rsv.reviews)") == [
        (0, "of RSV")
    ]
    told = forked("explain", "CO", "--pathogen", "rsv", home=own_three)
    assert "RSV is" in told and "influenza" not in told.lower() and "Source gate" not in told
    assert "Choose one of" in forked("status", "--pathogen", "measles", home=own_three, code=1)
    forked("export", home=own_three)
    brief = (own_three.root / "exports" / "SIMULATED-brief-2025-12-06.html").read_text()
    assert all(part in brief for part in ("<b>Influenza</b>", "<b>RSV</b>", "<b>COVID-19</b>", "of RSV"))


@pytest.mark.parametrize("page", ["this_week", "trace", "history", "performance", "data", "glossary"])
def test_an_rsv_page_has_no_influenza_wording_and_its_links_stay_with_rsv(three, monkeypatch, page):
    monkeypatch.setenv("BSLI_HOME", str(three.root))
    app = AppTest.from_file(str(ROOT / "console" / "app.py"), default_timeout=120)
    app.query_params["pathogen"] = "rsv"
    app.run()
    if page != "this_week":
        app.switch_page(f"views/{page}.py").query_params.clear()
        app.run()
    assert not app.exception and app.radio(key="pathogen_switch").value == "rsv"
    assert not [word for word in ("influenza", "h5", "herd", "positivity") if word in text(app).lower()]
    assert all("pathogen=rsv" in tag["href"] for tag in document(app).tags if "trace?" in tag.get("href", ""))


def test_each_pathogen_has_its_own_labels_budget_and_error_target(tmp_path):
    own = "[labels]\nsurge_from_pct = 4\n[calls]\nwatch_from = 0.2\n[rsv]\ndefault_budget = 0.5\n[rsv.calls]\n"
    home = new_home(tmp_path, own + "max_phase_error = 0.1")
    flu, rsv = (load_settings(home.of(name)) for name in ("influenza", "rsv"))
    assert (flu.default_budget, flu.method.labels.surge_from_pct, flu.method.calls.max_phase_error) == (1.2, 4, 0.05)
    assert (rsv.default_budget, rsv.method.labels.surge_from_pct, rsv.method.calls.max_phase_error) == (0.5, 0.5, 0.1)
    assert rsv.method.calls.watch_from == 0.2
    with pytest.raises(UserError, match=r"\[rsv\] max_phase_eror"):
        load_settings(new_home(tmp_path, own + "max_phase_eror = 0.1"))


def test_a_file_that_names_its_pathogen_goes_to_that_one(tmp_path):
    home, file = new_home(tmp_path / "home", pathogens=None), tmp_path / "2025-12-19.csv"
    file.write_text("state,week_end,wval,Coverage,Pathogen_Target\nOhio,2025-12-13,6,,RSV\nUtah,2025-12-13,1,,RSV\n")
    assert "names RSV, and is stored for it" in forked("import", "wastewater", file, home=home)
    assert query(home, "SELECT state, level FROM rsv.wastewater ORDER BY 1") == [("OH", "Moderate"), ("UT", "Very Low")]
    file.write_text("state,week_end,ed_pct\nOhio,2025-12-13,6\n")
    forked("import", "ed", file, home=home)
    counts = "SELECT (SELECT count(*) FROM wastewater), (SELECT count(*) FROM ed), (SELECT count(*) FROM rsv.ed)"
    assert query(home, counts) == [(0, 1, 0)]
    forked("rebuild", home=home)
    assert query(home, "SELECT count(*) FROM rsv.wastewater") == [(2,)]
