"""`bsli doctor` against services on loopback. The process that tries the model is stood in for."""

import json
import shutil
import subprocess
import sys
import time
import tomllib
from datetime import UTC, date, datetime, timedelta
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler
from types import SimpleNamespace
from zoneinfo import ZoneInfoNotFoundError

import pytest
from typer.testing import CliRunner

from orchestration.cli import app
from orchestration.doctor import agencies, examination, machine, model_process
from orchestration.doctor.usable_settings import check_settings
from tests.support import ROOT, new_home
from tests.warehouse.loopback import Agencies, Reply
from warehouse.home import Home
from warehouse.source import Source, mark_simulated, remember

TODAY = date(2026, 1, 16)
WEEKS = [date(2026, 1, 10) - timedelta(weeks=back) for back in range(4)]
STATES = ("CO", "GA", "OH", "TX")
SOURCES = ["wastewater", "ed", "hosp", "hosp preliminary", "h5", "pos", "ili"]
DEVICE_IS_OK = """
import json, sys
with open(json.loads(sys.argv[1])["scratch"] + "/model_findings.jsonl", "a") as file:
    print(json.dumps([{"item": "device", "status": "ok", "text": "Stood in for."}, True]), file=file)
"""


def tables():
    def rows(day, place, *variants):
        return [{day: str(week), place: state, **one} for week in WEEKS for state in STATES for one in variants]

    site = {"site": "ID:1", "site_wval": 1.0, "site_wval_category": "Very Low", "population_served": 900_000}
    sites = [site | {"pathogen_target": name} for name in ("Influenza A virus", "SARS-CoV-2", "RSV")]
    shares = {f"percent_visits_{name}": 1.5 for name in ("influenza", "covid", "rsv")}
    visits = [shares | {"county": county, "hsa": county} for county in ("All", "Adams", "Baca")]
    admissions = {f"totalconf{code}newadm": 40 for code in ("flu", "c19", "rsv")}
    sample = {"site": "1", "pcr_target": "fluav a h5", "pcr_target_detect": "no", "pcr_target_avg_conc": 0}
    return {
        "atcp-73re": rows("week_end", "state_territory", *sites),
        "rdmq-nq56": rows("week_end", "geography", *visits),
        "ua7e-t2fy": rows("weekendingdate", "jurisdiction", admissions),
        "mpgq-jmmr": rows("weekendingdate", "jurisdiction", admissions),
        "mtpu-urpp": rows("sample_collect_date", "state_territory", sample),
    }


@pytest.fixture
def server(monkeypatch):
    with Agencies() as running:
        for name, rows in tables().items():
            running.post(name, rows)
        running.delphi = [
            (signal, "2026-01-16", "state", state.lower(), "source", week, value)
            for week in WEEKS
            for state in STATES
            for signal, value in (("total_specimens", 100), ("positive_a", 9), ("positive_b", 1), ("ili", 2.5))
        ]
        for name, value in running.environment.items():
            monkeypatch.setenv(name, value)
        yield running


@pytest.fixture(autouse=True)
def _stand_ins(monkeypatch):
    monkeypatch.setattr(model_process, "COMMAND", (sys.executable, "-S", "-c", DEVICE_IS_OK))
    monkeypatch.setattr(machine, "today", lambda: TODAY)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=50e9))


@pytest.fixture
def home(tmp_path):
    return home_with(tmp_path, "")


def home_with(tmp_path, settings):
    return new_home(tmp_path / "home", settings, small=False, outlook=True, pathogens=())


def doctor(home, *options):
    """Each item's status and words. The exit code must follow from them."""
    result = CliRunner().invoke(app, ["doctor", "--home", str(home.root), *options], catch_exceptions=False)
    found = {line[9:25].strip(): f"{line[:8].strip()}: {line[26:]}" for line in result.stdout.splitlines()}
    assert result.exit_code == any(said.startswith("FAILED") for said in found.values())
    return found


