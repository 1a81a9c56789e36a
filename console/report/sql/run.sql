-- The run with this id, or else the newest one of a mode and week.
WITH ranked AS (
    SELECT *, row_number() OVER (PARTITION BY mode, week_end ORDER BY is_current DESC, as_of DESC) > 1 AS is_superseded
    FROM (SELECT run_id, mode, as_of, week_end, is_current FROM all_runs)
), chosen AS (
    SELECT run_id, is_superseded
    FROM ranked
    WHERE run_id = $run_id OR (mode = $mode AND week_end = coalesce($week_end::DATE, week_end) AND NOT is_superseded)
    ORDER BY week_end DESC
    LIMIT 1
)
SELECT run_id, mode, as_of, week_end, data_as_of, model_id, snapshot_ids, default_budget, is_superseded
FROM all_runs JOIN chosen USING (run_id)
