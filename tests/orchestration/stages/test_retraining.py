"""When a model is retrained, kept, pinned and rolled back. The home's model dates from 2025-11-21."""

import csv
import shutil
from datetime import date

import pytest

from orchestration.launch import execute
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.calibration import model_is_current
from tests.real_encoder import minilm_folder
from tests.support import bsli, new_home, query
from warehouse.errors import UserError
from warehouse.source import Source, remember
from warehouse.store.database import writing

FRIDAY, WEEK_BEFORE = date(2025, 12, 19), date(2025, 12, 12)
LENIENT = "[retraining]\nmax_loss_increase = 10\n"


def trainings(home):
    return query(home, "SELECT as_of::VARCHAR, status, trained_because FROM models ORDER BY trained_at")


def deciding(home):
    return query(home, "SELECT DISTINCT model_id FROM latest_decisions")[0][0]


def check(home, name):
    return query(home, "SELECT passed, message FROM latest_checks WHERE name = ?", name)[0]


@pytest.fixture
def restated(own_home, simulated_releases, tmp_path):
    """The home's source, with every past WVAL of its last release half as large again."""
    folder = shutil.copytree(simulated_releases, tmp_path / "releases")
    release = folder / "wastewater" / "2025-12-19.csv"
    header, *rows = csv.reader(release.open())
    with release.open("w") as file:
        csv.writer(file).writerows([header, *([*row[:3], row[3] and float(row[3]) * 1.5, *row[4:]] for row in rows)])
    remember(own_home, Source("folder", folder))


def test_replay_keeps_a_model_for_four_weeks_and_then_retrains(own_home):
    new_home(own_home.root, LENIENT)
    assert trainings(own_home) == [("2025-11-21", "accepted", "there is no model yet")]
    execute(own_home, "weekly", FRIDAY)
    assert trainings(own_home)[1] == ("2025-12-19", "accepted", "the last training was 4 weeks ago")
    assert deciding(own_home).startswith("2025-12-19")
    # The newest week whose label had arrived: the candidate was judged without it, and then fitted again.
    assert query(own_home, "SELECT list(as_of - last_week) FROM models") == [([20, 20],)]


def test_half_a_year_of_weeks_that_the_model_has_not_seen_is_learned_at_once(own_home):
    new_home(own_home.root, LENIENT)
    with writing(own_home) as con:
        con.execute("UPDATE models SET last_week = last_week - 182")
    execute(own_home, "weekly", FRIDAY, "if_needed")
    assert trainings(own_home)[1] == (
        "2025-12-19",
        "accepted",
        "30 labelled weeks have arrived that the model has not seen",
    )


def test_the_scheduled_weekly_job_leaves_retraining_to_its_own_job(own_home):
    new_home(own_home.root, LENIENT)
    execute(own_home, "weekly", FRIDAY, "if_needed")
    decided = query(own_home, "SELECT decision_id FROM latest_decisions ORDER BY 1")
    assert len(trainings(own_home)) == 1
    execute(own_home, "retrain", FRIDAY, "always")
    assert trainings(own_home)[1] == ("2025-12-19", "accepted", "retraining was asked for")
    assert query(own_home, "SELECT decision_id FROM latest_decisions ORDER BY 1") == decided


def test_a_changed_setting_retrains_and_the_old_decisions_are_kept(own_home):
    old = deciding(own_home)
    new_home(own_home.root, "[costs]\nsrc = 0.3")
    execute(own_home, "weekly", WEEK_BEFORE, "if_needed")
    assert trainings(own_home)[1][2] == "a setting that the model depends on changed"
    assert deciding(own_home) != old
    assert query(own_home, "SELECT count(DISTINCT model_id) FROM all_decisions WHERE as_of = ?", WEEK_BEFORE) == [(2,)]


def test_restated_wastewater_retrains_even_past_a_pin(own_home, restated):
    bsli("model", "pin", deciding(own_home), home=own_home)
    execute(own_home, "weekly", FRIDAY, "if_needed")
    assert "restated" in trainings(own_home)[1][2]
    assert deciding(own_home).startswith("2025-12-19")
    passed, message = check(own_home, "new_model_took_over")
    assert not passed and "pinned model" in message


def test_a_rejected_model_leaves_the_old_one_and_a_check_says_why(own_home):
    old = deciding(own_home)
    new_home(own_home.root, "[retraining]\nmax_ece = 0")
    execute(own_home, "weekly", FRIDAY)
    assert (trainings(own_home)[1][1], deciding(own_home)) == ("rejected", old)
    passed, message = check(own_home, "new_model_took_over")
    assert not passed and "calibration error" in message and f"{old} stays" in message


