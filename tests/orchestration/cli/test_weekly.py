"""The weekly job and the commands around it, on simulated releases."""

import csv
import io
import shutil

import duckdb
import pytest

from tests.real_encoder import minilm_folder
from tests.support import bsli, new_home, query
from warehouse.home import Home

CALLS = "SELECT * EXCLUDE (decision_id, run_id) FROM decisions WHERE as_of = ? ORDER BY state, budget"


def test_analysts_find_the_contract_tables_in_bsli_duckdb(replayed_home):
    contract = {
        "decisions": "decision_id, mode, as_of, week_end, state, budget, outcome, reason, phase, p_baseline,"
        " p_emerging, p_surge, p_declining, p_alert, answerability, evidence, cost, is_ambiguous, model_id",
        "decision_steps": "decision_id, step, evidence, action, summary, p_baseline, p_alert",
        "gate_results": "decision_id, step, gate, passed, inputs, threshold, words",
        "action_values": "decision_id, step, action, query_cost, risk_to_go, total, is_chosen",
    }
    with duckdb.connect(replayed_home.analyst_db, read_only=True) as con:
        for table, columns in contract.items():
            assert con.sql(f"SELECT {columns} FROM {table}").df()["decision_id"].nunique() == 4 * 51 * 6


def test_releases_after_as_of_change_nothing(replayed_home, simulated_releases, tmp_path):
    """The replayed home had no later release when it decided; this one holds them all."""
    home = new_home(tmp_path, outlook=True)
    bsli("run", "--from", simulated_releases, home=home)
    bsli("run", "--as-of", "2025-11-21", home=home)
    assert query(home, CALLS, "2025-11-21") == query(replayed_home, CALLS, "2025-11-21")
    assert len(query(home, CALLS, "2025-11-21")) == 306
    # The earlier week is a backfill: the newer one stays the current one.
    assert query(home, "SELECT DISTINCT week_end::VARCHAR FROM latest_decisions") == [("2025-12-13",)]
    assert query(home, "SELECT DISTINCT as_of::VARCHAR FROM episodes") == [("2025-12-19",)]


def test_running_again_changes_nothing(own_home):
    counts = (
        "SELECT (FROM snapshots SELECT count(*)), (FROM models SELECT count(*)), "
        "list(decision_id ORDER BY decision_id) FROM all_decisions"
    )
    before = query(new_home(own_home.root, outlook=True), counts)
    assert "the same inputs as an earlier run" in bsli("run", "--as-of", "2025-12-12", home=own_home)
    assert query(own_home, counts) == before


def test_past_weeks_are_scored_with_the_oracle_beside_the_trace(replayed_home):
    assert query(replayed_home, "SELECT DISTINCT week_end::VARCHAR FROM scored_decisions ORDER BY 1") == [
        ("2025-11-15",),
        ("2025-11-22",),
    ]
    assert query(
        replayed_home,
        "SELECT bool_and(true_phase = episodes.phase AND true_alert = episodes.is_alert), min(regret) "
        "FROM scored_decisions JOIN episodes USING (state, week_end)",
    ) == [(True, 0)]
    beside = "SELECT decision_id, step, action FROM {} SEMI JOIN hindsight USING (decision_id) ORDER BY ALL"
    assert query(replayed_home, beside.format("hindsight_values")) == query(
        replayed_home, beside.format("action_values")
    )
    assert "Outcome: " in bsli("explain", "OH", "2025-11-12", home=replayed_home)


def test_a_new_week_embeds_only_new_texts(simulated_releases, tmp_path):
    home = new_home(tmp_path, encoder=minilm_folder())
    bsli("run", "--from", simulated_releases, "--as-of", "2025-12-12", home=home)
    [(before,)] = query(home, "SELECT count(*) FROM embeddings")
    output = bsli("run", home=home)
    [(after, distinct)] = query(
        home, "SELECT count(*), count(DISTINCT (model, revision, prompt, text)) FROM embeddings"
    )
    assert f" {after - before} texts embedded" in output
    assert after == distinct and after - before <= 3 < 100 < before


@pytest.mark.long
def test_the_simulator_without_an_encoder_says_both_everywhere(tmp_path):
    home = new_home(tmp_path, encoder="auto")
    for output in (bsli("run", "--simulate", home=home), bsli("status", home=home)):
        assert "SIMULATED" in output
        assert "without the text adapter" in output and "all-MiniLM-L6-v2" in output
    assert query(home, "SELECT encoder, encoder_note LIKE '%without the text adapter%' FROM models") == [(None, True)]
    assert query(home, "SELECT count(*), bool_or(is_ambiguous) FROM latest_decisions") == [(51, True)]


def test_a_release_in_the_wrong_unit_is_refused_and_the_week_goes_on(own_home, simulated_releases, tmp_path):
    folder = shutil.copytree(simulated_releases, tmp_path / "releases")
    release = folder / "hosp" / "2025-12-19.csv"
    rows = list(csv.DictReader(release.open()))
    with release.open("w") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(row | {"totalconfflunewadm": "90000"} for row in rows)
    assert "not plausible" in bsli(
        "run",
        "--from",
        folder,
        home=own_home,
    )
    status = bsli("status", home=own_home)
    assert "Week ending 2025-12-13" in status and "releases_were_accepted" in status


def test_a_day_before_any_wastewater_is_refused(simulated_releases, tmp_path):
    output = bsli("run", "--from", simulated_releases, "--as-of", "2025-01-03", home=new_home(tmp_path), fails=True)
    assert "No wastewater release is known as of 2025-01-03" in output


def test_sql_prints_csv_that_a_spreadsheet_will_not_run(replayed_home):
    output = bsli(
        "sql", "SELECT '=1+1' AS a, -2 AS b, count(*) AS n FROM latest_decisions", "--csv", home=replayed_home
    )
    assert list(csv.reader(io.StringIO(output)))[:2] == [["a", "b", "n"], ["'=1+1", "-2", "51"]]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["explain", "Atlantis"], "not one of the 50 states"),
        (["explain", "CO", "2020-01-01"], "has no decision"),
        (["explain", "CO", "yesterday"], "YYYY-MM-DD"),
        (["explain", "CO", "--budget", "9"], "Choose one of 0, 0.25"),
        (["sql", "SELECT nothing FROM decisions"], "nothing"),
        (["sql", "DELETE FROM all_decisions"], "read-only"),
        (["run", "--from", "no/such/folder"], "There is no folder"),
        (["run", "--as-of", "2999-01-01"], "Choose a day"),
        (["replay", "--start", "2025-12-01", "--end", "2025-12-02"], "no Friday"),
        (["model", "pin", "nobody"], "There is no model"),
    ],
)
def test_a_mistake_gets_its_cause(own_home, arguments, cause):
    assert cause in bsli(*arguments, home=own_home, fails=True)


def test_an_empty_home_says_what_to_do(tmp_path):
    assert "Run `bsli run` first" in bsli("status", home=Home(tmp_path), fails=True)
