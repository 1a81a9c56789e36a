-- Each published week once, by its last run and at that run's default budget. Outcomes are found as in history.sql.
WITH shown AS (
    SELECT run_id, default_budget AS budget FROM runs
    WHERE mode = 'published'
    QUALIFY as_of = max(as_of) OVER (PARTITION BY week_end)
), judged AS (
    SELECT
        week_end, decided.phase, decided.is_alert, decided.alert_level,
        coalesce(true_phase, episodes.phase) AS came, coalesce(true_alert, episodes.is_alert) AS was_reached
    FROM all_decisions AS decided
    JOIN shown USING (run_id, budget)
    LEFT JOIN hindsight USING (decision_id)
    LEFT JOIN episodes USING (state, week_end)
)
SELECT
    week_end,
    count(*) AS scored,
    count(phase) AS calls,
    count(*) FILTER (phase = came) AS phases_right,
    count(*) FILTER (is_alert) AS alerts,
    count(*) FILTER (was_reached) AS reached,
    count(*) FILTER (is_alert AND was_reached) AS alerts_true,
    count(*) FILTER (alert_level IN ('alert', 'watch') AND was_reached) AS warned
FROM judged
WHERE came IS NOT NULL
GROUP BY week_end
ORDER BY week_end
