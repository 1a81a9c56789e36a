-- The last word on each week of the year before, as it stood on a day.
WITH shown AS (
    SELECT run_id FROM runs
    WHERE mode = 'published' AND as_of <= $day AND week_end < $week AND week_end >= $since
    QUALIFY as_of = max(as_of) OVER (PARTITION BY week_end)
)
SELECT
    week_end, state, budget, cost, least_confidence IS NOT NULL AS is_steered,
    list_contains(string_split(evidence, '+'), 'ED') AND age_weeks IS NOT DISTINCT FROM 0 AS has_ed,
    outcome = 'answer' AS is_answered,
    list_position([p_baseline, p_emerging, p_surge, p_declining], confidence) - 1 AS likeliest,
    confidence, p_alert
FROM (SELECT *, greatest(p_baseline, p_emerging, p_surge, p_declining) AS confidence FROM all_decisions)
JOIN shown USING (run_id)
LEFT JOIN (SELECT run_id, state, age_weeks FROM all_stream_status WHERE stream = 'ED') USING (run_id, state)
ORDER BY week_end, budget, state
