"""Damaged models, warehouses and histories are found, and the way back works."""

import duckdb
import pytest

from orchestration.cli.services import free_port
from orchestration.unattended.watch import Watch
from tests.orchestration.crashing import forked
from tests.orchestration.defs.test_automation import tick
from tests.support import bsli, new_home, query
from warehouse.store import damaged_models, models, published
from warehouse.store.database import BLOCK_BYTES, writing

CALLS = "SELECT decision_id, p_alert FROM latest_decisions ORDER BY 1"
IN_USE = "SELECT DISTINCT model_id FROM latest_decisions"
_HEADER_BYTES = 3 * 4096


def write_zeros(path, at):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(bytes(2000))


def spoil_every_block(path):
    for at in range(_HEADER_BYTES + 100, path.stat().st_size, BLOCK_BYTES):
        write_zeros(path, at)


def spoil_a_table_that_no_run_reads(path):
    with duckdb.connect(path) as con:
        con.execute("CREATE TABLE unread AS SELECT hash(range) AS noise FROM range(100000); CHECKPOINT")
        sql = "SELECT max(block_id) FROM pragma_storage_info('unread') WHERE segment_type = 'UBIGINT'"
        [(block,)] = con.execute(sql).fetchall()
    write_zeros(path, _HEADER_BYTES + block * BLOCK_BYTES + 100)


@pytest.mark.parametrize("part", ["model.safetensors", "forecaster.json.gz"])
@pytest.mark.parametrize("harm", ["zeros", "cut short", "emptied", "deleted"])
def test_any_harm_to_either_part_of_a_model_shows(own_home, part, harm):
    [(model_id,)] = query(own_home, IN_USE)
    assert not damaged_models.is_damaged(own_home, model_id)
    file = own_home.models / model_id / part
    if harm == "zeros":
        write_zeros(file, file.stat().st_size // 2)
    elif harm == "deleted":
        file.unlink()
    else:
        file.write_bytes(file.read_bytes()[: 999 * (harm == "cut short")])
    assert damaged_models.is_damaged(own_home, model_id)


def test_a_damaged_model_changes_no_call_is_told_once_and_is_replaced(own_home, webhook):
    new_home(own_home.root, f"[retraining]\nevery_weeks = 9\n{webhook.setting}")
    [(damaged,)], before = query(own_home, IN_USE), query(own_home, CALLS)
    bsli("model", "pin", damaged, home=own_home)
    file = models.weights_file(own_home, damaged)
    write_zeros(file, file.stat().st_size // 2)
    assert "file damaged" in bsli("model", "list", home=own_home)
    assert f"{damaged} is damaged" in forked("run", "--as-of", "2025-12-12", home=own_home)
    assert query(own_home, CALLS) == before and (own_home.damaged / "models" / damaged / file.name).exists()
    assert "models_are_whole" in bsli("status", home=own_home)
    assert "because the model's file is damaged" in forked("run", home=own_home)
    assert query(own_home, IN_USE) != [(damaged,)] and query(own_home, CALLS) != before
    assert [body["model_id"] for body in webhook.of("model_damaged")] == [damaged]
    assert query(own_home, "SELECT passed FROM latest_checks WHERE name = 'models_are_whole'") == [(True,)]


def test_damage_is_never_published_and_one_command_mends_it(own_home, webhook):
    new_home(own_home.root, webhook.setting)
    copy, before, said = published.current(own_home), query(own_home, CALLS), []
    spoil_a_table_that_no_run_reads(own_home.private_db)
    [_, error] = bsli("model", "unpin", home=own_home, fails=True).splitlines()
    assert "is damaged" in error and "`bsli rebuild`" in error and published.current(own_home) == copy
    Watch(own_home, said.append).prepare()
    assert [f"Error: {line}" for line in said] == [error] and webhook.of("warehouse_damaged")
    spoil_every_block(copy)
    assert "analyst" in bsli("rebuild", home=own_home)
    assert query(own_home, CALLS) == before and len(list(own_home.damaged.iterdir())) == 2


def test_a_damaged_published_copy_gets_one_line_and_does_not_keep_back_the_run(own_home):
    spoil_every_block(published.current(own_home))
    for command in (["status"], ["explain", "CO"], ["sql", "FROM decisions"], ["export"]):
        assert "is damaged" in bsli(*command, home=own_home, fails=True).splitlines()[-1]
    assert tick(own_home, "friday_evening", "2025-12-19 18:00") == ["2025-12-19"]
    with writing(own_home) as con:
        assert models.records(con)


def test_a_damaged_history_of_dagster_gets_one_line_and_is_set_aside_at_the_start(own_home):
    (own_home.dagster / "history" / "runs.db").write_bytes(b"damaged" * 999)
    assert "Dagster's history" in forked("run", home=own_home, code=1).splitlines()[-1]
    Watch(own_home, print).prepare()
    assert (own_home.damaged / "history" / "runs.db").exists() and (own_home.dagster / "history" / "runs.db").exists()


def test_a_full_disk_at_up_gets_one_line_and_one_message(tmp_path, webhook):
    home = new_home(tmp_path, webhook.setting)
    for _ in range(2):
        ports = "--port", free_port(), "--dagster-port", free_port()
        [line] = forked("up", *ports, home=home, code=1, file_size_limit=1000).splitlines()
        assert "free space" in line
    assert [body["event"] for body in webhook.bodies] == ["service_stopped"]
