-- The newest week, up to this one, in which no trigger was refused; or else the last earlier one that has any.
WITH whole AS (
    SELECT week_end
    FROM last_runs JOIN checks ON checks.as_of - week_end BETWEEN 6 AND 12
    WHERE mode = 'published' AND name = 'triggers_were_judged' AND week_end <= $week
    GROUP BY week_end
    HAVING arg_max(passed, checks.as_of)
)
SELECT coalesce(
    (SELECT max(week_end) FROM whole),
    (SELECT max(week_end) FROM trigger_weeks WHERE week_end < $week AND is_joint IS NOT TRUE)
) AS week_end
