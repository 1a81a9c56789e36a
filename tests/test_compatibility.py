"""What was written against a release, or stored by it, keeps working."""

import shutil
import sqlite3
import tarfile
from contextlib import closing

import duckdb
import pandas as pd
import pytest
import torch

from bsli.explain.tracing import trace
from bsli.forecast.alert import with_outlook
from bsli.forecast.storage import load_forecaster
from bsli.lifecycle.storage import load_model
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.episodes import known_episodes
from orchestration.stages.forecaster import known_panels
from orchestration.stages.learning.own_forecaster import with_estimator
from orchestration.stages.learning.serving import load
from tests.released.record import RELEASED, public_names
from tests.released.signatures import why_broken
from tests.support import bsli, query
from tests.warehouse.reviewing import review
from warehouse import schema
from warehouse.home import Home
from warehouse.store import forecasts, models, reviews
from warehouse.store.database import writing

pytestmark = pytest.mark.parametrize("release", sorted(RELEASED.glob("[0-9]*")), ids=lambda folder: folder.name)


@pytest.fixture
def stored(release, tmp_path):
    with tarfile.open(release / "simulated_home.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return Home(tmp_path)


def test_no_public_name_is_gone(release, tmp_path):
    assert set((release / "names.txt").read_text().splitlines()) - public_names(Home(tmp_path)) == set()


def test_every_python_name_still_takes_the_calls_that_it_took(release, tmp_path, monkeypatch):
    # Importing a page of the console draws it.
    monkeypatch.setenv("BSLI_HOME", str(tmp_path))
    lines = (release / "python.txt").read_text().splitlines()
    assert {line: why for line in lines if (why := why_broken(line))} == {}


def test_its_snapshots_decisions_and_reviews_open(stored):
    bsli("rebuild", home=stored)
    assert query(stored, "SELECT count(*), count(*) FILTER (status = 'accepted') FROM snapshots") == [(6, 6)]
    assert query(stored, "SELECT count(*) FROM decisions") == [(306,)]
    assert query(stored, "SELECT d.state, r.note FROM reviews r JOIN decisions d USING (decision_id)") == [
        ("CO", "kept")
    ]


def test_no_table_loses_a_row_when_it_is_opened(stored):
    def counts(con):
        names = con.execute("SELECT schema_name || '.' || table_name FROM duckdb_tables()").fetchall()
        return {name: con.execute(f"SELECT count(*) FROM {name}").fetchall()[0][0] for (name,) in names}

    with duckdb.connect(stored.private_db, read_only=True) as con:
        before = counts(con)
    with writing(stored) as con:
        after = counts(con)
    assert any(before.values()) and [name for name in before if after.get(name, 0) < before[name]] == []


def test_its_reviews_are_whole_and_still_append_only_after_a_new_one(stored):
    bsli("rebuild", home=stored)
    before = reviews.stored(stored)
    added = review(stored, "CO", "override", alert="watch")
    assert len(before) == 1 and reviews.stored(stored) == [*before, added]
    with closing(sqlite3.connect(stored.reviews_db)) as store, pytest.raises(sqlite3.IntegrityError):
        store.execute("DELETE FROM reviews")


def test_what_it_published_is_read_before_any_run_and_stays_as_it_is(stored):
    stored.published.mkdir()
    copy = shutil.copyfile(stored.private_db, stored.published / "bsli_1.duckdb")
    stored.pointer_file.write_text(copy.name)
    assert "Step 0" in bsli("explain", "CO", home=stored)
    assert ".html" in bsli("export", home=stored)
    assert query(stored, "SELECT schema_version FROM home_info") == [(schema.SCHEMA_VERSION,)]
    assert copy.read_bytes() == stored.private_db.read_bytes()


def test_its_model_still_gives_the_probabilities_that_it_gave(stored):
    with writing(stored) as con:
        [record] = models.records(con)
        then = con.execute("FROM subset_beliefs").df()
    run = Run(stored, load_settings(stored), record.as_of)
    model = load(run, record)
    week = known_episodes(run).episodes.of_week(run.week_end)
    if model.pool:
        forecaster = load_forecaster(forecasts.model_file(stored, record.model_id).read_bytes())
        week = with_estimator(run, week, forecaster, is_held_out=False)
    elif model.config.calls.outlook_share:
        [file] = stored.models.glob("outlook-*/*.gz")
        outlook, (_, panel) = load_forecaster(file.read_bytes()), known_panels(run, run.week_end)
        week = with_outlook(week, outlook, panel, model.config.labels.alert_from_pct)
    now = trace(model.decide(week), model.config).subset_beliefs
    columns = ["p_baseline", "p_emerging", "p_surge", "p_declining", "p_alert"]
    assert len(then) >= 3 * 16
    pd.testing.assert_frame_equal(
        *(frame.sort_values(["state", "subset"], ignore_index=True)[columns] for frame in (then, now)), atol=1e-3
    )


def test_every_model_file_that_it_stored_loads(stored):
    loaders = {".safetensors": lambda data: load_model(data, torch.device("cpu")), ".gz": load_forecaster}
    files = [path for path in stored.root.glob("models*/**/*") if path.is_file() and path.suffix]
    assert files and all(loaders[path.suffix](path.read_bytes()) for path in files)
