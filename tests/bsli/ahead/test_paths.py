import numpy as np
import pytest
from scipy.stats import multivariate_normal

from bsli.ahead.rate_change import change_chances
from bsli.catalog.outlook import PATH_WEEKS, TARGETS
from bsli.forecast.paths import chance_of_either, draw_paths


@pytest.mark.parametrize("count", [100, 200, 256])
def test_paths_agree_with_the_quantiles_however_few_they_are(outlook_of, count):
    made = outlook_of({"GA": [2, 3, 4, 5, 4], "OH": [9, 8, 7, 6, 5]})
    paths = draw_paths(made.sample(frac=1, random_state=0), count)
    assert len(paths) == 2 * count
    for row in made.itertuples():
        under = (paths.loc[paths["state"] == row.state, PATH_WEEKS[row.horizon + 1]] <= row.value).mean()
        assert under == pytest.approx(row.quantile_level, abs=0.016)


def test_errors_persist_from_week_to_week(outlook_of):
    logs = np.log(draw_paths(outlook_of({"GA": [5] * 5}))[list(PATH_WEEKS[1:])].to_numpy())
    assert np.diag(np.corrcoef(logs.T), 1) == pytest.approx(TARGETS["ed_pct"].persistence, abs=0.02)


def test_the_alerts_chance_is_that_of_the_paths(outlook_of):
    paths = draw_paths(outlook_of({"GA": [2, 2.5, 2.5, 2.5, 2.5]}))
    scores = np.log(3 / 2.5) / (0.2 * np.sqrt([1, 2]))
    [chance] = chance_of_either(scores[:1], scores[1:], np.array([0.77]))
    assert chance == pytest.approx(1 - multivariate_normal(cov=[[1, 0.77], [0.77, 1]]).cdf(scores), abs=1e-3)
    assert chance == pytest.approx((paths[["week_1", "week_2"]].max(axis=1) >= 3).mean(), abs=0.02)


@pytest.mark.parametrize(
    ("state", "weeks", "categories"),
    [
        # Georgia has 111.8 hundred thousands of residents, and Wyoming 5.9.
        ("GA", [500, 530, 560, 940, 1060], ["stable", "increase", "increase", "large_increase"]),
        ("GA", [500, 300, 450, 400, 390], ["large_decrease", "stable", "decrease", "stable"]),
        ("WY", [20, 29, 30, 11, 50], ["stable", "increase", "stable", "large_increase"]),
    ],
)
def test_rate_changes_follow_flusights_thresholds_for_each_horizon(outlook_of, state, weeks, categories):
    chances = change_chances(draw_paths(outlook_of({state: weeks}, "admissions", spread=1e-6)))
    assert chances.groupby("horizon")["chance"].sum().to_numpy() == pytest.approx(1)
    assert chances.loc[chances["chance"] > 0.99, "category"].tolist() == categories
    assert chances["chance"].min() > 0
