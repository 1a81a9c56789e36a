SELECT
    target, target_end_date, as_of, last_known_week, is_bridged,
    list(quantile_level ORDER BY quantile_level) AS levels, list(value ORDER BY quantile_level) AS quantiles
FROM forecasts
WHERE week_end = $week AND state = $state
    AND as_of = (SELECT max(as_of) FROM forecasts WHERE week_end = $week AND as_of <= $day)
GROUP BY ALL
ORDER BY target_end_date
