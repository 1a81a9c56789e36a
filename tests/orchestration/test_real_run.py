"""The default settings on the real releases."""

import pytest

from tests.support import bsli, new_home, query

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


def test_north_dakota_and_the_states_of_limited_coverage_abstain_and_say_why(real_home):
    reasons = dict(query(real_home, "SELECT DISTINCT state, reason FROM decisions WHERE reason_code = 'coverage'"))
    assert set(reasons) == LIMITED | {"ND"}
    assert "no wastewater value" in reasons["ND"]
    assert all("coverage is limited" in reasons[state] for state in LIMITED)
    assert query(
        real_home, "SELECT count(*) FROM decisions WHERE list_contains(?, state) AND outcome = 'answer'", list(reasons)
    ) == [(0,)]


def test_colorado_is_in_surge(real_home):
    assert query(real_home, "SELECT phase, is_alert FROM latest_decisions WHERE state = 'CO'") == [("surge", True)]
    assert "Influenza is in surge" in bsli("explain", "colorado", home=real_home)


def test_the_model_records_its_encoder(real_home):
    [(encoder, note, cached)] = query(
        real_home, "SELECT encoder, encoder_note, (SELECT count(*) FROM embeddings) FROM models"
    )
    assert "minilm" in encoder and note is None
    assert 100 < cached < 500


@pytest.fixture(scope="module")
def february(real_cdc, tmp_path_factory):
    home = new_home(tmp_path_factory.mktemp("february"), small=False)
    bsli("run", "--from", real_cdc / "releases", "--as-of", "2025-02-07", home=home)
    return home


def test_with_ed_and_positivity_months_old_states_are_answered_from_wastewater_and_admissions(february):
    assert {action for (action,) in query(february, "SELECT DISTINCT action FROM action_values")} == {
        "stop",
        "HOSP",
        "SRC",
    }
    [(answers, with_admissions)] = query(
        february,
        "SELECT count(*), count(*) FILTER (evidence LIKE '%HOSP%') FROM latest_decisions WHERE outcome = 'answer'",
    )
    assert answers >= with_admissions >= 10
    assert "ed ends on 2024-09-28" in bsli("status", home=february)
