"""The default settings on the real releases."""

import shutil
from datetime import date

import numpy as np
import pytest

from bsli.evaluation.seasons import SEASONS, Origin
from bsli.explain.tracing import trace
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.episodes import known_episodes
from orchestration.stages.learning.serving import find_serving, load
from orchestration.stages.learning.stand_in import ModelEmbedder
from tests.support import bsli, new_home, query
from warehouse.home import Home

LIMITED = {"AZ", "IN", "MI", "MO", "MS", "NY", "OK"}


def test_every_state_has_a_traced_decision_at_every_budget(real_home):
    assert query(
        real_home, "SELECT week_end::VARCHAR, budget, count(DISTINCT state) FROM decisions GROUP BY ALL ORDER BY 2"
    ) == [("2025-12-13", budget, 51) for budget in (0, 0.25, 0.5, 1.2, 2.5, 4.1)]
    for table in ("decision_steps", "gate_results", "action_values"):
        assert (
            query(real_home, f"SELECT count(*), count(DISTINCT decision_id) FROM {table} WHERE step = 0")[0][1] == 306
        )


def test_there_are_6760_labelled_episodes(real_home):
    assert query(real_home, "SELECT count(*) FROM episodes WHERE is_labelled") == [(6760,)]


def test_north_dakota_and_the_states_of_limited_coverage_have_a_clinical_basis(real_home):
    clinical = query(real_home, "SELECT DISTINCT state FROM decisions WHERE basis = 'clinical'")
    assert {state for (state,) in clinical} == LIMITED | {"ND"}
    assert query(real_home, "SELECT phase, alert_level FROM latest_decisions WHERE state = 'NY'") == [
        ("surge", "alert")
    ]
    assert "on a clinical basis" in bsli("explain", "NY", home=real_home)
    free = "SELECT DISTINCT reason_code FROM decisions WHERE state IN ('ND', 'NY') AND budget = 0"
    assert query(real_home, free) == [("coverage",)]


@pytest.mark.parametrize(
    ("state", "week", "reason_code", "phase"),
    [
        ("CO", "2024-08-03", "source", None),
        ("CA", "2024-11-16", "source", None),
        ("CA", "2025-02-01", "answered", "surge"),
    ],
)
def test_cattle_are_not_taken_for_an_epidemic_nor_an_epidemic_for_cattle(real_model, state, week, reason_code, phase):
    model, episodes, embed = real_model
    one = episodes.take((episodes.state == state) & (episodes.week_end == np.datetime64(week)))
    [call] = trace(model.decide(one, embed), model.config).decisions.query("budget == 1.2").itertuples()
    assert (call.reason_code, call.phase if call.outcome == "answer" else None) == (reason_code, phase)


def test_the_benchmarks_seasons_have_their_episode_counts(real_model):
    assert [len(Origin.of(real_model[1], season).test) for season in SEASONS] == [1949, 2243]


@pytest.fixture(scope="module")
def real_model(real_home, tmp_path_factory):
    home = Home(shutil.copytree(real_home.root, tmp_path_factory.mktemp("real") / "home", symlinks=True))
    run = Run(home, load_settings(home), date(2025, 12, 19))
    adapter, state = find_serving(run)
    return load(run, state.current), known_episodes(run).episodes, ModelEmbedder(run, adapter, state.current)


def test_colorado_is_in_surge(real_home):
    assert query(real_home, "SELECT phase, is_alert FROM latest_decisions WHERE state = 'CO'") == [("surge", True)]
    assert "Influenza is in surge" in bsli("explain", "colorado", home=real_home)


def test_the_model_records_its_encoder(real_home):
    [(encoder, note, cached)] = query(
        real_home, "SELECT encoder, encoder_note, (SELECT count(*) FROM embeddings) FROM models"
    )
    assert "MiniLM" in encoder and note is None
    assert 100 < cached < 500


@pytest.fixture(scope="module")
def february(real_cdc, tmp_path_factory):
    home = new_home(tmp_path_factory.mktemp("february"), small=False)
    bsli("run", "--from", real_cdc / "releases", "--as-of", "2025-02-07", home=home)
    return home


def test_with_ed_and_positivity_months_old_alerts_come_from_wastewater_and_admissions(february):
    assert {action for (action,) in query(february, "SELECT DISTINCT action FROM action_values")} == {
        "stop",
        "HOSP",
        "SRC",
    }
    [(alerts, with_admissions, toss_ups)] = query(
        february,
        "SELECT count(*), count(*) FILTER (evidence LIKE '%HOSP%'), "
        "count(*) FILTER (outcome = 'answer' AND answerability < 0.7) FROM latest_decisions WHERE is_alert",
    )
    assert alerts >= 30 and with_admissions >= 10 and toss_ups == 0
    assert "ed ends on 2024-09-28" in bsli("status", home=february)
