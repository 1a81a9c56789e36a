-- A call that was made under other label thresholds still cost what it cost, but its errors teach nothing.
SELECT
    week_end, state, budget, cost,
    least_confidence IS NOT NULL AND ($models::VARCHAR[] IS NULL OR list_contains($models, model_id)) AS is_steered,
    list_contains(string_split(evidence, '+'), 'ED') AND age_weeks IS NOT DISTINCT FROM 0 AS has_ed,
    outcome = 'answer' AS is_answered,
    list_position([p_baseline, p_emerging, p_surge, p_declining], confidence) - 1 AS likeliest,
    confidence, p_alert
FROM (SELECT *, greatest(p_baseline, p_emerging, p_surge, p_declining) AS confidence FROM calls_of_record)
LEFT JOIN (SELECT run_id, state, age_weeks FROM all_stream_status WHERE stream = 'ED') USING (run_id, state)
WHERE as_of <= $day AND week_end < $week AND week_end >= $since
ORDER BY week_end, budget, state
