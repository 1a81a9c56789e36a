-- The newest standing snapshot that has local rows speaks. One without any, such as a state table, takes none away.
WITH in_force AS (
    SELECT {scope}, sequence, snapshot_id, released
    FROM standing_snapshots('{stream}', day) JOIN {holdings} USING (snapshot_id)
    QUALIFY row_number() OVER (PARTITION BY {scope} ORDER BY released DESC, arrival DESC) = 1
)
SELECT stored.* EXCLUDE (from_sequence, until_sequence), snapshot_id, released AS release
FROM {table} AS stored
JOIN in_force USING ({scope})
WHERE from_sequence <= sequence AND sequence < coalesce(until_sequence, sequence + 1)
