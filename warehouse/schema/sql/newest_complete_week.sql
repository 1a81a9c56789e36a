-- The newest week that was decided with every stream fetched and fresh, or on the day given.
SELECT max(week_end)
FROM runs
WHERE mode = 'published' AND (
    as_of = ?::DATE
    OR as_of NOT IN (SELECT as_of FROM checks WHERE name IN ('data_is_fresh', 'sources_answered') AND NOT passed)
)
