import csv
import io

import dagster as dg
import pytest

from orchestration.definitions import build_definitions
from orchestration.defs.resources import HomeResource
from orchestration.defs.review_sensor import new_reviews
from tests.console.reading import HOSTILE_NAME, HOSTILE_NOTE, Document
from tests.support import bsli, query
from tests.warehouse.reviewing import review, supersede
from warehouse.home import Home
from warehouse.store.publish import publish_reviews


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_sql_sees_a_review_at_once_without_pandas_and_cannot_change_it(own_home):
    review(own_home, "CO", note="published")
    publish_reviews(own_home)
    review(own_home, "TX", "flag", HOSTILE_NAME, HOSTILE_NOTE)
    sql = "SELECT reviewer, note FROM reviews JOIN decisions USING (decision_id) ORDER BY reviewed_at"
    output = bsli("sql", sql, "--csv", home=own_home, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert list(csv.reader(io.StringIO(output)))[1:3] == [
        ["Test reviewer", "published"],
        [f"'{HOSTILE_NAME}", f"'{HOSTILE_NOTE}"],
    ]
    assert " warehouse.home" in output and " pandas" not in output
    assert "read-only" in bsli("sql", "DELETE FROM reviews", home=own_home, fails=True)


def test_the_sensor_republishes_only_when_there_are_new_reviews(own_home):
    def tick():
        return new_reviews(dg.build_sensor_context(resources={"home": HomeResource(path=str(own_home.root))}))

    definitions = build_definitions(own_home)
    assert definitions.resolve_sensor_def("new_reviews").default_status == dg.DefaultSensorStatus.RUNNING
    assert isinstance(tick(), dg.SkipReason)
    review(own_home, "CO")
    assert isinstance(tick(), dg.RunRequest)
    assert definitions.resolve_job_def("republish").execute_in_process().success
    assert query(own_home, "SELECT state FROM reviews") == [("CO",)]
    assert isinstance(tick(), dg.SkipReason)


def test_the_export_is_self_contained_labelled_and_keeps_text_as_text(own_home, tmp_path):
    review(own_home, "CO", "flag", note="before the late release")
    supersede(own_home, "CO")
    review(own_home, "VT", "override", HOSTILE_NAME, HOSTILE_NOTE, "surge")
    review(own_home, "TX")
    bsli("export", "--out", tmp_path / "out", home=own_home)

    brief = Document((tmp_path / "out" / "SIMULATED-brief-2025-12-06.html").read_text(encoding="utf-8"))
    assert all(part in brief.text for part in ("Simulated data", HOSTILE_NAME, HOSTILE_NOTE, "It no longer counts"))
    assert len({tag["data-state"] for tag in brief.tags if "data-state" in tag}) == 51
    assert not [tag for tag in brief.tags if {"src", "href", "id"} & set(tag) or tag["tag"] == "script"]

    decisions = {row["state"]: row for row in read(tmp_path / "out" / "SIMULATED-decisions-2025-12-06.csv")}
    stored = query(own_home, "SELECT state, decision_id, coalesce(phase, '') FROM latest_decisions")
    assert {(state, row["decision_id"], row["phase"]) for state, row in decisions.items()} == set(stored)
    assert {row["is_simulated"] for row in decisions.values()} == {"True"}
    assert (decisions["VT"]["review_status"], decisions["VT"]["reviewers"]) == (
        "Overridden to surge",
        f"'{HOSTILE_NAME}",
    )
    assert [
        (row["note"], row["is_superseded"]) for row in read(tmp_path / "out" / "SIMULATED-reviews-2025-12-06.csv")
    ] == [
        ("before the late release", "True"),
        (f"'{HOSTILE_NOTE}", "False"),
        ("", "False"),
    ]


def test_an_earlier_week_and_another_budget_get_files_of_their_own(own_home):
    bsli("export", "--week", "2025-11-19", "--budget", "0.5", home=own_home)
    rows = read(own_home.root / "exports" / "SIMULATED-decisions-2025-11-22-budget-0.5.csv")
    assert {(row["week_end"], row["budget"]) for row in rows} == {("2025-11-22", "0.5")}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--week", "2020-01-01"], "Choose a week from"),
        (["--budget", "9"], "Choose one of"),
        (["--out", __file__], "is a file"),
    ],
)
def test_an_impossible_export_gets_a_remedy(replayed_home, arguments, message):
    assert message in bsli("export", *arguments, home=replayed_home, fails=True)


def test_an_empty_home_has_nothing_to_export(tmp_path):
    assert "Run `bsli run` first" in bsli("export", home=Home(tmp_path), fails=True)
