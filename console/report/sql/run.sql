-- The run with this id, or else the last one of a mode and week.
SELECT
    run_id, mode, as_of, week_end, data_as_of, model_id, snapshot_ids, default_budget,
    run_id NOT IN (SELECT run_id FROM last_runs) AS is_superseded
FROM all_runs
WHERE run_id = coalesce($run_id, (
    SELECT arg_max(run_id, week_end) FROM last_runs WHERE mode = $mode AND week_end = coalesce($week_end::DATE, week_end)
))
