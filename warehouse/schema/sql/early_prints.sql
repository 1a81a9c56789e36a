SELECT
    stream, state, week_end, (released - week_end) // 7 AS age_weeks,
    arg_max({value}, (released, arrival)) AS "value"
FROM {stream}_releases AS stored JOIN snapshots USING (snapshot_id)
WHERE status = 'accepted' AND released <= $day AND week_end > $day - 364 AND released - week_end BETWEEN 0 AND 13
    AND {value} IS NOT NULL
    -- The correction of a slipped decimal is no revision to learn from.
    AND NOT EXISTS (
        FROM suspect_values AS suspect
        WHERE (suspect.stream, suspect.state, suspect.week_end) = ('{stream}', stored.state, stored.week_end)
            AND as_of <= $day
    )
GROUP BY ALL
ORDER BY ALL
