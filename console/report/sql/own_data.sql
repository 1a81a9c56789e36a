-- The states for which a department's own file stood in for CDC's release. H5 adds up, so an old file of it is history.
-- A hub's time series, which has versions, is CDC's data however it was given.
SELECT stream, list_sort(list_distinct(flatten(list(states)))) AS states
FROM snapshots
WHERE list_contains($snapshots, snapshot_id) AND is_partial AND (stream <> 'h5' OR newest_week > $week - 14)
    AND snapshot_id NOT IN (SELECT snapshot_id FROM hub_versions)
GROUP BY stream
ORDER BY stream DESC
