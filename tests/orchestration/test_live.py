"""The weekly job on live sources, served from loopback."""

import os
import shutil
from datetime import date
from functools import partial

import pytest
from typer.testing import CliRunner

from orchestration.cli import app
from orchestration.cli.services import free_port
from tests.orchestration.crashing import forked
from tests.orchestration.live_weeks import POPULATIONS, TOKENS
from tests.support import FEW_STATES, new_home, query
from tests.warehouse.loopback import Agencies, Reply, publish_series
from tests.warehouse.tables import table
from warehouse import simulator
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest.snapshots import load_folder
from warehouse.source import SIMULATED_MARKER
from warehouse.store import published, series
from warehouse.store.database import writing

CALLS = (
    "SELECT state, budget, week_end, outcome, reason, phase, is_alert, evidence, cost, is_ambiguous, p_alert "
    "FROM decisions ORDER BY ALL"
)


def failed_checks(home):
    return dict(query(home, "SELECT name, message FROM latest_checks WHERE NOT passed"))


@pytest.mark.long
def test_the_real_releases_give_the_same_decisions_over_http_as_from_the_folder(real_cdc, tmp_path):
    day, from_folder, live = date(2025, 12, 19), new_home(tmp_path / "folder"), new_home(tmp_path / "live")
    for stream in (real_cdc / "releases").iterdir():
        # Only H5's releases add up. The others' earlier ones would be loaded for nothing.
        for release in sorted(stream.iterdir())[0 if stream.name == "h5" else -1 :]:
            (tmp_path / stream.name).mkdir(exist_ok=True)
            (tmp_path / stream.name / release.name).symlink_to(release)
    forked("run", "--from", tmp_path, home=from_folder)
    with published.connect(from_folder) as con, Agencies() as server:
        publish_series(server, series.as_of(con, day), POPULATIONS)
        forked("import", "dairy", real_cdc / "releases/dairy/2025-12-19.csv", home=live)
        forked("run", home=live, today=day, environment=server.environment)
    assert query(live, "SELECT route, count(*) FROM snapshots GROUP BY 1 ORDER BY 1") == [("import", 1), ("live", 5)]
    assert query(live, CALLS) == query(from_folder, CALLS)
    assert query(live, "SELECT count(*), count(*) FILTER (outcome = 'answer') > 100 FROM decisions") == [(306, True)]


def test_three_fridays_with_an_outage_of_one_stream_and_then_of_all(simulated_releases, tmp_path):
    # A home that fetches takes whatever is served as real, so the mark stays behind.
    folder = shutil.copytree(simulated_releases, tmp_path / "served", ignore=shutil.ignore_patterns(SIMULATED_MARKER))
    agency, home = Home(tmp_path / "agency"), new_home(tmp_path / "home")
    first, second, third = date(2025, 11, 21), date(2025, 12, 12), date(2025, 12, 19)
    with writing(agency) as con:
        load_folder(con, agency, folder, second)
        known = {day: series.as_of(con, day) for day in (first, second)}

    with Agencies() as server:
        options = {"home": home, "environment": server.environment | TOKENS}
        publish_series(server, known[first], POPULATIONS)
        printed = forked("run", today=first, **options)
        assert "Herds are absent" in failed_checks(home)["herds_are_known"]
        assert query(home, "SELECT bool_or(is_usable) FROM stream_status WHERE stream = 'SRC'") == [(True,)]

        publish_series(server, known[second], POPULATIONS)
        server.tamper = lambda request, reply: (
            Reply(f"Bad token {request.headers['X-App-Token']}".encode(), 500) if "ua7e" in request.path else None
        )
        printed += forked("run", today=second, **options)
        assert "hosp could not be fetched" in failed_checks(home)["sources_answered"]
        assert query(home, "SELECT DISTINCT release FROM hosp") == [(first,)]
        assert query(
            home,
            "SELECT stream, min(age_weeks), bool_or(is_usable) FROM stream_status JOIN runs USING (run_id) "
            "WHERE as_of = ? AND stream IN ('ED', 'HOSP') GROUP BY 1 ORDER BY 1",
            second,
        ) == [("ED", 0, True), ("HOSP", 3, False)]

        asked = len(server.requests)
        assert "the same inputs as an earlier run" in forked("run", "--as-of", first, today=second, **options)
        assert len(server.requests) == asked

    printed += forked("run", today=third, code=1, **options)
    assert "Wastewater could not be fetched" in failed_checks(home)["wastewater_was_fetched"]
    assert query(home, "SELECT DISTINCT as_of FROM latest_decisions") == [(second,)]
    kept = printed.encode() + b"".join(path.read_bytes() for path in home.root.rglob("*") if path.is_file())
    assert b"s3cret" not in kept and "[token]" in printed


