"""The Socrata and Delphi clients, over real HTTP on loopback."""

import gzip
import json
import logging
import re
import time
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta
from types import SimpleNamespace

import httpx
import pytest
from filelock import FileLock

from orchestration.cli.services import free_port
from tests.warehouse.loopback import DELPHI_COLUMNS, Agencies, Reply
from tests.warehouse.tables import cells
from warehouse.ingest.reading import read_file
from warehouse.ingest.sources import delphi, live, socrata
from warehouse.ingest.sources.http import FetchFailed, Service, Unreachable

ED = socrata.DATASETS["ed"]
WEEKS = [str(date(2015, 1, 3) + timedelta(weeks=step)) for step in range(400)]
PLACES = {"CO": "Colorado", "OH": "Ohio", "UT": "Utah"}
TOKEN = "s3cret-t0ken"


def visits(share):
    return [
        {
            "week_end": f"{week}T00:00:00.000",
            "geography": name,
            "county": county,
            "percent_visits_influenza": None if week == WEEKS[0] else share,
        }
        for name in PLACES.values()
        for week in WEEKS
        for county in ("All", "Adams")
    ]


def expected(share):
    return [(state, week, None if week == WEEKS[0] else share) for state in PLACES for week in WEEKS]


@pytest.fixture
def server():
    with Agencies() as running:
        running.post(ED.id, visits(2.5))
        running.delphi = [
            (signal, "2024-01-12", "state", "oh", "source", "2024-01-06", value)
            for signal, value in (("total_specimens", 200), ("positive_a", 30), ("positive_b", 10))
        ]
        yield running


@pytest.fixture
def fetch(server, tmp_path):
    def rows(page_rows=500, **options):
        with socrata.connect(Service(server.url, **{"retry_seconds": 0, **options})) as client:
            socrata.download(client, ED, tmp_path / "ed", page_rows)
        return cells(read_file("ed", tmp_path / "ed").rows, "state", "week_end", "ed_pct")

    return rows


def test_the_server_gives_a_naive_client_a_thousand_shuffled_rows_of_text(server):
    first, second = (httpx.get(f"{server.url}/{ED.path}").json() for _ in range(2))
    assert len(first) == 1000 and first != second
    assert {row.get("percent_visits_influenza") for row in first} == {"2.5", None}


@pytest.mark.parametrize(("page_rows", "pages"), [(500, 3), (600, 2), (50_000, 1)])
def test_state_rows_are_filtered_on_the_server_and_paged_in_a_total_order(server, fetch, tmp_path, page_rows, pages):
    assert fetch(page_rows) == expected(2.5)
    orders = [request.query["$order"] for request in server.requests if request.is_page]
    assert len(orders) == pages and all(order.endswith(":id") for order in orders)
    assert b"Adams" not in gzip.decompress((tmp_path / "ed").read_bytes())


