WITH due AS (
    SELECT decision_id, run_id, state, model_id, multiplier, labels.true_phase, labels.true_alert
    FROM all_decisions
    JOIN labels USING (state, week_end)
    LEFT JOIN hindsight USING (decision_id)
    WHERE list_contains($models, model_id)
        AND run_id IN (SELECT run_id FROM runs UNION SELECT run_id FROM runs_of_record)
        AND p_alert IS NOT NULL
        AND (hindsight.true_phase IS DISTINCT FROM labels.true_phase OR hindsight.true_alert <> labels.true_alert)
),
paths AS (
    SELECT decision_id, list(evidence ORDER BY step) AS path
    FROM all_decision_steps SEMI JOIN due USING (decision_id)
    GROUP BY ALL
),
beliefs AS (
    SELECT run_id, state, list(COLUMNS('^(p_.*|kl|gates_passed)$') ORDER BY subset)
    FROM all_subset_beliefs SEMI JOIN due USING (run_id, state)
    GROUP BY run_id, state
),
usable AS (
    SELECT run_id, state, list(is_usable ORDER BY list_position($streams, stream)) AS is_usable
    FROM all_stream_status SEMI JOIN due USING (run_id, state)
    GROUP BY ALL
)
SELECT *
FROM due
JOIN paths USING (decision_id)
JOIN beliefs USING (run_id, state)
JOIN usable USING (run_id, state)
ORDER BY decision_id
