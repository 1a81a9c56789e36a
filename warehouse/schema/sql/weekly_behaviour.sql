-- The run just made, and then the record of the year before.
WITH made AS (
    FROM runs WHERE mode = 'published' AND as_of <= $day ORDER BY as_of DESC LIMIT 1
), weeks AS (
    FROM made
    UNION ALL
    FROM runs_of_record WHERE week_end < (SELECT week_end FROM made) AND as_of > $day - INTERVAL 52 WEEK
)
SELECT avg((outcome = 'abstain')::INTEGER), coalesce(avg(cost) FILTER (p_alert IS NOT NULL), 0)
FROM all_decisions JOIN weeks USING (run_id, week_end)
WHERE budget = default_budget
GROUP BY week_end
ORDER BY week_end DESC
