-- A run that read its own day's releases after the next week's had come, as a backfill does, counts only where the
-- week has no timely one. A run that may have read the next week's never counts.
WITH next_week AS (
    SELECT
        run_id,
        bool_or(stored_at <= decided_at) AS was_stored,
        bool_or(released <= data_as_of AND stored_at <= decided_at OR list_contains(snapshot_ids, snapshot_id)) AS was_read
    FROM all_runs JOIN weekly_releases ON newest_week > week_end
    WHERE mode = 'published'
    GROUP BY run_id
)
SELECT run.*
FROM all_runs AS run LEFT JOIN next_week USING (run_id)
WHERE mode = 'published' AND was_read IS NOT true
QUALIFY row_number() OVER (
    PARTITION BY week_end ORDER BY was_stored IS true, as_of DESC, is_current DESC, decided_at DESC
) = 1
