"""NHSN's ages and beds: their names, their download, and the simulator's."""

import gzip
import json
from datetime import date

import pytest

from bsli.catalog.hospitals import AGE_GROUPS
from bsli.catalog.pathogens import BED_COLUMNS, PATHOGENS, RSV
from tests.warehouse.loopback import Agencies, Reply
from warehouse.ingest.readers.headers import fold
from warehouse.ingest.reading import read_file
from warehouse.ingest.sources import socrata
from warehouse.ingest.sources.http import Service
from warehouse.simulator import simulate

TABLE = socrata.DATASETS["hosp"].serving([RSV])
ROW = {
    "weekendingdate": "2025-12-13",
    "jurisdiction": "OH",
    "totalconfflunewadm": 3,
    "totalconfflunewadmperchosprep": 1,
}
WIDE = ROW | dict.fromkeys(TABLE.detail_columns, 1)


@pytest.mark.parametrize(
    ("row", "is_refused", "details"),
    [
        (WIDE, lambda asked: None, {"hosp_ages", "hosp_beds"}),
        (ROW | {"numinptbeds": 9}, lambda asked: None, {"hosp_beds"}),
        (ROW, lambda asked: None, set()),
        (WIDE, lambda asked: ".csv" in asked.path and 400, {"hosp_ages", "hosp_beds"}),
        (ROW, lambda asked: ".csv" in asked.path and 400, set()),
        (WIDE, lambda asked: len(asked.query.get("$select", "")) > 500 and 414, set()),
    ],
)
def test_a_download_has_the_ages_and_beds_that_it_can_get(tmp_path, row, is_refused, details):
    with Agencies() as server, socrata.connect(Service(server.url)) as client:
        server.post(TABLE.id, [row])
        server.tamper = lambda request, reply: Reply(status=status) if (status := is_refused(request)) else None
        socrata.download(client, TABLE, tmp_path / "table", 500)
    reading = read_file("hosp", tmp_path / "table")
    assert reading.rows["admissions"].tolist() == [3] and set(reading.details) == details
    assert len(server.requests) < 20


def test_rsv_has_no_ages_or_patients_while_reporting_it_was_voluntary(tmp_path):
    (path := tmp_path / "table.csv").write_text(
        "weekendingdate,jurisdiction,totalconfflunewadm,totalconfrsvnewadm,totalconfrsvnewadmped,numinptbeds,"
        "totalconfrsvhosppats\n2024-10-26,OH,5,2,1,99.71,3\n2024-11-02,OH,5,9,8,100,7\n"
    )
    assert read_file("hosp", path, pathogen=RSV).details["hosp_ages"]["children"].tolist() == [8]
    beds = read_file("hosp", path).details["hosp_beds"]
    assert beds[["beds", "rsv_patients"]].fillna(-1).to_numpy().tolist() == [[100, -1], [100, 7]]


def test_ages_that_were_mapped_for_influenza_are_not_another_pathogens(tmp_path):
    (path := tmp_path / "table.csv").write_text(
        "weekendingdate,jurisdiction,totalconfflunewadm,totalconfrsvnewadm,Kids\n2025-12-13,OH,5,9,2\n"
    )
    assert read_file("hosp", path, columns={"children": "Kids"}).details["hosp_ages"]["children"].tolist() == [2]
    assert read_file("hosp", path, columns={"children": "Kids"}, pathogen=RSV).details == {}


def test_simulated_ages_add_up_and_beds_hold_their_patients(tmp_path):
    simulate(tmp_path, seasons=1, releases=1, states=["CO"])
    details = read_file("hosp", tmp_path / "hosp" / f"{date(2025, 12, 19)}.csv").details
    ages, beds = details["hosp_ages"], details["hosp_beds"]
    assert len(ages) > 10 and ages[list(AGE_GROUPS.values())].sum(axis=1).tolist() == ages["admissions"].tolist()
    assert (beds["influenza_patients"] < beds["occupied"]).all() and (beds["occupied"] <= beds["beds"]).all()


def test_every_name_is_one_of_cdcs(real_cdc):
    with gzip.open(real_cdc / "formats" / "hosp_with_beds_export.csv.gz", "rt") as file:
        labels = fold(file.readline())
    with gzip.open(real_cdc / "formats" / "hosp_by_age_2025-12-19.csv.gz", "rt") as file:
        names = {*file.readline().strip().split(",")}
    names |= {*json.loads((real_cdc / "formats" / "hosp_api.json").read_text())[0]}
    for name, label, *_ in (
        *BED_COLUMNS.values(),
        *(n for one in PATHOGENS.values() for n in one.columns["hosp"].values()),
    ):
        assert name.removesuffix("per100k") in names and fold(label) in labels
