"""A live home's sources on loopback, which release table by table."""

import shutil
from datetime import date

import pytest

from bsli.catalog.places import STATES
from tests.warehouse.loopback import Agencies, publish_series
from warehouse.home import Home
from warehouse.ingest.snapshots import load_folder
from warehouse.source import SIMULATED_MARKER
from warehouse.store import series
from warehouse.store.database import writing

POPULATIONS = {state.code: state.population for state in STATES}
TOKENS = {"BSLI_SOURCES__CDC_TOKEN": "cdc-s3cret", "BSLI_SOURCES__DELPHI_TOKEN": "delphi-s3cret"}
TABLES = {"wastewater": "atcp-73re", "ed": "rdmq-nq56", "final": "ua7e-t2fy", "h5": "mtpu-urpp"}
# The simulated releases end before Christmas, so these Fridays stand for the holidays.
BEFORE, CHRISTMAS, NEW_YEAR = "2025-12-05", "2025-12-12", "2025-12-19"


@pytest.fixture
def server(monkeypatch):
    with Agencies() as agencies:
        for name, value in (agencies.environment | TOKENS).items():
            monkeypatch.setenv(name, value)
        yield agencies


@pytest.fixture
def release(server, simulated_releases, tmp_path):
    """`release(friday, *names)` posts those tables with that Friday's week."""
    folder = shutil.copytree(simulated_releases, tmp_path / "served", ignore=shutil.ignore_patterns(SIMULATED_MARKER))
    with writing(agency := Home(tmp_path / "agency")) as con:
        load_folder(con, agency, folder)
        known = {day: series.as_of(con, date.fromisoformat(day)) for day in (BEFORE, CHRISTMAS, NEW_YEAR)}

    def post(friday, *names):
        with Agencies() as whole:
            publish_series(whole, known[friday], POPULATIONS)
        for name in names:
            if name == "pos":
                server.delphi = whole.delphi
            elif name == "preliminary":
                rows = whole.tables[TABLES["final"]]
                low = [row | {"totalconfflunewadm": (n := row["totalconfflunewadm"]) and n * 0.9 // 1} for row in rows]
                server.post("mpgq-jmmr", low)
            else:
                server.post(TABLES[name], whole.tables[TABLES[name]])

    return post