def statuses(found, items):
    return {found[item].partition(":")[0] for item in items}


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_every_source_is_read_and_the_home_is_left_as_it_was(server, home, monkeypatch):
    monkeypatch.setattr(agencies, "FEW_ROWS", 12)
    home.delphi_requests.parent.mkdir()
    home.delphi_requests.write_text("1000.0\n")
    before = contents(home.root)
    found = doctor(home)
    assert statuses(found, [*SOURCES, "settings", "disk", "time zone", "clock", "device"]) == {"ok"}
    assert all("2026-01-10" in found[item] for item in SOURCES)
    assert "12 rows of CDC's atcp-73re" in found["wastewater"] and "influenza, COVID-19, RSV" in found["ed"]
    assert "nobody will hear" in found["messages"]
    assert [request.query.get("limit") for request in server.requests if "snapshot" in request.path] in (
        [None, "3000"],
        ["3000", None],
    )
    assert contents(home.root) == before


def test_an_absent_home_is_not_created_and_each_unreachable_source_has_its_line(tmp_path, monkeypatch):
    monkeypatch.setenv("BSLI_SOURCES__RETRY_SECONDS", "0")
    found = doctor(Home(tmp_path / "new" / "home"))
    assert statuses(found, SOURCES) == {"FAILED"} and "cannot be reached" in found["pos"]
    assert "can be created" in found["disk"] and found["clock"].startswith("skipped")
    assert contents(tmp_path) == {}


def renamed(rows, old, new):
    return [{new if name == old else name: cell for name, cell in row.items()} for row in rows]


def test_each_fault_of_a_table_shows_on_its_own_line(server, home):
    sound = tables()
    server.post("atcp-73re", [row for row in sound["atcp-73re"] if row["pathogen_target"] != "RSV"])
    server.post("rdmq-nq56", renamed(sound["rdmq-nq56"], "percent_visits_covid", "share_c19"))
    server.post("ua7e-t2fy", renamed(sound["ua7e-t2fy"], "totalconfflunewadm", "flu_new"))
    server.post("mpgq-jmmr", [row | {"totalconfflunewadm": "many"} for row in sound["mpgq-jmmr"]])
    server.post("mtpu-urpp", [row for row in sound["mtpu-urpp"] if row["sample_collect_date"] < "2026"])
    server.delphi[0] = (*server.delphi[0][:-1], "lots")
    found = doctor(home)
    assert statuses(found, SOURCES[:4]) == {"FAILED"}
    assert "nothing of RSV: no row names it" in found["wastewater"]
    assert "nothing of COVID-19: the column percent_visits_covid" in found["ed"]
    assert "no longer has the column totalconfflunewadm" in found["hosp"]
    assert "'many'" in found["hosp preliminary"]
    assert found["h5"].startswith("warning") and "2 weeks before 2026-01-10" in found["h5"]
    assert found["pos"].startswith("warning") and "'lots'" in found["pos"]
    assert found["ili"].startswith("ok")


def test_the_settings_answer_a_renamed_column_and_an_absent_pathogen(server, tmp_path):
    server.post("atcp-73re", [row for row in tables()["atcp-73re"] if row["pathogen_target"] != "RSV"])
    server.post("ua7e-t2fy", renamed(tables()["ua7e-t2fy"], "totalconfflunewadm", "flu_new"))
    found = doctor(home_with(tmp_path, "pathogens = ['influenza', 'covid']\n[columns.hosp]\nadmissions = 'flu_new'"))
    assert statuses(found, SOURCES) == {"ok"}


def test_newest_rows_without_values_are_no_fault(server, home, monkeypatch):
    monkeypatch.setattr(agencies, "FEW_ROWS", 4)
    admissions, samples = tables()["ua7e-t2fy"], tables()["mtpu-urpp"]
    server.post("ua7e-t2fy", [row | {"totalconfrsvnewadm": None} for row in admissions[:4]] + admissions[4:])
    server.post("mtpu-urpp", [row | {"sample_collect_date": "2026-01-13"} for row in samples[:4]] + samples)
    found = doctor(home)
    assert statuses(found, SOURCES) == {"ok"}
    assert "2026-01-03 for RSV" in found["hosp"] and "2026-01-10" in found["h5"]


def test_delphis_limit_is_kept_and_is_no_failure(server, home):
    home.delphi_requests.parent.mkdir()
    home.delphi_requests.write_text(f"{time.time()}\n" * 2)
    server.tamper = lambda request, reply: Reply(status=429) if "snapshot" in request.path else None
    assert statuses(doctor(home), ["pos", "ili"]) == {"warning"}
    assert sum("snapshot" in request.path for request in server.requests) == 1


