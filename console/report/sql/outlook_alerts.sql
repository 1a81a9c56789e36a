SELECT state, 1 - coalesce(min(quantile_level) FILTER (value >= $pct), 1) AS chance
FROM forecasts
WHERE week_end = $week AND target = 'ed_pct' AND horizon < 2
    AND as_of = (SELECT max(as_of) FROM forecasts WHERE week_end = $week)
GROUP BY state
