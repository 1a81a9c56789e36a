SELECT
    system, family, budget,
    any_value(value) FILTER (metric = 'cost') AS cost,
    any_value(value) FILTER (metric = $metric) AS value,
    any_value(low) FILTER (metric = $metric) AS low,
    any_value(high) FILTER (metric = $metric) AS high,
    any_value(note) AS note
FROM benchmark_scores
WHERE season = $season AND scenario = $scenario
GROUP BY system, family, budget
ORDER BY family <> 'bsli', family, system, budget
