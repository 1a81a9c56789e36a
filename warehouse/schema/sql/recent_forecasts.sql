-- Each earlier week's last forecasts, where they are recent or still lack a score.
SELECT *
FROM forecasts
WHERE as_of <= $day AND week_end < $week AND (
    target_end_date > $since
    OR week_end > $week - 364 AND (week_end, horizon) NOT IN (SELECT (week_end, horizon) FROM forecast_scores)
)
QUALIFY as_of = max(as_of) OVER (PARTITION BY week_end)
