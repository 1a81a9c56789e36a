-- Alerts of the newest week that the week before did not have, and that have not been posted.
WITH week_before AS (
    SELECT state, is_alert
    FROM decisions
    WHERE mode = 'published' AND (week_end + 7, budget) IN (SELECT (week_end, budget) FROM latest_decisions)
    QUALIFY as_of = max(as_of) OVER ()
)
SELECT state, week_end, phase, p_alert
FROM latest_decisions
ANTI JOIN notified_alerts USING (state, week_end)
WHERE is_alert AND as_of = $day AND state NOT IN (SELECT state FROM week_before WHERE is_alert)
ORDER BY state
