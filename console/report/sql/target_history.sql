-- Without a state, the nation: the states that reported stand for all, by population.
SELECT week_end, if($is_count, sum(value) * any_value(everyone) / sum(population), weighted_avg(value, population)) AS value
FROM (
    SELECT state, week_end, {value} AS value FROM {stream}_as_of($day)
    -- As a constant, the state narrows the scan of every release.
    WHERE missing_reason IS NULL AND ($state IS NULL OR state = $state)
)
JOIN (SELECT *, sum(population) OVER () AS everyone FROM states WHERE state = coalesce($state, state)) USING (state)
WHERE value IS NOT NULL
GROUP BY week_end
HAVING 2 * sum(population) >= any_value(everyone)
