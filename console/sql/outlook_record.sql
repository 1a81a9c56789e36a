SELECT
    target, horizon, count(*) AS count, avg(wis) AS wis,
    sum(wis) FILTER (flat_wis IS NOT NULL) / nullif(sum(flat_wis), 0) AS ratio,
    avg(in_50::INTEGER) AS in_50, avg(in_95::INTEGER) AS in_95
FROM forecast_scores
WHERE week_end > (SELECT max(week_end) - 364 FROM forecast_scores)
GROUP BY ALL
ORDER BY target DESC, horizon
