-- Snapshots that do not count, until a later file makes up for them.
SELECT snapshot_id, stream, released, status, reason
FROM snapshots AS bad
WHERE status <> 'accepted' AND released <= $day AND NOT EXISTS (
    FROM snapshots AS good
    WHERE good.stream = bad.stream AND good.status = 'accepted' AND good.released BETWEEN bad.released AND $day
        AND good.arrival > bad.arrival
        AND (NOT good.is_partial OR good.sha256 = bad.sha256 OR good.route = bad.route AND (bad.is_partial OR bad.status = 'refused'))
)
-- Whoever imported a file was told at once that it was refused, and nothing changed.
AND NOT (route = 'import' AND status = 'refused')
-- A person's file of another pathogen has gone to that one.
AND NOT (route = 'inbox' AND raw_path IN (
    SELECT raw_path FROM file_pathogens WHERE len(pathogens) > 0 AND NOT list_contains(pathogens, 'influenza')
))
QUALIFY row_number() OVER (PARTITION BY stream, status ORDER BY arrival DESC) <= 3
ORDER BY stream, arrival
