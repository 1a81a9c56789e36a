-- Each recent week as first printed, against the same week in the newest release.
WITH first_prints AS (
    SELECT arg_min(snapshot_id, (released, arrival)) AS snapshot_id, newest_week AS week_end, min(released) AS released
    FROM standing_snapshots('{stream}', DATE '9999-12-31') JOIN (SELECT snapshot_id, newest_week FROM snapshots) USING (snapshot_id)
    GROUP BY newest_week
    ORDER BY newest_week DESC
    LIMIT $releases + 1
), changes AS (
    SELECT latest.{value} / first.{value} - 1 AS change
    FROM {stream}_releases AS first
    JOIN first_prints USING (snapshot_id, week_end)
    JOIN {stream} AS latest USING (state, week_end)
    WHERE latest.release > first_prints.released AND first.{value} > 0 AND {is_comparable}
)
SELECT
    count(change) AS compared,
    median(abs(change)) AS typical,
    quantile_cont(abs(change), 0.9) AS large,
    avg((change > 0)::INTEGER) AS up,
    avg((change < 0)::INTEGER) AS down
FROM changes
