SELECT
    week_end, as_of, budget, count(*) FILTER (outcome = 'answer') AS answers,
    count(*) FILTER (outcome = 'abstain') AS abstentions, count(*) FILTER (is_alert) AS alerts
FROM latest_decisions
GROUP BY ALL
