"""A published week outlasts a rerun. The home's models date from 2025-11-21, and it has published up to 2025-12-12."""

from datetime import date, timedelta

import pytest

from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.forecasts import outlook_is_on_record
from orchestration.stages.hindsight import calls_are_on_record
from orchestration.stages.intake.screening import known_nowcast, screened_streams
from tests.support import bsli, new_home, query
from warehouse.ingest.snapshots import store
from warehouse.store import series
from warehouse.store.database import writing
from warehouse.store.old_models import prune_models

FRIDAY, SATURDAY = date(2025, 12, 12), date(2025, 12, 13)
PUBLISHED = (
    "SELECT (SELECT list(run_id ORDER BY run_id) FROM all_runs), (SELECT list(run_id ORDER BY run_id) FROM runs), "
    "(SELECT (count(*), bit_xor(hash(forecasts))) FROM forecasts)"
)
MODELS = "SELECT (SELECT count(*) FROM models), (SELECT count(*) FROM forecasters)"


def run_of(home, day):
    return Run(home, load_settings(home), day)


def test_every_day_of_a_week_learns_from_the_same_earlier_prints(own_home):
    with writing(own_home) as con:
        # As if the oldest release had been the first print of the week that is about to be a year old.
        con.execute("UPDATE snapshots SET released = '2024-12-20' WHERE stream = 'hosp' AND released = '2025-11-14'")
        prints = [series.earlier_prints(con, "hosp", FRIDAY + timedelta(days=n)) for n in range(7)]
    assert prints[0]["week_end"].min().date() == date(2024, 12, 14)
    assert all(one.equals(prints[0]) for one in prints)


def test_a_preliminary_file_that_is_given_again_is_no_new_data(own_home, simulated_releases):
    with writing(own_home) as con:
        con.execute("UPDATE snapshots SET released = '2025-12-10' WHERE stream = 'hosp' AND released = ?", [FRIDAY])
        store(con, own_home, "hosp", simulated_releases / "hosp" / f"{FRIDAY}.csv", SATURDAY, "again")
    friday, saturday = (run_of(own_home, day) for day in (FRIDAY, SATURDAY))
    assert screened_streams(saturday).snapshot_ids != screened_streams(friday).snapshot_ids
    assert screened_streams(saturday).rows_digest == screened_streams(friday).rows_digest
    assert known_nowcast(saturday).equals(known_nowcast(friday))


def test_neither_retraining_on_saturday_nor_next_weeks_h5_replaces_friday_but_new_data_does(
    own_home, simulated_releases
):
    new_home(own_home.root, "[retraining]\nevery_weeks = 3\nmax_loss_increase = 10", outlook=True)
    before = query(own_home, PUBLISHED)
    with writing(own_home) as con:
        store(con, own_home, "h5", simulated_releases / "h5" / "2025-12-19.csv", date(2025, 12, 19), "early")
        con.execute("UPDATE snapshots SET released = ? WHERE origin = 'early'", [SATURDAY])
    assert "this week keeps the model 2025-11-21" in bsli("run", "--as-of", SATURDAY, home=own_home)
    assert query(own_home, MODELS) == [(2, 2)] and query(own_home, PUBLISHED) == before
    with writing(own_home) as con:
        prune_models(con, own_home, keep=1)
        assert (
            len(list(own_home.models.glob("2025-11-21*/*.json.gz")))
            == len(list(own_home.models.glob("2025-11-21*/*.safetensors")))
            == 1
        )
        store(con, own_home, "pos", simulated_releases / "pos" / "2025-12-19.csv", SATURDAY, "revised")

    bsli("run", "--as-of", "2025-12-15", home=own_home)
    of_record = "SELECT DISTINCT as_of::VARCHAR, model_id LIKE '%2025-12-13%' FROM {} WHERE week_end = '2025-12-06'"
    for view in ("calls_of_record", "forecasts_of_record"):
        assert query(own_home, of_record.format(view)) == [("2025-12-15", True)]


@pytest.mark.parametrize(
    ("pruned", "day"), [("*.safetensors", "2025-11-28"), ("*.json.gz", "2025-11-29"), ("*", FRIDAY)]
)
def test_a_week_whose_model_is_gone_stays_as_published(own_home, pruned, day):
    new_home(own_home.root, outlook=True)
    before = query(own_home, PUBLISHED)
    for file in own_home.models.glob(f"2025-*/{pruned}"):
        file.unlink()
    said = bsli("run", "--as-of", day, home=own_home)
    # A model that has lost only one of its parts is damaged.
    assert "stay as published" in said and ("history.models" if pruned == "*" else "is damaged") in said
    assert query(own_home, MODELS) == [(1, 1)] and query(own_home, PUBLISHED) == before


@pytest.mark.parametrize(("check", "kind"), [(calls_are_on_record, "calls"), (outlook_is_on_record, "forecasts")])
def test_a_week_without_a_record_fails_a_check_for_four_weeks(own_home, check, kind):
    new_home(own_home.root, outlook=True)
    assert check(run_of(own_home, FRIDAY)).passed
    with writing(own_home) as con:
        for table in ("all_runs", "forecasts"):
            con.execute(f"DELETE FROM {table} WHERE week_end = '2025-11-22'")
    finding = check(run_of(own_home, FRIDAY))
    assert not finding.passed and f"22 Nov 2025 has no {kind} of record" in finding.message
    assert "`bsli run --as-of 2025-11-28`" in finding.message and "after 25 Dec 2025" in finding.message
    is_told = ["22 Nov" in check(run_of(own_home, date(2025, 12, day))).message for day in (25, 26)]
    assert is_told == [True, False]
