from datetime import date

import numpy as np
import pandas as pd
import pytest

from bsli.config import GateConfig, LabelConfig
from bsli.data.augmentation import as_first_printed
from bsli.data.episodes import build_episodes
from bsli.data.evidence import gather_evidence
from bsli.data.folds import split
from bsli.data.labels import PHASES, label
from bsli.data.stream_status import animal_signal, stream_status
from bsli.errors import NotEnoughHistory
from tests.support import SMALL

COLUMNS = {
    "wastewater": ["state", "week_end", "wval", "is_limited_coverage"],
    "ed": ["state", "week_end", "ed_pct"],
    "hosp": ["state", "week_end", "admissions_per_100k", "hospitals_reporting_pct"],
    "pos": ["state", "week_end", "positivity_pct", "specimens", "positive_a", "positive_b"],
    "h5": ["state", "week_end", "sites_tested", "sites_detected"],
    "dairy": ["state", "confirmed", "release"],
}


def build(**rows):
    rows.setdefault("wastewater", [("CO", "2025-01-04", 2.0, False), ("CO", "2025-03-01", 4.0, False)])
    frames = {name: pd.DataFrame(rows.get(name, []), columns=columns) for name, columns in COLUMNS.items()}
    return build_episodes(frames, {"CO": 8, "UT": 8, "NY": 2}, (2.7, 6.2, 11.2, 17.6), date(2025, 3, 1), LabelConfig())


def colorado(episodes, week="2025-03-01"):
    return episodes.take((episodes.state == "CO") & (episodes.week_end == np.datetime64(week)))


def status_of(episode):
    animals = animal_signal(episode, GateConfig())
    return stream_status(episode, animals, GateConfig()), animals


@pytest.mark.parametrize(
    ("shares", "phase", "alert"),
    [
        ([5, 4, 0.99, 1, 1], "baseline", 0),
        ([0.5, 0.5, 1.0, 2, 2.99], "emerging", 0),
        ([1.1, 1.3, 1.2, 3.0, 1], "emerging", 1),
        ([0.1, 2.7, 1.4, 1, 1], "emerging", 0),
        ([1, 2, 3.0, 1, 3], "surge", 1),
        ([6, 5, 5.49, 2, 1], "declining", 0),
    ],
)
def test_labels_follow_the_first_matching_rule(shares, phase, alert):
    labels = label(np.array([shares], float), LabelConfig())
    assert (PHASES[labels.phase[0]], labels.alert[0]) == (phase, alert)


@pytest.mark.parametrize("hole", [0.0, np.nan])
def test_an_episode_is_labelled_only_when_all_five_weeks_are_there(hole):
    assert not label(np.where(np.eye(5), hole, 2.0), LabelConfig()).known.any()


def test_lags_go_by_date_not_by_row():
    episode = colorado(build(ed=[("CO", "2025-02-08", 1.0), ("CO", "2025-02-22", 3.0)]))
    np.testing.assert_array_equal(episode.ed_pct[0, :4], [np.nan, 3.0, np.nan, 1.0])
    assert status_of(episode)[0].age_weeks[0, 0] == 1


def test_the_region_and_nation_pool_the_states_own_values():
    week = "2025-03-01"
    episode = colorado(build(wastewater=[("CO", week, 2.0, False), ("UT", week, 8.0, False), ("NY", week, 32.0, True)]))
    assert episode.regional_wval[0, 0] == pytest.approx(4.0)
    assert episode.national_wval[0, 0] == pytest.approx(8.0)


def test_stale_and_poor_streams_are_not_usable():
    episodes = build(
        ed=[("CO", "2025-02-08", 1.0)],
        hosp=[("CO", "2025-03-01", 2.0, 35.0)],
        pos=[("CO", "2025-02-15", 9, 400, 30, 6)],
    )
    assert status_of(colorado(episodes))[0].is_usable[0].tolist() == [False, False, True, False]


def test_a_herd_is_known_seven_days_after_its_confirmation_and_counts_for_four_weeks():
    episodes = build(dairy=[("NY", "2024-12-01", "2025-03-07"), ("CO", "2025-01-11", "2025-03-07")])
    herds = [colorado(episodes, week).herds[0] for week in ("2025-01-11", "2025-01-18", "2025-02-01", "2025-02-08")]
    assert herds == [0, 1, 1, 0]


def test_one_states_newer_herd_list_does_not_freshen_the_others():
    episodes = build(dairy=[("NY", "2024-12-01", "2025-01-31"), ("CO", "2025-01-11", "2025-03-07")])
    assert episodes.of_week(date(2025, 3, 1)).herd_list_age_weeks.tolist() == [0, 5, 5]


def test_this_week_knows_every_herd_on_the_list():
    assert colorado(build(dairy=[("CO", "2025-03-05", "2025-03-07")])).herds[0] == 1


@pytest.mark.parametrize(
    ("h5", "is_ambiguous", "is_major", "words"),
    [
        ([("CO", "2025-03-01", 0, 0)], False, False, "H5 not tested"),
        ([("CO", "2025-03-01", 8, 0)], False, False, "H5 not detected"),
        ([("CO", "2025-02-15", 8, 8)], False, False, "H5 not tested"),
        ([("CO", "2025-02-22", 8, 1), ("CO", "2025-03-01", 8, 0)], True, False, "few tested sites"),
        ([("CO", "2025-03-01", 8, 2)], True, True, "many tested sites"),
    ],
)
def test_h5_triggers_ambiguity_and_not_tested_is_never_not_detected(h5, is_ambiguous, is_major, words):
    evidence = gather_evidence(colorado(build(h5=h5)), SMALL)
    assert (evidence.status.is_ambiguous[0], evidence.animals.is_major[0]) == (is_ambiguous, is_major)
    assert words in evidence.texts[evidence.text_ids[0, 4]]


def test_every_fold_holds_epidemic_weeks_and_a_gap_parts_it_from_training(episodes):
    labelled = episodes.take(episodes.is_trainable)
    folds = split(labelled, 5, 4)
    assert (folds.is_development.sum(axis=0) == 1).all()
    for held, trained in zip(folds.is_development, folds.is_training, strict=True):
        assert (labelled.labels.phase[held] > 0).any()
        days = np.unique(labelled.week_end[held])[:, None] - np.unique(labelled.week_end[trained])
        assert np.abs(days.astype(int)).min() == 21


def test_too_little_history_says_how_much_is_needed(episodes):
    labelled = episodes.take(episodes.is_trainable)
    with pytest.raises(NotEnoughHistory, match="at least 16 more weeks"):
        split(labelled.take(np.isin(labelled.week_end, np.unique(labelled.week_end)[:10])), 5, 4)
    with pytest.raises(NotEnoughHistory, match="winter"):
        split(labelled.take(labelled.labels.phase == 0), 5, 4)


def test_first_prints_run_low_by_the_published_amounts(episodes):
    many = episodes.take(
        np.tile(np.flatnonzero((episodes.ed_pct[:, 0] > 2) & (episodes.admissions_per_100k[:, 0] > 0)), 50)
    )
    printed = as_first_printed(many, np.random.default_rng(0))
    for name, expected in (("ed_pct", [0.91, 0.97]), ("admissions_per_100k", [0.82, 0.95])):
        ratio = getattr(printed, name)[:, 0] / getattr(many, name)[:, 0]
        assert np.quantile(ratio, [0.1, 0.5]) == pytest.approx(expected, abs=0.01)
