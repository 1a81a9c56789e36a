-- A rise and a fall are those of two weeks, and a level may be reached in any of the four.
SELECT
    target, avg((week_2 > week_0)::INTEGER) AS rise, avg((week_2 < week_0)::INTEGER) AS fall,
    avg((greatest(week_1, week_2, week_3, week_4) >= $level)::INTEGER) AS reaching
FROM forecast_paths
WHERE week_end = $week AND state = $state
    AND as_of = (SELECT max(as_of) FROM forecast_paths WHERE week_end = $week AND as_of <= $day)
GROUP BY target
