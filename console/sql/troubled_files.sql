-- Files that do not count, newest first; then each stream's newest accepted file, if reading it gave warnings.
SELECT snapshot_id, stream, released, status, reason, notes, count(*) OVER () AS total
FROM (
    FROM snapshots
    QUALIFY status <> 'accepted'
        OR (len(notes) > 0 AND row_number() OVER (PARTITION BY stream, status ORDER BY released DESC, arrival DESC) = 1)
)
ORDER BY status = 'accepted', released DESC
LIMIT $most
