from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from bsli.errors import NotEnoughHistory
from bsli.evaluation.fingerprints import fingerprint
from bsli.evaluation.seasons import SEASONS, Origin, Season, seasons_in


def test_training_ends_three_weeks_before_52_test_weeks_of_all_jurisdictions(origin):
    assert str(origin.training.week_end.max()) == "2024-09-14"
    assert (str(origin.test.week_end.min()), str(origin.test.week_end.max())) == ("2024-10-05", "2025-09-27")
    assert len(origin.weeks) == 51 * 52
    assert origin.weeks.is_limited_coverage.any() and not origin.test.is_limited_coverage.any()


def test_a_season_that_the_data_do_not_cover_is_refused(history):
    with pytest.raises(NotEnoughHistory, match="2025-09-27"):
        Origin.of(history.take(history.week_end < np.datetime64("2025-06-01")), SEASONS[1])
    with pytest.raises(NotEnoughHistory, match="Training needs 26 weeks"):
        Origin.of(history, SEASONS[0])


def test_scenarios_change_the_inputs_and_never_the_labels(origin):
    shown = origin.scenarios(0)
    flagged, unflagged = shown["first_print_noise"], shown["first_print_noise_unflagged"]
    assert np.isnan(shown["ed_withheld"].ed_pct).all()
    assert flagged.is_first_print.all() and not unflagged.is_first_print.any()
    np.testing.assert_array_equal(flagged.ed_pct, unflagged.ed_pct)
    assert (
        0.93 < np.nanmedian(flagged.admissions_per_100k[:, 0] / origin.test.admissions_per_100k[:, 0].clip(1e-9)) < 0.97
    )
    for episodes in shown.values():
        np.testing.assert_array_equal(episodes.labels.phase, origin.test.labels.phase)


def test_a_fingerprint_notices_one_value_deep_in_the_episodes(origin):
    episodes = origin.training
    phase = episodes.labels.phase.copy()
    assert fingerprint(episodes) == fingerprint(replace(episodes, labels=replace(episodes.labels, phase=phase)))
    phase[len(phase) // 2] ^= 1
    assert fingerprint(episodes) != fingerprint(replace(episodes, labels=replace(episodes.labels, phase=phase)))


def test_the_seasons_come_from_the_data(history):
    names = [season.name for season in seasons_in(history)]
    later = history.changed(week_end=history.week_end + np.timedelta64(3 * 364, "D"))
    assert names[-1] == "2024-25" and seasons_in(later)[-1].name == "2027-28"
    assert Season.starting(2023) == Season("2023-24", date(2023, 10, 7), date(2024, 9, 28))
