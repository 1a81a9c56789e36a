-- A run that read its own day's releases after the next week's had come, as a backfill does, counts only where the
-- week has no timely one. A run that may have read the next week's never counts.
WITH first_stored AS (
    SELECT newest_week, min(min(stored_at)) OVER (ORDER BY newest_week DESC) AS stored_at
    FROM weekly_releases
    WHERE newest_week IS NOT NULL
    GROUP BY newest_week
), too_late AS (
    SELECT run_id
    FROM all_runs JOIN weekly_releases ON newest_week > week_end AND released <= data_as_of
    WHERE stored_at <= decided_at OR list_contains(snapshot_ids, snapshot_id)
)
SELECT run.*
FROM all_runs AS run ASOF LEFT JOIN first_stored ON week_end < newest_week
WHERE mode = 'published' AND run_id NOT IN (FROM too_late)
QUALIFY row_number() OVER (
    PARTITION BY week_end ORDER BY (stored_at <= decided_at) IS true, as_of DESC, is_current DESC, decided_at DESC
) = 1
