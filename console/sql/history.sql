-- A week without a run of record shows its last run, which then has no outcome to be counted by.
WITH shown AS (
    SELECT
        coalesce(record.run_id, last.run_id) AS run_id,
        record.run_id <> last.run_id AS is_rerun,
        record.run_id IS NOT NULL OR last.mode <> 'published' AS is_scored
    FROM last_runs AS last LEFT JOIN runs_of_record AS record USING (mode, week_end)
    WHERE mode = $mode AND week_end BETWEEN $since AND $until
)
SELECT
    state, name, week_end, phase, is_alert, basis, if(is_rerun, run_id, NULL) AS superseded_run,
    if(is_scored, true_phase, NULL) AS true_phase, if(is_scored, true_alert, NULL) AS true_alert
FROM all_judged_decisions
JOIN shown USING (run_id)
JOIN states USING (state)
WHERE budget = $budget AND week_end BETWEEN $since AND $until
ORDER BY name
