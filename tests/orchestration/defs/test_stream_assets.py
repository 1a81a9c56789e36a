"""Each stream's own asset, the turn that a Dagster run takes, and the work that its steps share."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date

import dagster as dg
import pytest
from filelock import FileLock

from orchestration.definitions import build_definitions
from orchestration.defs.resources import AS_OF_TAG
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.episodes import known_episodes
from orchestration.stages.snapshots import ingest, take_in
from tests.support import new_home, wait_for
from warehouse.ingest import snapshots
from warehouse.ingest.sources import live
from warehouse.source import Source, remember
from warehouse.store.database import writing

FRIDAY = date(2025, 12, 19)


@pytest.fixture
def folder(simulated_releases, tmp_path):
    """The newest release of each stream, except that the one of ed is a week old."""
    shutil.copytree(simulated_releases, tmp_path / "releases")
    for stream in filter(lambda path: path.is_dir(), (tmp_path / "releases").iterdir()):
        files = sorted(stream.iterdir())
        for path in set(files) - {files[-2 if stream.name == "ed" else -1]}:
            path.unlink()
    return tmp_path / "releases"


@pytest.fixture
def home(folder, tmp_path):
    home = new_home(tmp_path / "home")
    remember(home, Source("folder", folder))
    return home


def materialise(home, *names, instance=None):
    return (
        build_definitions(home)
        .resolve_job_def("weekly")
        .execute_in_process(
            asset_selection=[dg.AssetKey(name) for name in names],
            partition_key=str(FRIDAY),
            tags={AS_OF_TAG: str(FRIDAY)},
            instance=instance,
            raise_on_error=False,
        )
    )


def stored_streams(home):
    with writing(home) as con:
        return {stream for (stream,) in con.execute("SELECT stream FROM snapshots").fetchall()}


def failed_checks(result):
    return {(one.asset_key.path[0], one.check_name) for one in result.get_asset_check_evaluations() if not one.passed}


def test_a_stream_is_taken_in_alone_and_shows_that_it_is_late(home):
    result = materialise(home, "ed_snapshots")
    assert result.success and stored_streams(home) == {"ed"}
    [made] = [event.materialization for event in result.get_asset_materialization_events()]
    with writing(home) as con:
        assert [(made.metadata["dagster/row_count"].value,)] == con.execute("SELECT count(*) FROM ed").fetchall()
        assert not con.execute("FROM checks").fetchall()
    assert made.metadata["newest_week"].text == "2025-12-06"
    assert failed_checks(result) == {("ed_snapshots", "is_current")}
    assert materialise(home, "snapshots").success
    assert stored_streams(home) >= {"wastewater", "ed", "hosp", "pos", "h5", "dairy"}


def test_a_file_that_cannot_be_opened_stops_no_other_stream(home, monkeypatch):
    def check_file(path):
        if path.parent.name == "ed":
            raise snapshots.UserError(f"Cannot read {path}")

    monkeypatch.setattr(snapshots, "check_file", check_file)
    result = materialise(home, "ed_snapshots", "hosp_snapshots")
    assert not result.success and stored_streams(home) == {"hosp"}
    assert [event.asset_key.path for event in result.get_asset_materialization_events()] == [["hosp_snapshots"]]
    assert failed_checks(result) == {("ed_snapshots", "is_current"), ("ed_snapshots", "was_received")}


# Admissions have a final table and a preliminary one.
@pytest.mark.parametrize(("stream", "asked"), [("hosp", ["cdc"] * 2), ("pos", ["delphi"]), ("dairy", [])])
def test_only_the_chosen_stream_is_downloaded(tmp_path, monkeypatch, stream, asked):
    calls = []

    def download(service):
        def fail(*arguments):
            calls.append(service)
            raise live.FetchFailed("down")

        return fail

    monkeypatch.setattr(live.socrata, "download", download("cdc"))
    monkeypatch.setattr(live.delphi, "download", download("delphi"))
    home = new_home(tmp_path)
    take_in(Run(home, load_settings(home), date.max), [stream])
    assert calls == asked


def test_a_dagster_run_waits_for_its_turn(home, tmp_path, capfd):
    (tmp_path / "instance").mkdir()
    # The processes that capture a step's output can take a minute to end.
    logs = {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}
    instance = dg.DagsterInstance.local_temp(str(tmp_path / "instance"), overrides={"compute_logs": logs})
    with instance, ThreadPoolExecutor() as pool:
        # Reading the run's log while Dagster creates it can block both for a minute.
        def says_that_it_waits():
            return running.done() or "Another run is under way" in capfd.readouterr().err

        with FileLock(home.lock_file.with_name("run.lock")):
            running = pool.submit(materialise, home, "ed_snapshots", instance=instance)
            wait_for(says_that_it_waits, "the run to wait")
            assert not running.done() and not stored_streams(home)
        assert running.result().success
        entries = instance.all_logs(running.result().run_id)
        assert any("Another run is under way" in entry.user_message for entry in entries)


def test_episodes_are_shared_until_the_day_the_labels_or_the_releases_change(home):
    run = Run(home, load_settings(home), FRIDAY, memo={})
    take_in(run, ["wastewater"])
    first = known_episodes(run)
    assert known_episodes(run) is first
    assert len(known_episodes(replace(run, as_of=date(2025, 12, 26))).episodes) == len(first.episodes) + 51
    labels = run.settings.method.labels
    name = next(iter(type(labels).model_fields))
    assert known_episodes(run, labels.model_copy(update={name: getattr(labels, name) * 2})) is not first
    ingest(run)
    assert known_episodes(run).episodes.is_trainable.any() and not first.episodes.is_trainable.any()
