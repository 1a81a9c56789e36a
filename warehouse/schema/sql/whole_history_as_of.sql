-- Each release restates all history, so a state's rows all come from the newest snapshot that speaks for it.
-- A full snapshot speaks for every state, also for one that it leaves out.
WITH in_force AS (
    SELECT states.state, standing.snapshot_id, standing.released
    FROM standing_snapshots('{stream}', day) AS standing
    JOIN states ON NOT standing.is_partial OR list_contains(standing.held_states, states.state)
    QUALIFY row_number() OVER (PARTITION BY states.state ORDER BY standing.released DESC, standing.arrival DESC) = 1
)
SELECT stored.*, in_force.released AS release
FROM {stream}_releases AS stored
JOIN in_force USING (snapshot_id, state)
