SELECT step, any_value(action) FILTER (is_best) AS best, map(list(action), list(total)) AS totals
FROM hindsight_values
WHERE decision_id = $decision
GROUP BY step
