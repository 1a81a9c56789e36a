-- A pathogen's own attempts, which it has once it is monitored, come after the shared ones.
SELECT stream, failure
FROM (SELECT *, 0 AS place FROM main.fetches UNION ALL BY NAME SELECT *, 1 AS place FROM fetches)
WHERE day = $day
ORDER BY place, fetched_at
