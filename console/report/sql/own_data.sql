-- The states for which a department's own file stood in for CDC's release. H5 adds up, so an old file of it is history.
SELECT stream, list_sort(list_distinct(flatten(list(states)))) AS states
FROM snapshots
WHERE list_contains($snapshots, snapshot_id) AND is_partial AND (stream <> 'h5' OR newest_week > $week - 14)
GROUP BY stream
ORDER BY stream DESC