FAULTS = {
    "202": lambda reply: Reply(b"{}", 202),
    "429": lambda reply: Reply(b"{}", 429),
    "500": lambda reply: Reply(b"{}", 500),
    "503": lambda reply: Reply(b"<html>Unavailable</html>", 503),
    "a web page": lambda reply: Reply(b"<!DOCTYPE html><p>Site under maintenance"),
    "reply of .* was cut short": lambda reply: replace(reply, cut_at=len(reply.body) // 2),
    "cut short or not the table": lambda reply: Reply(reply.body[:-3]),
    "not the table": lambda reply: Reply(b'{"error": true}'),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_every_page_is_retried_and_a_lasting_fault_is_named(server, fetch, fault):
    def twice_each(request, reply):
        is_early = sum(earlier.query == request.query for earlier in server.requests) <= 2
        return FAULTS[fault](reply) if request.is_page and is_early else None

    server.tamper = twice_each
    assert fetch() == expected(2.5)
    assert sum(request.is_page for request in server.requests) == 9
    server.tamper = lambda request, reply: FAULTS[fault](reply) if request.is_page else None
    with pytest.raises(FetchFailed, match=f"{fault}.*Gave up after 3"):
        fetch(attempts=3)


def test_pauses_double_and_obey_retry_after(server, fetch, monkeypatch):
    pauses, replies = (
        [],
        iter([Reply(status=429), Reply(status=429, headers=(("Retry-After", "30"),)), Reply(status=500)]),
    )
    monkeypatch.setattr("tenacity.nap.time", SimpleNamespace(sleep=pauses.append))
    server.tamper = lambda request, reply: next(replies, None)
    assert fetch(retry_seconds=2) == expected(2.5)
    assert pauses == [2, 30, 8]


def test_a_server_that_hangs_times_out(server, fetch):
    server.tamper = lambda request, reply: replace(reply, cut_at=1, hangs=True)
    with pytest.raises(FetchFailed, match=r"did not answer within 0\.2 s"):
        fetch(timeout_seconds=0.2, attempts=2)


@pytest.mark.parametrize("keys", [("rowsUpdatedAt", "viewLastModified"), ("viewLastModified",), ()])
def test_a_release_of_the_same_size_that_comes_mid_download_is_not_mixed_in(server, fetch, keys):
    def release_after_the_first_page(request, reply):
        if request.is_page and sum(earlier.is_page for earlier in server.requests) == 1:
            server.post(ED.id, visits(4))

    server.metadata_keys, server.tamper = keys, release_after_the_first_page
    assert fetch() == expected(4)


def test_a_table_that_keeps_changing_is_given_up(server, fetch):
    server.tamper = lambda request, reply: server.post(ED.id, visits(4)) if request.is_page else None
    with pytest.raises(FetchFailed, match="changed during each download"):
        fetch()


def test_the_metadata_may_be_gone_altogether(server, fetch):
    server.tamper = lambda request, reply: Reply(status=404) if "views" in request.path else None
    assert fetch() == expected(2.5)


def test_fewer_rows_than_the_count_are_refused(server, fetch):
    server.tamper = lambda request, reply: Reply(b"[]") if request.query.get("$offset") == "1000" else None
    with pytest.raises(FetchFailed, match="gave 1,000 rows but counts 1,200"):
        fetch()
    server.post(ED.id, [])
    with pytest.raises(FetchFailed, match="has 0 matching rows"):
        fetch()


def changed(rows, **names):
    """The rows with columns renamed, or dropped where the new name is None."""
    return [{names.get(key, key): cell for key, cell in row.items() if names.get(key, key)} for row in rows]


def relabelled(rows, label, since=""):
    return [row | {"county": label} if row["county"] == "All" and row["week_end"] >= since else row for row in rows]


ED_DRIFT = {
    "renamed columns": changed(visits(2.5), geography="state_name", week_end="week_ending_date"),
    "a new column": [row | {"trend": "Increasing"} for row in visits(2.5)],
    "a relabelled filter": relabelled(visits(2.5), "Statewide"),
    "two spellings of it": relabelled(visits(2.5), "ALL", since="2020"),
    "no counties": changed([row for row in visits(2.5) if row["county"] == "All"], county=None),
}


@pytest.mark.parametrize("drift", ED_DRIFT)
def test_the_query_follows_a_table_that_drifts(server, fetch, tmp_path, drift):
    server.post(ED.id, ED_DRIFT[drift])
    assert fetch() == expected(2.5)
    assert b"Adams" not in gzip.decompress((tmp_path / "ed").read_bytes())


SITE = {
    **{"week_end": "2025-12-13", "state_territory": "Ohio", "site": "ID:1", "pathogen_target": "Influenza A virus"},
    **{"site_wval": 3, "site_wval_category": "Low", "population_served": 900_000, "date_updated": "2025-12-19"},
}
ADMISSIONS = {"weekendingdate": "2025-12-13", "jurisdiction": "OH", "totalconfflunewadm": 3}
SAMPLE = {"sample_collect_date": "2025-12-09", "state_territory": "oh", "site": 1, "pcr_target_detect": "yes"}


@pytest.mark.parametrize(
    ("stream", "rows", "column", "value"),
    [
        ("wastewater", changed([SITE], site_wval_category=None, date_updated="as_at"), "wval", 3),
        ("wastewater", changed([SITE | {"pathogen_target": "Influenza A"}], pathogen_target="pathogen"), "wval", 3),
        ("hosp", [ADMISSIONS], "admissions", 3),
        ("h5", [SAMPLE | {"pcr_target": "Influenza A (H5)"}, SAMPLE | {"pcr_target": "rsv"}], "sites_detected", 1),
    ],
)
def test_no_table_needs_its_descriptive_columns_or_its_old_label(server, tmp_path, stream, rows, column, value):
    server.post(socrata.DATASETS[stream].id, rows)
    with socrata.connect(Service(server.url)) as client:
        socrata.download(client, socrata.DATASETS[stream], tmp_path / "table", 500)
    assert cells(read_file(stream, tmp_path / "table").rows, "state", column) == [("OH", value)]


def test_under_an_unknown_label_the_whole_table_is_kept_for_a_later_reader(server, tmp_path):
    server.post(ED.id, relabelled(visits(2.5), "Everywhere"))
    with socrata.connect(Service(server.url)) as client:
        socrata.download(client, ED, tmp_path / "ed", 5000)
    assert gzip.decompress((tmp_path / "ed").read_bytes()).count(b"Everywhere") == 1200


def test_a_needed_column_under_a_new_name_is_named_and_can_be_mapped(server, con, home):
    def visits_fetched(**options):
        services = Service(server.url), Service(f"{server.url}/epidata/v5", TOKEN)
        with closing(live.fetch(home, *services, 5000, print, **options)) as downloads:
            fetched = next(one for one in downloads if one.stream == "ed")
            return fetched.failure or live.keep(con, home, fetched, date(2024, 1, 12), **options).row_count

    server.post(ED.id, changed(visits(2.5), percent_visits_influenza="flu_share"))
    assert re.search(r"percent_visits_influenza \(field ed_pct\).*\[columns\.ed\].*flu_share", str(visits_fetched()))
    assert visits_fetched(columns={"ed": {"ed_pct": "flu_share"}}) == 1200


@pytest.mark.parametrize("is_refused", [lambda asked: ".csv" in asked.path, lambda asked: "$group" in asked.query])
def test_a_service_that_will_not_describe_a_table_is_asked_as_declared(server, fetch, is_refused):
    server.tamper = lambda request, reply: Reply(status=400) if is_refused(request) else None
    assert fetch() == expected(2.5)
    assert {request.query["$where"] for request in server.requests if request.is_page} == {"county = 'All'"}


def test_the_token_goes_in_a_header_and_into_no_message_or_log(server, fetch, caplog):
    caplog.set_level(logging.DEBUG)
    server.tamper = lambda request, reply: Reply(json.dumps({"message": f"Invalid token {TOKEN}"}).encode(), 403)
    with pytest.raises(FetchFailed, match=r"403 .*req-1.*Check the token") as raised:
        fetch(token=TOKEN)
    [request] = server.requests
    assert request.headers["X-App-Token"] == TOKEN
    assert caplog.text and TOKEN not in f"{raised.value} {caplog.text} {request.query} {Service('x', TOKEN)}"


def test_a_closed_port_is_unreachable_and_a_broken_server_is_not(server):
    closed = Service(f"http://name:password@127.0.0.1:{free_port()}", retry_seconds=0)
    with socrata.connect(closed) as client, pytest.raises(Unreachable) as raised:
        socrata.count_rows(client, ED)
    assert "password" not in str(raised.value)
    assert "cannot be reached" in live.why_unreachable(closed)
    assert live.why_unreachable(Service(server.url)) is None


@pytest.fixture
def fetch_positivity(server, tmp_path):
    def rows(token=None):
        service = Service(f"{server.url}/epidata/v5", token, retry_seconds=0, attempts=3)
        delphi.download(service, tmp_path / "pos", tmp_path / "requests.txt", print)
        return cells(read_file("pos", tmp_path / "pos").rows, "state", "week_end", "positivity_pct")

    return rows


def test_positivity_takes_one_request_with_the_key_in_its_header(server, fetch_positivity):
    assert fetch_positivity(TOKEN) == [("OH", "2024-01-06", 20)]
    assert [request.headers["token"] for request in server.requests] == [TOKEN]


HEADER = ",".join(DELPHI_COLUMNS).encode()
SIGNALS = ["total_specimens", "positive_a", "positive_b"]


def signals_asked(server):
    return [request.query["signal"] for request in server.requests]


def answer_lists_with(server, body, alone=lambda request, reply: None):
    server.tamper = lambda request, reply: Reply(body) if "," in request.query["signal"] else alone(request, reply)


@pytest.mark.parametrize("empty", [HEADER + b"\n", b"\xef\xbb\xbf" + HEADER + b"\r\n\r\n", HEADER, b""])
def test_after_an_empty_reply_each_signal_is_asked_for_by_itself(server, fetch_positivity, empty):
    answer_lists_with(server, empty)
    assert fetch_positivity(TOKEN) == [("OH", "2024-01-06", 20)]
    assert signals_asked(server)[1:] == SIGNALS


def test_only_the_signals_that_a_reply_lacks_are_asked_for_whatever_their_columns_order(server, fetch_positivity):
    answer_lists_with(
        server, b"value,reference_time,geo_type,geo_value,signal\n400,2024-01-06,state,oh,total_specimens\n"
    )
    assert fetch_positivity(TOKEN) == [("OH", "2024-01-06", 10)]
    assert signals_asked(server)[1:] == SIGNALS[1:]


def test_a_signal_that_is_empty_by_itself_too_fails_the_download(server, fetch_positivity, tmp_path):
    server.delphi = [row for row in server.delphi if row[0] != "positive_a"]
    answer_lists_with(server, HEADER + b"\n")
    with pytest.raises(FetchFailed, match="no rows, also for positive_a by itself"):
        fetch_positivity(TOKEN)
    assert signals_asked(server)[1:] == SIGNALS[:2] and not (tmp_path / "pos").exists()


def test_signals_of_two_releases_are_not_joined(server, fetch_positivity):
    def release(request, reply):
        if request.query["signal"] == "total_specimens":
            server.delphi += [(*row[:5], "2024-01-13", row[6]) for row in server.delphi]

    answer_lists_with(server, HEADER + b"\n", release)
    with pytest.raises(FetchFailed, match="end in different weeks"):
        fetch_positivity(TOKEN)


def test_without_a_key_the_fourth_request_waits_its_minute(server, fetch_positivity, monkeypatch):
    pauses = []
    monkeypatch.setattr(delphi, "time", SimpleNamespace(time=lambda: 1e9 + sum(pauses), sleep=pauses.append))
    answer_lists_with(server, HEADER + b"\n")
    assert fetch_positivity() == [("OH", "2024-01-06", 20)]
    assert (len(server.requests), pauses) == (4, [61])


def test_a_look_at_delphi_is_one_request_and_never_waits_beyond_its_deadline(server, tmp_path, monkeypatch):
    pauses, log = [], tmp_path / "requests.txt"
    monkeypatch.setattr(delphi, "time", SimpleNamespace(time=lambda: 1e9, sleep=pauses.append))
    service = Service(f"{server.url}/epidata/v5", deadline=time.monotonic() + 40)
    # Neither would give a state a value, so a run would not store their week.
    server.delphi += [
        ("total_specimens", "", "state", place, "", "2024-01-13", n) for place, n in (("pr", 9), ("oh", ""))
    ]
    answer_lists_with(server, HEADER + b"\n")
    assert [delphi.peek(service, log, {}) for _ in range(3)] == [date(2024, 1, 6)] * 3
    with pytest.raises(FetchFailed, match="too long to wait"):
        delphi.peek(service, log, {})
    with FileLock(log.with_suffix(".lock")), pytest.raises(FetchFailed, match="Another process"):
        delphi.wait_for_turn(log, print, 0.01)
    assert (len(server.requests), pauses) == (3, [])


def test_nothing_is_asked_after_a_deadline(server, fetch):
    with pytest.raises(FetchFailed, match="No time was left"):
        fetch(deadline=time.monotonic())
    assert server.requests == []


@pytest.mark.parametrize("fault", FAULTS)
def test_delphi_is_retried_and_half_a_table_is_never_taken(server, fetch_positivity, fault):
    server.tamper = lambda request, reply: FAULTS[fault](reply) if len(server.requests) < 3 else None
    assert fetch_positivity(TOKEN) == [("OH", "2024-01-06", 20)]
    assert len(server.requests) == 3


def test_without_a_key_reruns_and_retries_keep_to_3_a_minute_and_60_an_hour(server, fetch_positivity, monkeypatch):
    clock, asked = [1e9], []
    fake = SimpleNamespace(time=lambda: clock[0], sleep=lambda seconds: clock.__setitem__(0, clock[0] + seconds))
    monkeypatch.setattr(delphi, "time", fake)
    server.tamper = lambda request, reply: asked.append(clock[0]) or (Reply(status=503) if len(asked) % 3 else None)
    for _ in range(20):
        fetch_positivity()
    with pytest.raises(FetchFailed, match="hourly limit"):
        fetch_positivity()
    assert len(asked) == 60
    assert min(later - earlier for earlier, later in zip(asked, asked[3:], strict=False)) >= 60
    clock[0] += 3600
    assert fetch_positivity() == [("OH", "2024-01-06", 20)]


def test_the_same_table_for_weeks_is_one_snapshot_with_its_first_date(server, con, home):
    def outcomes(day):
        for fetched in live.fetch(home, Service(server.url), Service(f"{server.url}/epidata/v5", TOKEN), 500, print):
            live.keep(con, home, fetched, day)
        return dict(con.execute("SELECT stream, outcome FROM fetches WHERE day = ?", [day]).fetchall())

    missing = dict.fromkeys(("wastewater", "hosp", "h5"), "failed")
    assert outcomes(date(2024, 1, 12)) == missing | {"ed": "new", "pos": "new"}
    for day in (19, 26):
        server.post(ED.id, visits(2.5))
        server.delphi = [(row[0], f"2024-01-{day}", *row[2:]) for row in server.delphi]
        assert outcomes(date(2024, 1, day)) == missing | {"ed": "unchanged", "pos": "unchanged"}
    assert con.execute("SELECT DISTINCT release FROM ed UNION SELECT release FROM pos").fetchall() == [
        (date(2024, 1, 12),)
    ]
    assert [len(list((home.raw / stream).iterdir())) for stream in ("ed", "pos")] == [1, 1]
    for day, share in ((2, 3), (9, 2.5)):
        server.post(ED.id, visits(share))
        assert outcomes(date(2024, 2, day))["ed"] == "new"
        assert con.execute("SELECT max(ed_pct) FROM ed").fetchall() == [(share,)]
