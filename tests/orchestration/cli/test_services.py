"""The real Dagster webserver and daemon, on loopback."""

import os
import shutil
import signal
import subprocess
import sysconfig
from contextlib import contextmanager

import pytest

from orchestration.cli.services import free_port
from orchestration.instance import prepare_instance
from tests.dagster_client import answers, graphql
from tests.support import ROOT, query, wait_for

LOCATION = {"repositoryLocationName": "orchestration.definitions", "repositoryName": "__repository__"}

# Forked from a process that has torch already, which each of some twenty steps would otherwise import.
PRELOADED = [
    "orchestration.definitions",
    *(f"orchestration.stages.{name}" for name in ("decisions", "snapshots", "hindsight", "calibration")),
    "dagster._core.storage.sqlite_storage",
]
FORKED = {"start_method": {"forkserver": {"preload_modules": PRELOADED}}}


@contextmanager
def dagster_from_workspace(home, port):
    environment = os.environ | {"BSLI_HOME": str(home.root), "DAGSTER_HOME": str(prepare_instance(home))}
    workspace = ["-w", str(ROOT / "workspace.yaml")]
    processes = [
        subprocess.Popen(
            [shutil.which(name, path=sysconfig.get_path("scripts")), *arguments, *workspace],
            env=environment,
            cwd=home.root,
            start_new_session=True,
        )
        for name, arguments in (("dagster-webserver", ["-p", str(port)]), ("dagster-daemon", ["run"]))
    ]
    try:
        wait_for(lambda: answers(f"http://127.0.0.1:{port}/server_info"), "the webserver")
        yield
    finally:
        for process in processes:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.mark.long
def test_the_daemon_runs_the_partition_that_a_tick_requests_with_a_process_for_each_step(own_home):
    port = free_port()
    with dagster_from_workspace(own_home, port):
        friday_at_18_eastern = 1766185200
        tick = graphql(
            port,
            """mutation($schedule: ScheduleSelector!, $time: Float) {
                scheduleDryRun(selectorData: $schedule, timestamp: $time) {
                    ... on DryRunInstigationTick { evaluationResult { runRequests { tags { key value } } } } } }""",
            schedule=LOCATION | {"scheduleName": "friday_evening"},
            time=friday_at_18_eastern,
        )
        [request] = tick["evaluationResult"]["runRequests"]
        assert {"key": "dagster/partition", "value": "2025-12-19"} in request["tags"]
        launched = graphql(
            port,
            """mutation($run: ExecutionParams!) {
                launchRun(executionParams: $run) { __typename ... on LaunchRunSuccess { run { id } } } }""",
            run={
                "selector": LOCATION | {"jobName": "weekly"},
                "runConfigData": {"execution": {"config": {"multiprocess": FORKED}}},
                "executionMetadata": {"tags": request["tags"]},
            },
        )

        def ended():
            text = "query($id: ID!) { runOrError(runId: $id) { ... on Run { status } } }"
            status = graphql(port, text, id=launched["run"]["id"])["status"]
            return status in ("SUCCESS", "FAILURE", "CANCELED") and status

        assert wait_for(ended, "the run", seconds=600) == "SUCCESS"
    assert query(own_home, "SELECT as_of::VARCHAR, count(*) FROM latest_decisions GROUP BY 1") == [("2025-12-19", 51)]
