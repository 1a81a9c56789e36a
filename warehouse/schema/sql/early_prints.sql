SELECT
    stream, state, week_end, (released - week_end) // 7 AS age_weeks,
    arg_max({value}, (released, arrival)) AS "value"
FROM {stream}_releases JOIN snapshots USING (snapshot_id)
WHERE status = 'accepted' AND released <= $day AND week_end > $day - 364 AND released - week_end BETWEEN 0 AND 13
    AND {value} IS NOT NULL
GROUP BY ALL
ORDER BY ALL
