WITH earlier AS (
    SELECT state, week_end, wval, method_date, released
    FROM wastewater_releases JOIN snapshots USING (snapshot_id)
    WHERE list_contains($snapshots, snapshot_id)
    QUALIFY row_number() OVER (PARTITION BY state, week_end ORDER BY released DESC, arrival DESC) = 1
)
SELECT avg((abs(later.wval - earlier.wval) > 0.1 * earlier.wval)::INTEGER),
    avg((later.method_date <> earlier.method_date)::INTEGER)
FROM earlier JOIN wastewater_as_of($day) AS later USING (state, week_end)
-- Recent weeks move anyway, as late sites report.
WHERE week_end < earlier.released - INTERVAL 8 WEEK
