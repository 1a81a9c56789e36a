"""A department's network on loopback: a private certificate authority, proxies, redirects and web filters."""

import json
import os
import socket
import subprocess
import sys

import pytest
import trustme
from typer.testing import CliRunner

from orchestration.cli import app
from orchestration.cli.services import free_port
from orchestration.notify import post
from orchestration.settings import Settings
from orchestration.stages.snapshots import services
from tests.warehouse.loopback import Agencies, Reply, trust_on_the_system
from warehouse.home import Home
from warehouse.ingest.sources import live, socrata
from warehouse.ingest.sources.http import FetchFailed, Service, Untrusted
from warehouse.source import mark_simulated

HOSP = socrata.DATASETS["hosp"]
AUTHORITY = trustme.CA()


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy") or name.startswith("SSL_CERT_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def server():
    with Agencies() as running:
        yield running


@pytest.fixture
def inspected():
    """A service behind a proxy that inspects TLS, whose certificates come from the department's own authority."""
    with Agencies(AUTHORITY.issue_cert("127.0.0.1")) as running:
        running.post(HOSP.id, [{"jurisdiction": "OH"}])
        yield running


def count(url, token=None):
    with socrata.connect(Service(url, token, retry_seconds=0)) as client:
        return socrata.count_rows(client, HOSP)


def failure_of(url, token=None):
    with pytest.raises(FetchFailed) as raised:
        count(url, token)
    return str(raised.value)


@pytest.fixture
def complaint(tmp_path):
    """What is said when a message is posted to a webhook at `url`: nothing, if it was delivered."""

    def said(url, text="Hello.", event="run_failed", **notify):
        lines, settings = [], Settings(notify={"webhook_url": f"{url}/s3cret", **notify})
        assert post(Home(tmp_path), settings, event, text, lines.append, week_end="2025-12-13") == (not lines)
        return " ".join(lines)

    return said


@pytest.mark.parametrize("way", ["system", "SSL_CERT_FILE", "SSL_CERT_DIR"])
def test_a_private_authority_counts_once_it_is_installed(inspected, complaint, tmp_path, monkeypatch, way):
    with pytest.raises(Untrusted, match=r"certificate is not trusted .*system's certificates"):
        count(inspected.url)
    assert "certificate is not trusted" in complaint(inspected.url)
    assert inspected.requests == []
    root = tmp_path / "root.pem"
    AUTHORITY.cert_pem.write_to_path(root)
    if way == "system":
        if sys.platform != "linux":
            pytest.skip("only Linux's store can be stood in for")
        trust_on_the_system(AUTHORITY, tmp_path, monkeypatch)
    elif way == "SSL_CERT_DIR":
        subprocess.run(["openssl", "rehash", tmp_path], check=True)
        monkeypatch.setenv(way, str(tmp_path))
    else:
        monkeypatch.setenv(way, str(root))
    assert (count(inspected.url), complaint(inspected.url)) == (1, "")


def test_a_trusted_certificate_for_another_host_is_refused(tmp_path, monkeypatch):
    trust_on_the_system(AUTHORITY, tmp_path, monkeypatch)
    with Agencies(AUTHORITY.issue_cert("other.test")) as impostor:
        assert "mismatch" in failure_of(impostor.url)


def test_a_certificate_file_that_is_missing_is_named(inspected, complaint, tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "gone.pem"))
    assert all("gone.pem" in said for said in (failure_of(inspected.url), complaint(inspected.url)))
    assert live.why_unreachable(Service(inspected.url)) is None


def test_start_reports_a_certificate_and_shows_no_simulator(inspected, tmp_path, monkeypatch):
    monkeypatch.setattr("orchestration.cli.services.serve", lambda *arguments: pytest.fail("there is nothing to serve"))
    result = CliRunner().invoke(
        app, ["start", "--port", str(free_port()), "--home", str(tmp_path / "home")], env=inspected.environment
    )
    assert "certificate is not trusted" in str(result.exception)
    assert "simulat" not in f"{result.output} {result.exception}".lower()
    assert not (tmp_path / "home-simulated").exists()


