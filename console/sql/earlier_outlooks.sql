-- Every second week's, so that the bands can be told apart.
SELECT week_end, target_end_date, quantile_level, value
FROM forecasts_of_record
WHERE state = $state AND target = $target AND quantile_level IN (0.25, 0.75)
    AND week_end >= $since AND week_end < $week AND ($week - week_end) % 14 = 7
ORDER BY ALL