def test_a_rejection_leaves_the_clock_running_but_is_not_tried_again_on_the_same_data(own_home):
    new_home(own_home.root, "[retraining]\nevery_weeks = 3\nmax_ece = 0")
    for _ in range(2):
        execute(own_home, "weekly", WEEK_BEFORE)
    new_home(own_home.root, LENIENT + "every_weeks = 3")
    execute(own_home, "weekly", FRIDAY)
    assert [(day, status) for day, status, _ in trainings(own_home)[1:]] == [
        ("2025-12-12", "rejected"),
        ("2025-12-19", "accepted"),
    ]


def test_a_check_watches_the_models_age(own_home):
    run = Run(own_home, load_settings(own_home), WEEK_BEFORE)
    assert model_is_current(run).passed
    with writing(own_home) as con:
        con.execute("UPDATE models SET last_week = '2025-10-04'")
    finding = model_is_current(run)
    assert not finding.passed and "9 weeks back" in finding.message


def test_a_model_outlasts_an_encoder_that_fails_to_load(simulated_releases, tmp_path):
    encoder = shutil.copytree(minilm_folder(), tmp_path / "encoder")
    home = new_home(tmp_path / "home", encoder=encoder)
    remember(home, Source("folder", simulated_releases))
    execute(home, "weekly", date(2025, 11, 21))
    good = deciding(home)
    encoder.rename(tmp_path / "away")
    with writing(home) as con:
        con.execute("DELETE FROM embeddings WHERE text LIKE 'Wastewater very low and steady%'")
    execute(home, "weekly", FRIDAY)
    assert (len(trainings(home)), deciding(home)) == (1, good)
    assert query(home, "SELECT max(as_of), count(phase) > 5 FROM latest_decisions") == [(FRIDAY, True)]
    passed, message = check(home, "model_is_current")
    assert not passed and "cannot be loaded" in message


def test_an_overspending_model_decides_with_a_warning_when_no_other_may(own_home, monkeypatch):
    monkeypatch.setenv("BSLI_ROUTING__MULTIPLIER_SEARCH", "manual")
    monkeypatch.setenv("BSLI_ROUTING__MANUAL_MULTIPLIER", "1e-6")
    new_home(own_home.root, "default_budget = 0.25")
    execute(own_home, "weekly", FRIDAY)
    assert deciding(own_home).startswith("2025-12-19")
    passed, message = check(own_home, "new_model_took_over")
    assert not passed and "on a budget of 0.25" in message


def test_the_old_model_does_not_stand_in_on_restated_history(own_home, restated):
    new_home(own_home.root, "[retraining]\nmax_ece = 0")
    with pytest.raises(UserError, match=r"No model may decide.*restated.*calibration error"):
        execute(own_home, "weekly", FRIDAY)
    assert query(own_home, "SELECT max(as_of) FROM decisions") == [(WEEK_BEFORE,)]


def test_rollback_pins_the_earlier_model_and_brings_its_decisions_back(own_home):
    new_home(own_home.root, LENIENT)
    old = deciding(own_home)
    assert "no earlier accepted model" in bsli("model", "rollback", home=own_home, fails=True)
    execute(own_home, "weekly", FRIDAY)
    new = deciding(own_home)
    bsli("model", "rollback", home=own_home)
    execute(own_home, "weekly", FRIDAY)
    assert deciding(own_home) == old != new
    listing = bsli("model", "list", home=own_home)
    assert f"{new}  rolled_back" in listing and f"{old}  accepted, pinned" in listing
    bsli("model", "pin", new, home=own_home)
    execute(own_home, "weekly", FRIDAY)
    assert deciding(own_home) == new
    assert query(own_home, "SELECT count(*), count(*) FILTER (is_current) FROM all_runs WHERE as_of = ?", FRIDAY) == [
        (2, 1)
    ]
    bsli("model", "unpin", home=own_home)
    assert query(own_home, "SELECT count(*) FROM models WHERE is_pinned") == [(0,)]


def test_too_little_history_says_how_much_is_needed(own_home):
    new_home(own_home.root, "seed = 1\n[retraining]\nholdout_weeks = 100")
    with pytest.raises(UserError, match=r"needs 26 weeks.*at least \d+ more weeks"):
        execute(own_home, "weekly", WEEK_BEFORE)


def test_asking_for_cuda_where_there_is_none_is_a_clear_error(own_home, monkeypatch):
    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    new_home(own_home.root, "device = 'cuda'")
    with pytest.raises(UserError, match="asks for a GPU"):
        execute(own_home, "weekly", WEEK_BEFORE)
