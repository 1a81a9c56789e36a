WITH weeks AS (
    SELECT run_id, default_budget
    FROM runs
    WHERE mode = 'published' AND as_of <= $day AND as_of > $day - INTERVAL 52 WEEK
    QUALIFY as_of = max(as_of) OVER (PARTITION BY week_end)
)
SELECT avg((outcome = 'abstain')::INTEGER), coalesce(avg(cost) FILTER (p_alert IS NOT NULL), 0)
FROM all_decisions JOIN weeks USING (run_id)
WHERE budget = default_budget
GROUP BY week_end
ORDER BY week_end DESC
