-- Wrong phases among the published answers of recent weeks whose outcome is known, against the target that they had.
WITH shown AS (
    SELECT run_id FROM runs
    WHERE mode = 'published' AND as_of <= $day AND week_end > $since
    QUALIFY as_of = max(as_of) OVER (PARTITION BY week_end)
)
SELECT
    budget,
    avg(max_phase_error) AS promised,
    count(*) AS scored,
    count(decided.phase) AS answers,
    count(*) FILTER (decided.phase <> coalesce(true_phase, episodes.phase)) AS errors
FROM all_decisions AS decided
JOIN shown USING (run_id)
LEFT JOIN hindsight USING (decision_id)
LEFT JOIN episodes USING (state, week_end)
WHERE max_phase_error IS NOT NULL AND coalesce(true_phase, episodes.phase) IS NOT NULL
GROUP BY budget
ORDER BY budget
