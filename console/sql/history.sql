-- The last word on each week. A state without wastewater is never scored, so its outcome comes from episodes.
WITH shown AS (
    SELECT run_id FROM runs
    WHERE mode = $mode AND week_end BETWEEN $since AND $until
    QUALIFY as_of = max(as_of) OVER (PARTITION BY week_end)
)
SELECT
    state, name, week_end, decided.phase, decided.is_alert, basis,
    coalesce(true_phase, episodes.phase) AS true_phase, coalesce(true_alert, episodes.is_alert) AS true_alert
FROM all_decisions AS decided
JOIN shown USING (run_id)
JOIN states USING (state)
LEFT JOIN hindsight USING (decision_id)
LEFT JOIN episodes USING (state, week_end)
WHERE budget = $budget AND decided.week_end BETWEEN $since AND $until
ORDER BY name
