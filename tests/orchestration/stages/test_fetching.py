"""Which downloads are made and kept over a week, against the agencies on loopback."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from orchestration.cli.status_report import status_report
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.intake import fetching, news
from orchestration.stages.intake.news import offers
from orchestration.stages.snapshots import sources_answered, take_in
from tests.support import new_home
from tests.warehouse.loopback import Agencies, Reply
from warehouse.store import checks
from warehouse.store.database import kept_open, writing

FRIDAY, WEDNESDAY = date(2025, 12, 12), date(2025, 12, 17)
WEEK_WITHOUT_FINAL = [date(2025, 12, 19) + timedelta(days=days) for days in range(7)]
FINAL, PRELIMINARY = "ua7e-t2fy", "mpgq-jmmr"


@pytest.fixture
def server(monkeypatch):
    with Agencies() as agencies:
        for name, value in (agencies.environment | {"BSLI_SOURCES__DELPHI_TOKEN": "test"}).items():
            monkeypatch.setenv(name, value)
        yield agencies


@pytest.fixture
def home(tmp_path):
    # As in a weekly run. Opening the database for each statement would take most of a test's time.
    with kept_open(home := new_home(tmp_path / "home", outlook=True, pathogens=None)):
        yield home


@pytest.fixture
def fetch(home, server, monkeypatch):
    def on(day, *streams, **options):
        monkeypatch.setattr(fetching, "today", lambda: day)
        take_in(run := Run(home, load_settings(home), day), streams, **options)
        return run

    return on


def admissions(counts, rsv=True):
    return [
        {"weekendingdate": f"2025-12-{day:02}", "jurisdiction": "OH", "totalconfflunewadm": count}
        | ({"totalconfrsvnewadm": count // 10} if rsv else {})
        for day, count in zip((6, 13), counts, strict=False)
    ]


def known(home, sql="SELECT admissions FROM hosp ORDER BY week_end"):
    with writing(home) as con:
        return [value for (value,) in con.execute(sql).fetchall()]


def test_the_preliminary_table_counts_only_while_it_has_a_week_more_than_the_final(home, server, fetch):
    server.post(FINAL, admissions([120]))
    server.post(PRELIMINARY, admissions([100]))
    fetch(FRIDAY, "hosp")
    fetch(WEDNESDAY, "hosp", preliminary=True, reuse=True)
    assert (known(home), known(home.of("rsv"))) == ([120], [12])
    server.post(PRELIMINARY, admissions([130, 200]))
    fetch(WEDNESDAY, "hosp", preliminary=True, reuse=True)
    fetch(WEDNESDAY, "hosp")
    assert (known(home), known(home.of("rsv"))) == ([130, 200], [13, 20])
    server.post(FINAL, admissions([130, 220]))
    fetch(date(2025, 12, 19), "hosp")
    assert (known(home), known(home.of("rsv"))) == ([130, 220], [13, 22])


def snapshots(home):
    return known(home, "SELECT snapshot_id FROM snapshots ORDER BY arrival")


def downloads(server, table):
    return sum(request.is_page and table in request.path for request in server.requests)


def look(home, day):
    with writing(home) as con:
        return offers(home, load_settings(home), con, None, day)


@pytest.mark.parametrize("day", WEEK_WITHOUT_FINAL[::3], ids="{:%a}".format)
def test_on_any_day_the_preliminary_table_gives_the_week_that_the_final_lacks_once(home, server, fetch, day):
    server.post(FINAL, admissions([120]))
    server.post(PRELIMINARY, admissions([130, 200]))
    assert sources_answered(fetch(day, "hosp")).passed
    stored = snapshots(home)
    fetch(day + timedelta(weeks=1), "hosp")
    assert (known(home), known(home.of("rsv")), snapshots(home)) == ([130, 200], [13, 20], stored)


@pytest.mark.parametrize("final", [200, 220])
def test_once_the_final_table_has_the_week_the_preliminary_is_neither_asked_for_nor_news(home, server, fetch, final):
    friday, monday = WEEK_WITHOUT_FINAL[0], WEEK_WITHOUT_FINAL[3]
    server.post(FINAL, admissions([120]))
    server.post(PRELIMINARY, admissions([130, 200]))
    fetch(friday, "hosp")
    server.post(FINAL, admissions([130, final]))
    server.post(PRELIMINARY, admissions([130, 190]))
    fetch(monday, "hosp")
    assert (known(home), downloads(server, PRELIMINARY)) == ([130, final], 1)
    assert not look(home, monday)["hosp"].is_new
    fetch(WEEK_WITHOUT_FINAL[5], "hosp", preliminary=True)
    assert (known(home), known(home.of("rsv"))) == ([130, final], [13, final // 10])


FINAL_TABLES = {
    "out of service": None,
    "unreadable": [row | {"totalconfflunewadm": "many"} for row in admissions([120, 210])],
    "blank in its last week": [*admissions([120]), admissions([0, 0])[1] | {"totalconfflunewadm": None}],
}


@pytest.mark.parametrize("fault", FINAL_TABLES)
def test_a_final_table_that_is_of_no_use_lacks_the_week(home, server, fetch, fault):
    server.post(PRELIMINARY, admissions([130, 200]))
    if rows := FINAL_TABLES[fault]:
        server.post(FINAL, rows)
    finding, stored = sources_answered(fetch(WEEK_WITHOUT_FINAL[0], "hosp")), snapshots(home)
    assert finding.passed if rows else FINAL in finding.message and not finding.passed
    fetch(WEEK_WITHOUT_FINAL[1], "hosp")
    assert (known(home), snapshots(home)) == ([130, 200], stored)


def test_a_preliminary_table_that_is_of_no_use_is_named_and_makes_old_data_no_fresher(home, server, fetch):
    server.post(FINAL, admissions([120]))
    fetch(FRIDAY, "hosp")
    message = sources_answered(fetch(WEEK_WITHOUT_FINAL[0], "hosp")).message
    assert "lacks the week ending 2025-12-13. The preliminary table could not be fetched" in message
    server.post(PRELIMINARY, FINAL_TABLES["unreadable"])
    for day in WEEK_WITHOUT_FINAL[1:3]:
        fetch(day, "hosp")
    assert known(home, "SELECT status FROM snapshots ORDER BY arrival") == ["accepted", "refused"]
    assert known(home, "SELECT release FROM hosp") == [FRIDAY]


def test_three_submissions_need_one_download(server, fetch):
    server.post(FINAL, admissions([120]))
    server.post(PRELIMINARY, admissions([130, 200]))
    signals = ("total_specimens", "positive_a", "positive_b")
    server.delphi = [
        (signal, "2025-12-12", "state", "oh", "source", "2025-12-06", 90 - 80 * bool(n))
        for n, signal in enumerate(signals)
    ]
    for _ in range(3):
        fetch(WEDNESDAY, "hosp", "pos", preliminary=True, reuse=True)
    asked = [one.path for one in server.requests if one.is_page or "snapshot" in one.path]
    assert len(asked) == len(set(asked)) == 3


@pytest.mark.parametrize("rows", [[], [("ili", "2025-12-12", "state", "nowhere", "source", "2015-01-17", 1)]])
def test_a_useless_reply_does_not_put_off_ilinet(home, server, fetch, rows):
    server.delphi = rows
    fetch(FRIDAY, "ili")
    server.delphi = [("ili", "2025-12-12", "state", "oh", "source", "2015-01-17", 4.5)]
    for day in (WEDNESDAY, date(2025, 12, 19)):
        fetch(day, "ili")
    assert known(home, "SELECT ili_pct FROM ili") == [4.5] and len(server.requests) == 2


@pytest.mark.parametrize("after", ["3600", "Fri, 01 Jan 2100 00:00:00 GMT"])
def test_a_service_that_asks_for_an_hour_is_asked_once(server, fetch, after):
    server.tamper = lambda request, reply: Reply(b"rebuilding", 503, (("Retry-After", after),))
    finding = sources_answered(fetch(FRIDAY, "pos"))
    assert len(server.requests) == 1 and "It asks for a retry in" in finding.message


@pytest.mark.parametrize("fault", ["without its column", "out of service"])
def test_a_download_that_failed_for_rsv_shows(home, server, fetch, fault):
    server.post(FINAL, admissions([120]))
    fetch(FRIDAY, "hosp")
    server.post(FINAL, admissions([120, 200], rsv=False))
    if fault == "out of service":
        server.tamper = lambda request, reply: Reply(status=500)
    run = fetch(date(2025, 12, 19), "hosp")
    finding = sources_answered(rsv := run.of(home.of("rsv").pathogen))
    assert not finding.passed and sources_answered(run).passed == (fault == "without its column")
    assert known(rsv.home, "SELECT outcome FROM fetches ORDER BY day") == ["new", "failed"]
    with rsv.database() as con:
        checks.record(con, "sources_answered", run.as_of, finding, is_blocking=False)
    with run.database() as con:
        assert "failed checks of RSV:\n  sources_answered" in status_report(home, con)


def test_a_look_at_the_source_tells_of_news_and_downloads_nothing(home, server, fetch):
    def offer():
        server.requests.clear()
        with writing(home) as con:
            found = offers(home, load_settings(home), con, None, date(2025, 12, 19))["hosp"]
        assert not any(request.is_page for request in server.requests)
        return found.is_new, found.is_awaited(date(2025, 12, 13))

    server.post(FINAL, admissions([100]))
    fetch(FRIDAY, "hosp")
    assert offer() == (False, True)
    server.post(FINAL, admissions([105]))
    assert offer() == (True, True)
    server.post(FINAL, admissions([105, 150]))
    assert offer() == (True, False)


def test_the_preliminary_table_is_news_until_it_is_fetched_and_then_the_final_is(home, server, fetch):
    def offer():
        found = look(home, WEEK_WITHOUT_FINAL[0])["hosp"]
        return found.is_new, found.is_awaited(date(2025, 12, 13))

    server.post(FINAL, admissions([120]))
    server.post(PRELIMINARY, admissions([100]))
    fetch(FRIDAY, "hosp")
    assert offer() == (False, True)
    server.post(PRELIMINARY, admissions([130, 200]))
    assert offer() == (True, False)
    fetch(WEEK_WITHOUT_FINAL[0], "hosp")
    assert offer() == (False, False)
    server.post(FINAL, admissions([130, 220]))
    assert offer() == (True, False)


def test_h5_is_not_waited_for(home, server, fetch):
    sample = {"sample_collect_date": "2025-12-02", "state_territory": "oh", "site": 1}
    server.post("mtpu-urpp", [sample | {"pcr_target": "fluav a h5", "pcr_target_detect": "no"}])
    fetch(FRIDAY, "h5")
    offer = look(home, date(2025, 12, 19))["h5"]
    assert offer.stored_week == date(2025, 12, 6) and not offer.is_awaited(date(2025, 12, 13))


STALLS = {
    "hangs": lambda reply: replace(reply, cut_at=0, hangs=True),
    "trickles its headers": lambda reply: Reply(trickles="headers"),
    "trickles its body": lambda reply: Reply(trickles="body"),
}


@pytest.mark.parametrize("stall", STALLS)
def test_a_look_ends_at_its_deadline_and_does_not_take_silence_for_no_news(home, server, monkeypatch, stall):
    monkeypatch.setattr(news, "LOOK_SECONDS", 0.3)
    server.tamper = lambda request, reply: STALLS[stall](reply)
    found = {name: (offer.is_new, offer.is_answered) for name, offer in look(home, FRIDAY).items()}
    assert found == dict.fromkeys(("wastewater", "ed", "hosp", "pos", "h5"), (False, False))


def test_a_table_that_stalls_hides_no_other_tables_news(home, server, monkeypatch):
    monkeypatch.setattr(news, "LOOK_SECONDS", 3)
    server.post(PRELIMINARY, admissions([130]))
    server.tamper = lambda request, reply: None if PRELIMINARY in request.path else Reply(trickles="headers")
    assert [name for name, offer in look(home, FRIDAY).items() if offer.is_new] == ["hosp"]
