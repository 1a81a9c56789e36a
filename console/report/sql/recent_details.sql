-- The newest weeks up to the given one, of one state or, without a state, of each.
WITH recent AS (
    FROM {series}_as_of($day)
    WHERE week_end BETWEEN $since AND $week AND ($state IS NULL OR state = $state)
    QUALIFY dense_rank() OVER (PARTITION BY state ORDER BY week_end DESC) <= $weeks
)
SELECT recent.* EXCLUDE (snapshot_id, release, hospitals_reporting_pct), posted AS released,
    hospitals_reporting_pct AS reporting_pct
FROM recent JOIN posting_days USING (snapshot_id)
