-- Alerts of the newest week that have not been posted, where the state's last call had none. Weeks without a call,
-- as in an outage, do not end an alert.
WITH last_calls AS (
    SELECT state, arg_max(is_alert, as_of) AS is_alert
    FROM decisions
    WHERE mode = 'published' AND is_alert IS NOT NULL AND budget IN (SELECT budget FROM latest_decisions)
        AND week_end < $week AND week_end >= $week - INTERVAL 13 WEEK
    GROUP BY state
)
SELECT state, week_end, phase, p_alert, basis
FROM latest_decisions
ANTI JOIN notified_alerts USING (state, week_end)
WHERE is_alert AND week_end = $week AND state NOT IN (SELECT state FROM last_calls WHERE is_alert)
ORDER BY state
