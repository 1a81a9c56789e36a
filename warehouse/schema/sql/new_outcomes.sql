MERGE INTO outcomes
USING (
    SELECT run_id, state, true_phase, true_alert
    FROM all_runs JOIN labels USING (week_end)
    WHERE list_contains($models, model_id)
) AS came ON (outcomes.run_id, outcomes.state) = (came.run_id, came.state)
WHEN MATCHED AND (outcomes.true_phase, outcomes.true_alert) <> (came.true_phase, came.true_alert) THEN UPDATE
WHEN NOT MATCHED THEN INSERT
