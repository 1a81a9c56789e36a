-- Earlier weeks' forecasts, where they are recent, or still lack a score of their own.
SELECT *
FROM forecasts_of_record
WHERE as_of <= $day AND week_end < $week AND (
    target_end_date > $since
    OR week_end > $week - 364
        AND (as_of, week_end, horizon) NOT IN (SELECT (as_of, week_end, horizon) FROM forecast_scores)
)
