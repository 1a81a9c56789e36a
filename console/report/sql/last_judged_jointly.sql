-- As last_judged.sql, for the rules of several pathogens or of none. They need no call of influenza's.
WITH whole AS (
    SELECT $week - 7 * (($week + 12 - as_of) // 7)::INTEGER AS week_end
    FROM checks
    WHERE name = 'joint_triggers_were_judged' AND as_of <= $week + 12
    GROUP BY 1
    HAVING arg_max(passed, as_of)
)
SELECT coalesce(
    (SELECT max(week_end) FROM whole), (SELECT max(week_end) FROM trigger_weeks WHERE week_end < $week AND is_joint)
) AS week_end