def test_what_hangs_is_given_up_and_hides_nothing_else(server, home, monkeypatch):
    monkeypatch.setattr(examination, "EXAMINATION_SECONDS", 1.0)
    monkeypatch.setattr(examination, "_GRACE_SECONDS", 0.5)
    monkeypatch.setattr(model_process, "COMMAND", (sys.executable, "-S", "-c", "import time; time.sleep(600)"))
    server.tamper = lambda request, reply: Reply(trickles="headers")
    found = doctor(home)
    assert statuses(found, SOURCES) == {"FAILED"} and "in time" in found["wastewater"]
    assert found["device"].startswith("warning") and found["settings"].startswith("ok")


def test_a_crash_is_one_line_and_quotes_no_library(home, monkeypatch):
    mark_simulated(home.raw)

    def crash(*arguments):
        raise RuntimeError("http://name:hunter2@proxy")

    monkeypatch.setattr(machine, "check_disk", crash)
    monkeypatch.setattr(model_process, "COMMAND", (sys.executable, "-S", "-c", "raise SystemExit(9)"))
    found = doctor(home)
    assert "unexpected RuntimeError" in found["disk"] and "hunter2" not in found["disk"]
    assert found["device"].startswith("FAILED") and "code 9" in found["device"]
    assert found["time zone"].startswith("ok") and found["sources"].startswith("skipped")


def test_no_secret_is_printed_even_if_a_server_repeats_it(server, tmp_path, monkeypatch):
    monkeypatch.setenv("BSLI_SOURCES__DELPHI_URL", server.url.replace("//", "//name:hunter2@"))
    home = home_with(tmp_path, "[sources]\ncdc_token = 'tok-cdc'\ndelphi_token = 'tok-delphi'")
    server.tamper = lambda request, reply: Reply(
        f"denied hunter2 tok-cdc tok-delphi {request.headers.get('Authorization')}".encode(), 403
    )
    said = " ".join(doctor(home).values())
    assert "denied" in said
    assert [secret for secret in ("hunter2", "tok-cdc", "tok-delphi", "bmFtZTpodW50ZXIy") if secret in said] == []


@pytest.mark.parametrize("settings", ["devise = 'cpu'", "device = cpu", "[[triggers]]\nname = 'Masks'"])
def test_with_broken_settings_the_variables_still_name_the_sources(server, tmp_path, settings):
    server.tamper = lambda request, reply: Reply(b"Heard here.", 404)
    found = doctor(home_with(tmp_path, settings))
    assert found["settings"].startswith("FAILED") and all("Heard here." in found[item] for item in SOURCES)


def test_a_broken_section_of_sources_has_none_asked(server, home, monkeypatch):
    monkeypatch.setenv("BSLI_SOURCES__ATTEMPTS", "0")
    found = doctor(home)
    assert found["sources"].startswith("skipped") and found["disk"].startswith("ok")
    assert server.requests == []


@pytest.mark.parametrize(
    ("text", "variables", "is_known"),
    [
        ("[sources]\ncdc_url = http://127.0.0.1:1", {}, False),
        ("[sorces]\ncdc_url = 'http://127.0.0.1:1'", {}, False),
        ("device = cpu\n[sources]\ncdc_url = 'http://127.0.0.1:1'", {}, False),
        ("", {"BSLI_SOURCES__CDC_URL": "127.0.0.1:1"}, False),
        ("", {"BSLI_SOURCES": "{cdc_url"}, False),
        ("device = cpu\n# [sources]", {}, True),
        ("", {"BSLI_DEVICE": "gpu"}, True),
    ],
)
def test_default_addresses_stand_only_if_nothing_refused_may_name_others(home, monkeypatch, text, variables, is_known):
    for name in ("BSLI_SOURCES__CDC_URL", "BSLI_SOURCES__DELPHI_URL"):
        monkeypatch.delenv(name)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    home.settings_file.write_text(text, encoding="utf-16")
    finding, usable = check_settings(home)
    assert (finding.status, usable.knows_addresses) == ("FAILED", is_known)


