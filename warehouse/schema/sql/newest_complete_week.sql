-- The newest decided week whose last run found every stream fetched and fresh, or was made on the day given.
-- A run that changes nothing leaves only its checks behind, so they say when that was.
WITH last_runs AS (
    SELECT week_end, max(checks.as_of) AS day
    FROM runs JOIN checks ON checks.as_of BETWEEN week_end + 6 AND week_end + 12
    WHERE mode = 'published' AND name = 'abstentions_are_usual'
    GROUP BY week_end
)
SELECT max(week_end)
FROM last_runs
WHERE day = ?::DATE
    OR day NOT IN (SELECT as_of FROM checks WHERE name IN ('data_is_fresh', 'sources_answered') AND NOT passed)
