-- Each state's newest values, however old, from the newest of the given snapshots that speaks for it.
WITH in_force AS (
    SELECT states.state, snapshot_id
    FROM snapshots JOIN states ON NOT is_partial OR list_contains(snapshots.states, states.state)
    WHERE stream = '{stream}' AND list_contains($snapshots, snapshot_id)
    QUALIFY row_number() OVER (PARTITION BY states.state ORDER BY released DESC, arrival DESC) = 1
)
SELECT state, week_end, posted AS released, {value} AS value, {reporting_pct} AS reporting_pct, {specimens} AS specimens
FROM {stream}_releases JOIN in_force USING (snapshot_id, state) JOIN posting_days USING (snapshot_id)
WHERE list_contains($snapshots, snapshot_id) AND week_end <= $week AND {value} IS NOT NULL AND missing_reason IS NULL
QUALIFY row_number() OVER (PARTITION BY state ORDER BY week_end DESC) <= $weeks