@pytest.mark.parametrize(
    ("scheme", "status", "cause"),
    [
        ("https", 407, "asks for a login (407)"),
        ("http", 407, "asks for a login (407)"),
        ("https", 403, "would not connect to it (403"),
        ("https", None, "gave no connection"),
    ],
)
def test_a_proxy_is_named_with_what_it_did_and_without_its_password(
    server, complaint, monkeypatch, scheme, status, cause
):
    server.tamper = lambda request, reply: Reply(status=status)
    port, url = server.server_port if status else free_port(), f"{scheme}://127.0.0.1:{free_port()}"
    monkeypatch.setenv(f"{scheme.upper()}_PROXY", f"http://name:s3cret@127.0.0.1:{port}")
    for said in (failure_of(url), complaint(url)):
        assert f"The proxy http://127.0.0.1:{port} {cause}" in said and "s3cret" not in said


def test_a_proxy_that_is_passed_by_is_not_blamed(monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    assert "proxy" not in failure_of(f"http://127.0.0.1:{free_port()}")


@pytest.mark.parametrize(("scheme", "cause"), [("socks5", "pip install socksio"), ("socks4", "cannot be understood")])
def test_a_proxy_that_cannot_be_used_fails_each_fetch_and_not_the_run(
    server, complaint, tmp_path, monkeypatch, scheme, cause
):
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.setenv("ALL_PROXY", f"{scheme}://name:s3cret@127.0.0.1:{free_port()}")
    service = Service(server.url, "token", retry_seconds=0)
    causes = [str(one.failure) for one in live.fetch(Home(tmp_path), service, service, 10, print)]
    assert [cause in said and "s3cret" not in said for said in (*causes, complaint(server.url))] == [True] * 6


def test_a_redirect_is_not_followed_and_says_where_it_leads(server, complaint):
    port = server.server_port
    location = f"http://name:s3cret@127.0.0.1:{port}/signin/t0ken;session=s3cret?key=s3cret#s3cret"
    server.tamper = lambda request, reply: Reply(status=302, headers=(("Location", location),))
    assert f"redirects to {server.url}/signin/[token] (302)" in failure_of(server.url, "t0ken")
    assert f"redirects to {server.url}, which" in complaint(server.url)
    assert len(server.requests) == 2


@pytest.mark.parametrize(
    ("body", "token", "cause"),
    [
        (b"<html><head><title>Blocked: Health</title>", "t0ken", "Blocked: Health). The service answers in data"),
        (b'{"message": "Invalid app_token"}', "t0ken", "Check the token"),
        (b'{"message": "Login required"}', None, "No token was sent"),
    ],
)
def test_a_403_tells_a_web_filter_from_a_token(server, body, token, cause):
    server.tamper = lambda request, reply: Reply(body, 403)
    assert cause in failure_of(server.url, token)


def test_the_connect_time_is_a_setting_for_fetches_the_probe_and_the_webhook(complaint, monkeypatch):
    waits = []

    def never_connects(address, timeout, **options):
        waits.append(timeout)
        raise TimeoutError

    monkeypatch.setattr(socket, "create_connection", never_connects)
    monkeypatch.setenv("BSLI_SOURCES__CONNECT_SECONDS", "17")
    cdc, _ = services(Settings(sources={"retry_seconds": 0}).sources)
    with socrata.connect(cdc) as client, pytest.raises(FetchFailed, match=r"raise sources\.connect_seconds"):
        socrata.count_rows(client, HOSP)
    assert "in time" in live.why_unreachable(cdc) and "in time" in complaint(cdc.url)
    assert waits == [17] * 5


def test_teams_gets_a_card_in_which_text_stays_text_and_others_get_plain_json(server, complaint, tmp_path):
    text = "[click](http://127.0.0.1/) **now**\n<at>all</at>"
    complaint(server.url, text)
    mark_simulated(Home(tmp_path).raw)
    complaint(server.url, text, "stream_stale", format="teams")
    complaint(server.url, "\N{COW}\n" * 50_000, format="teams")
    plain, teams, _ = (json.loads(request.body) for request in server.requests)
    escaped = "[click](http://127.0.0.1/) **now**\n&lt;at&gt;all&lt;/at&gt;"
    assert plain == {"event": "run_failed", "text": escaped, "is_simulated": False, "week_end": "2025-12-13"}
    [attachment] = teams["attachments"]
    card = attachment["content"]
    assert (teams["type"], card["type"]) == ("message", "AdaptiveCard")
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert [(run["type"], run["text"]) for block in card["body"] for run in block["inlines"]] == [
        ("TextRun", "BSLI: stream stale"),
        ("TextRun", "SIMULATED DATA. [click](http://127.0.0.1/) **now**"),
        ("TextRun", "<at>all</at>"),
    ]
    assert len(server.requests[-1].body) < 28_000
