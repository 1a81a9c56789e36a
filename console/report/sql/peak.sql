WITH weeks AS (
    SELECT target, list(peak_week ORDER BY peak_week) AS weeks, list(chance ORDER BY peak_week) AS chances
    FROM peak_week_chances
    WHERE week_end = $week AND state = $state
        AND as_of = (SELECT max(as_of) FROM peak_week_chances WHERE week_end = $week AND as_of <= $day)
    GROUP BY target
), heights AS (
    SELECT target, list(quantile_level ORDER BY quantile_level) AS levels, list(value ORDER BY quantile_level) AS heights
    FROM peak_forecasts
    WHERE week_end = $week AND state = $state
        AND as_of = (SELECT max(as_of) FROM peak_forecasts WHERE week_end = $week AND as_of <= $day)
    GROUP BY target
)
FROM weeks JOIN heights USING (target)
