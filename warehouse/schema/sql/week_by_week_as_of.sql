-- A release speaks only for the weeks that it holds, so releases add up and the newest wins each week.
WITH in_force AS (
    SELECT states.state, held.week_end, standing.snapshot_id, standing.released
    FROM standing_snapshots('{stream}', day) AS standing
    JOIN (SELECT DISTINCT snapshot_id, week_end FROM {stream}_releases) AS held USING (snapshot_id)
    JOIN states ON NOT standing.is_partial OR list_contains(standing.held_states, states.state)
    QUALIFY row_number() OVER (
        PARTITION BY states.state, held.week_end ORDER BY standing.released DESC, standing.arrival DESC
    ) = 1
)
SELECT stored.*, in_force.released AS release
FROM {stream}_releases AS stored
JOIN in_force USING (snapshot_id, state, week_end)
