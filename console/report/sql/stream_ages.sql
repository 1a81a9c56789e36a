SELECT stream, max(released) AS released, max(newest_week) AS newest_week
FROM snapshots
WHERE status = 'accepted' AND ($snapshots::VARCHAR[] IS NULL OR list_contains($snapshots, snapshot_id))
GROUP BY stream
