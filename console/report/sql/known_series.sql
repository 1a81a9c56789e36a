-- Of the given snapshots, the newest that speaks for a state gives all of that state's rows.
WITH in_force AS (
    SELECT states.state, snapshot_id
    FROM snapshots JOIN states ON NOT is_partial OR list_contains(snapshots.states, states.state)
    WHERE stream = '{stream}' AND list_contains($snapshots, snapshot_id) AND states.state = coalesce($state, states.state)
    QUALIFY row_number() OVER (PARTITION BY states.state ORDER BY released DESC, arrival DESC) = 1
)
SELECT *
FROM {stream}_releases JOIN in_force USING (snapshot_id, state)
WHERE week_end BETWEEN $since AND $until
ORDER BY week_end
