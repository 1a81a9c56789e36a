SELECT
    week_end,
    list(state) AS states,
    coalesce(list(state ORDER BY state) FILTER ({is_limited}), []) AS limited
FROM {stream}
WHERE {has_value} AND week_end BETWEEN $since AND $until
GROUP BY week_end
ORDER BY week_end