@pytest.mark.slow
def test_one_download_of_each_table_serves_all_three_even_when_influenza_has_no_news(tmp_path):
    def sites(rsv):
        return [
            {"state_territory": "Ohio", "site": "1", "week_end": "2025-12-13", "pathogen_target": name}
            | {"site_wval": wval, "population_served": 2_000_000}
            for name, wval in (("Influenza A virus", 2), ("SARS-CoV-2", 3), ("RSV", rsv))
        ]

    shares = {"percent_visits_influenza": 2.5, "percent_visits_covid": 0.7, "percent_visits_rsv": 0.2}
    home = new_home(tmp_path / "home", pathogens=None)
    with Agencies() as server:
        server.post("rdmq-nq56", [{"week_end": "2025-12-13", "geography": "Ohio", "county": "All"} | shares])
        for day, rsv in ((19, 4), (20, 5)):
            server.post("atcp-73re", sites(rsv))
            # One week is too little to train on, but every pathogen takes in its data first.
            forked("run", today=date(2025, 12, day), home=home, environment=server.environment | TOKENS, code=1)
        assert sum(one.is_page and "atcp" in one.path for one in server.requests) == 2
    for name, values in {"influenza": (2, 2.5), "covid": (3, 0.7), "rsv": (5, 0.2)}.items():
        with writing(home.of(name)) as con:
            assert con.execute("SELECT wval, ed_pct FROM wastewater, ed").fetchall() == [values]


@pytest.mark.slow
def test_on_a_wednesday_the_outlook_starts_from_the_preliminary_admissions(simulated_releases, tmp_path):
    folder = shutil.copytree(simulated_releases, tmp_path / "served", ignore=shutil.ignore_patterns(SIMULATED_MARKER))
    agency, home = Home(tmp_path / "agency"), new_home(tmp_path / "home", outlook=True)
    with writing(agency) as con:
        load_folder(con, agency, folder)
        final, preliminary = (series.as_of(con, date(2025, 12, day)) for day in (12, 19))
    with Agencies() as server:
        publish_series(server, preliminary, POPULATIONS)
        server.post("mpgq-jmmr", server.tables["ua7e-t2fy"])
        publish_series(server, final, POPULATIONS)
        server.delphi.append(("ili", "2025-12-12", "state", "oh", "source", "2015-01-17", 4.5))
        forked("forecast", today=date(2025, 12, 17), home=home, environment=server.environment | TOKENS)
    starts = "SELECT DISTINCT target, week_end::VARCHAR, last_known_week::VARCHAR FROM forecasts WHERE state = 'CO'"
    assert set(query(home, starts)) == {
        ("admissions", "2025-12-13", "2025-12-13"),
        ("ed_pct", "2025-12-13", "2025-12-06"),
    }
    assert query(home, "SELECT state, ili_pct FROM ili") == [("OH", 4.5)]


def test_without_cdc_an_empty_home_fails_with_the_cause_and_stays_usable(simulated_releases, tmp_path):
    home = new_home(tmp_path / "home")
    assert "CDC is out of reach, and this home has no data yet" in forked("run", home=home, code=1)
    forked("import", "ed", simulated_releases / "ed" / "2025-12-19.csv", home=home)
    assert query(home, "SELECT is_simulated FROM home_info") == [(True,)]


@pytest.fixture
def start(monkeypatch):
    """`bsli start`, which gives its output and the homes that it served."""

    def invoke(home):
        served = []
        monkeypatch.setattr("orchestration.cli.services.serve", lambda home, *rest: served.append(home))
        result = CliRunner().invoke(app, ["start", "--port", str(free_port()), "--home", str(home.root)])
        assert result.exception is None or isinstance(result.exception, UserError), result.exception
        return result.output, served

    assert os.environ["BSLI_SOURCES__CDC_URL"].startswith("http://127.0.0.1")
    return invoke


@pytest.mark.slow
def test_start_shows_the_simulator_in_a_home_of_its_own_when_there_is_nothing_else(start, tmp_path, monkeypatch):
    # The test of `bsli run --simulate` has it at its full size.
    monkeypatch.setattr(simulator, "simulate", partial(simulator.simulate, seasons=2, releases=1, states=FEW_STATES))
    home, beside = Home(tmp_path / "home"), new_home(tmp_path / "home-simulated")
    output, served = start(home)
    assert output.startswith("CDC is out of reach") and "SIMULATED DATA" in output
    assert served == [beside] and not home.root.exists()
    assert query(beside, "SELECT is_simulated, count(*) FROM home_info, latest_decisions GROUP BY 1") == [(True, 51)]


@pytest.mark.slow
def test_start_never_shows_the_simulator_for_a_home_with_real_data(start, tmp_path):
    home = new_home(tmp_path / "home")
    forked("import", "dairy", table(tmp_path, "dairy", "2024-04-23,Idaho,ID 1,Cattle"), home=home)
    output, served = start(home)
    assert "Wastewater could not be fetched" in output and "SIMULAT" not in output
    assert served == [home] and not (tmp_path / "home-simulated").exists()
