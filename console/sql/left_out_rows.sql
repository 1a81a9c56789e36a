-- What is missing from the newest accepted file of each stream and way in, a few rows of each.
WITH newest AS (
    SELECT snapshot_id, stream, released
    FROM snapshots
    WHERE status = 'accepted'
    QUALIFY row_number() OVER (PARTITION BY stream, route ORDER BY released DESC, arrival DESC) = 1
)
SELECT snapshot_id, newest.stream, released, left_out_count, place, cause, state, week_end
FROM newest
JOIN snapshot_readings USING (snapshot_id)
JOIN left_out_rows USING (snapshot_id)
WHERE position <= $most
ORDER BY snapshot_id, position
