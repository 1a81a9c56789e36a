WITH weeks AS (
    SELECT area, target_end_date, map(list(quantile_level), list(value)) AS quantiles
    FROM area_forecasts
    WHERE week_end = $week AND state = $state AND as_of = (SELECT max(as_of) FROM area_forecasts WHERE week_end = $week)
    GROUP BY ALL
)
SELECT outlooks.*, target_end_date, quantiles
FROM area_outlooks AS outlooks JOIN weeks USING (area)
WHERE week_end = $week AND state = $state AND as_of = (SELECT max(as_of) FROM area_outlooks WHERE week_end = $week)
ORDER BY area, target_end_date
