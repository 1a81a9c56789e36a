-- A week from before there were paths has only the quantiles, and so only the chance of the likelier week.
WITH by_paths AS (
    SELECT state, avg((greatest(week_1, week_2) >= $pct)::INTEGER) AS chance
    FROM forecast_paths
    WHERE week_end = $week AND target = 'ed_pct' AND as_of = (SELECT max(as_of) FROM forecast_paths WHERE week_end = $week)
    GROUP BY state
)
FROM by_paths
UNION ALL
SELECT state, 1 - coalesce(min(quantile_level) FILTER (value >= $pct), 1)
FROM forecasts
WHERE week_end = $week AND target = 'ed_pct' AND horizon < 2 AND NOT EXISTS (FROM by_paths)
    AND as_of = (SELECT max(as_of) FROM forecasts WHERE week_end = $week)
GROUP BY state