def test_a_folder_is_checked_in_place_of_the_services(server, home, tmp_path):
    folder = tmp_path / "releases"
    wastewater = "state,week_end,wval,level,coverage\nOH,2026-01-10,1.0,Very Low,\n"
    files = {
        "wastewater/2026-01-09.csv": "an older file, which is not read",
        "wastewater/2026-01-16.csv": wastewater,
        "wastewater_rsv/2026-01-16.csv": wastewater,
        "ed/2026-01-16.csv": "week_end,geography,percent_visits_influenza\n2026-01-10,Ohio,3\n",
        "hosp/2026-01-16.csv": "what,ever\n1,2\n",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    remember(home, Source("folder", folder))
    found = doctor(home)
    assert statuses(found, ["wastewater", "wastewater_rsv"]) == {"ok"} and statuses(found, ["ed", "hosp"]) == {"FAILED"}
    assert "nothing of RSV" in found["ed"] and "COVID" not in found["ed"] and "None is of pos" in found["folder"]
    shutil.rmtree(folder)
    assert "There is no folder" in doctor(home)["sources"]
    assert server.requests == []


def test_a_test_message_is_sent_only_on_request(tmp_path, webhook):
    home = home_with(tmp_path, webhook.setting)
    mark_simulated(home.raw)
    assert "Set up: webhook" in doctor(home)["messages"] and webhook.bodies == []
    before = contents(home.root)
    assert doctor(home, "--send-test-message")["webhook"].startswith("ok")
    assert [body["event"] for body in webhook.bodies] == ["test_message"] and contents(home.root) == before
    home_with(tmp_path, "[notify]\nwebhook_url = 'http://127.0.0.1:1/s3cret'")
    said = doctor(home, "--send-test-message")["webhook"]
    assert said.startswith("FAILED") and "s3cret" not in said
    assert "nobody will hear" in doctor(home_with(tmp_path, ""), "--send-test-message")["messages"]


@pytest.mark.parametrize(("free", "status"), [(1.7e9, "ok"), (1.5e9, "warning"), (0.1e9, "FAILED")])
def test_free_space_is_judged_against_a_year(home, monkeypatch, free, status):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=free))
    assert machine.check_disk(home)[0].status == status


def test_a_home_that_cannot_be_made_fails(home):
    assert "Nothing can be written" in machine.check_disk(Home(home.settings_file / "home"))[0].text


@pytest.mark.parametrize(
    ("now", "due"),
    [(datetime(2026, 3, 6, 22, 59), "2026-03-06 18:00 EST"), (datetime(2026, 3, 6, 23, 1), "2026-03-13 18:00 EDT")],
)
def test_the_next_friday_run_is_in_eastern_time(now, due):
    assert due in machine.check_time_zone(now.replace(tzinfo=UTC), 18).text


def test_without_the_zone_database_the_sources_are_still_read(server, tmp_path, monkeypatch):
    def missing(*name):
        raise ZoneInfoNotFoundError

    monkeypatch.setattr(machine, "ZoneInfo", missing)
    monkeypatch.setattr(machine, "today", missing)
    found = doctor(home_with(tmp_path, "pathogens = ['rsv']"))
    assert "tzdata" in found["time zone"] and "Read 16 rows" in found["hosp"]
    assert statuses(found, ["h5", "pos", "ili"]) == {"skipped"}


def test_a_clock_that_is_an_hour_off_is_warned_of(server, monkeypatch):
    monkeypatch.setattr(BaseHTTPRequestHandler, "date_time_string", lambda _: formatdate(time.time() + 3600))
    [finding] = machine.check_clock(agencies.Service(server.url))
    assert finding.status == "warning" and "60 min behind" in finding.text


def test_version_loads_nothing_heavy():
    code = (
        "import json, sys; from orchestration.cli import app; app(['--version'], standalone_mode=False); "
        "print(json.dumps(list(sys.modules)))"
    )
    said, modules = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).splitlines()
    assert said == f"bsli {tomllib.loads((ROOT / 'pyproject.toml').read_text())['project']['version']}"
    assert {"torch", "dagster", "pandas", "duckdb", "streamlit"} & set(json.loads(modules)) == set()
