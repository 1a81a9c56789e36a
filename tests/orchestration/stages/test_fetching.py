"""Which downloads are made and kept over a week, against the agencies on loopback."""

from datetime import date

import pytest

from orchestration.cli.status_report import status_report
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.intake import fetching
from orchestration.stages.intake.news import offers
from orchestration.stages.snapshots import sources_answered, take_in
from tests.support import new_home
from tests.warehouse.loopback import Agencies, Reply
from warehouse.store import checks
from warehouse.store.database import writing

FRIDAY, WEDNESDAY = date(2025, 12, 12), date(2025, 12, 17)
FINAL, PRELIMINARY = "ua7e-t2fy", "mpgq-jmmr"


@pytest.fixture
def server(monkeypatch):
    with Agencies() as agencies:
        for name, value in (agencies.environment | {"BSLI_SOURCES__DELPHI_TOKEN": "test"}).items():
            monkeypatch.setenv(name, value)
        yield agencies


@pytest.fixture
def home(tmp_path):
    return new_home(tmp_path / "home", outlook=True, pathogens=None)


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
    downloads = [one.path for one in server.requests if one.is_page or "snapshot" in one.path]
    assert len(downloads) == len(set(downloads)) == 3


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
