-- A state's herds in the list that a run read. A list without any gives one null row; no list gives no row.
WITH in_force AS (
    SELECT snapshot_id, released
    FROM snapshots
    WHERE stream = 'dairy' AND list_contains($snapshots, snapshot_id) AND (NOT is_partial OR list_contains(states, $state))
    ORDER BY released DESC, arrival DESC
    LIMIT 1
)
SELECT confirmed, released
FROM in_force LEFT JOIN (FROM dairy_releases WHERE state = $state AND confirmed <= $known_by) USING (snapshot_id)
