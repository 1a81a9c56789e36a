"""What Dagster is told of three pathogens, and that it is true."""

from datetime import date

import dagster as dg
import pytest

from bsli.catalog.pathogens import PATHOGENS
from orchestration import stages
from orchestration.definitions import build_definitions
from orchestration.instance import open_instance, prune_runs
from orchestration.launch import execute
from orchestration.pipeline import CHECKS, STAGES, key_of
from orchestration.stages.learning import promoting
from tests.support import new_home, query
from warehouse import progress
from warehouse.home import Home
from warehouse.ingest.readers import parsed_files


@pytest.mark.parametrize("pathogen", PATHOGENS.values(), ids=PATHOGENS)
def test_every_pathogen_has_the_same_graph_and_only_what_blocks_is_labelled_so(tmp_path, pathogen):
    graph = build_definitions(Home(tmp_path)).resolve_asset_graph()
    for stage in STAGES[1:]:
        node = graph.get(key_of(pathogen, stage.name))
        assert node.group_name == pathogen.name
        assert node.parent_keys == {key_of(pathogen, name) for name in stage.after}
    keys = {key_of(pathogen, stage.name) for stage in STAGES}
    specs = [graph.get_check_spec(key) for key in graph.asset_check_keys if key.asset_key in keys]
    assert len(specs) == len(CHECKS) - (not pathogen.has_source_gates)
    blocking = {"wastewater_was_fetched", "has_wastewater", "values_are_plausible", "a_model_may_decide"}
    assert {spec.name for spec in specs if spec.blocking} == blocking


def test_each_check_is_in_its_assets_module_and_all_automation_is_described(tmp_path):
    assert all(callable(getattr(getattr(stages, check.asset), check.name)) for check in CHECKS)
    definitions = build_definitions(Home(tmp_path))
    assert all(one.description for one in (*definitions.sensors, *definitions.schedules, *definitions.jobs))


def test_a_pathogen_that_is_off_has_no_step_and_no_complaint(own_home):
    with dg.DagsterInstance.from_config(str(own_home.dagster)) as instance:
        logs = instance.all_logs(instance.get_runs(limit=1)[0].run_id)
    assert not [entry for entry in logs if "rsv" in (entry.step_key or "")]
    assert not [entry for entry in logs if "did not yield" in entry.user_message]
    made = [entry.asset_materialization.asset_key for entry in logs if entry.asset_materialization]
    assert dg.AssetKey("decisions") in made and all(len(key.path) == 1 for key in made)


def test_a_friday_beyond_the_source_is_not_materialised(own_home):
    job = build_definitions(own_home).resolve_job_def("weekly")
    result = job.execute_in_process(partition_key="2026-01-09", raise_on_error=False)
    assert not result.get_asset_materialization_events()
    [failure] = result.get_step_failure_events()
    assert "choose the partition 2025-12-19" in failure.step_failure_data.error.message


def test_calls_are_published_before_the_next_pathogen_trains_and_a_shared_file_is_parsed_once(
    simulated_releases, tmp_path, monkeypatch
):
    home, seen, parsed = new_home(tmp_path / "home", pathogens=("influenza", "rsv")), {}, []
    (tmp_path / "home" / "source.json").write_text(f'{{"kind": "folder", "folder": "{simulated_releases}"}}')
    train, decode = promoting.train_posterior, parsed_files.decode

    def watched(episodes, config, *rest):
        calls = query(home, "SELECT count(*) FROM latest_decisions") if seen else None
        seen[config.pathogen_name] = progress.current(home).stage, calls
        return train(episodes, config, *rest)

    monkeypatch.setattr(promoting, "train_posterior", watched)
    monkeypatch.setattr(parsed_files, "decode", lambda path, *rest: parsed.append(path) or decode(path, *rest))
    execute(home, "weekly", date(2025, 11, 14))
    assert seen == {"influenza": ("posterior", None), "rsv": ("posterior", [(51,)])}
    assert query(home, "SELECT count(*) FROM rsv.snapshots WHERE stream = 'ed'") == [(1,)]
    assert len([path for path in parsed if path.parent.name == "ed"]) == 1
    assert progress.current(home) is None and len(list(home.published.glob("*.duckdb"))) == 1


def test_old_runs_go_with_their_files(own_home):
    with open_instance(own_home) as instance:
        prune_runs(instance, days=1)
        assert len(instance.get_runs()) == 4
        prune_runs(instance, days=-1)
        assert not instance.get_runs()
    assert [path.name for path in own_home.dagster.glob("history/runs/*.db")] == ["index.db"]
