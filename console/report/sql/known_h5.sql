-- H5 releases add up, and the newest of the given ones wins each week.
SELECT stored.*
FROM h5_releases AS stored JOIN snapshots USING (snapshot_id)
WHERE list_contains($snapshots, snapshot_id) AND week_end BETWEEN $since AND $until AND state = coalesce($state, state)
QUALIFY row_number() OVER (PARTITION BY state, week_end ORDER BY released DESC, arrival DESC) = 1
ORDER BY week_end
