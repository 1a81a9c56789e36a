-- Without a state, the nation: the states that reported stand for all, by population.
SELECT week_end, if($is_count, sum(value) * any_value(everyone) / sum(population), weighted_avg(value, population)) AS value
FROM (
    SELECT state, week_end, {value} AS value FROM {stream}_as_of($day) AS known
    -- As a constant, the state narrows the scan of every release.
    WHERE missing_reason IS NULL AND ($state IS NULL OR state = $state) AND NOT EXISTS (
        FROM suspect_values AS suspect
        WHERE (suspect.stream, suspect.state) = ('{stream}', known.state)
            AND known.week_end BETWEEN suspect.first_week AND suspect.week_end
            AND as_of = (SELECT max(as_of) FROM checks WHERE name = 'no_value_is_suspect' AND as_of <= $day)
    )
)
JOIN (SELECT *, sum(population) OVER () AS everyone FROM states WHERE state = coalesce($state, state)) USING (state)
WHERE value IS NOT NULL
GROUP BY week_end
HAVING 2 * sum(population) >= any_value(everyone)
