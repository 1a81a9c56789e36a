SELECT snapshot_id, released, arrival, is_partial, states AS held_states
FROM snapshots
WHERE stream = stream_name AND status = 'accepted' AND released <= CAST(day AS DATE)
QUALIFY arrival >= coalesce(max(arrival) FILTER (NOT is_partial) OVER (PARTITION BY released), 0)
