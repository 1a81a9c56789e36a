-- What the webhook has yet to hear of the week's triggers. One of which it never heard counts as off. A switch that
-- stays likely, or becomes so again, is told once in a quarter. One without a value never switches, but may be likely
-- to, from how it last stood.
-- $joint chooses the rules of several pathogens or of none, or else the others.
-- $renamed gives today's name for each area that was told of under another.
WITH renamed AS (
    SELECT unnest($renamed::STRUCT(state VARCHAR, area VARCHAR, area_id VARCHAR, today VARCHAR)[], recursive := true)
), told AS (
    SELECT
        sent.state, name, coalesce(today, sent.area) AS area,
        coalesce(arg_max(news, number) FILTER (news IN ('on', 'off')), 'off') AS last_switch,
        arg_max(news, number) AS last_news, arg_max(week_end, number) AS last_week
    FROM notified_triggers AS sent
    LEFT JOIN renamed
        ON (sent.state, sent.area) = (renamed.state, renamed.area) AND sent.area_id IS NOT DISTINCT FROM renamed.area_id
    GROUP BY ALL
), judged AS (
    SELECT weeks.*, told.* EXCLUDE (state, name, area), if(is_on, 'on', 'off') AS standing
    FROM trigger_weeks AS weeks
    LEFT JOIN told ON (weeks.state, weeks.name) = (told.state, told.name) AND weeks.area IS NOT DISTINCT FROM told.area
    WHERE is_current AND week_end = $week AND coalesce(is_joint, false) = $joint
        AND NOT EXISTS (FROM checks WHERE as_of > $day)
)
SELECT *, standing AS news FROM judged WHERE is_on IS NOT NULL AND standing <> coalesce(last_switch, 'off')
UNION ALL
SELECT *, if(coalesce(is_on, last_is_on), 'likely_off', 'likely_on') AS news FROM judged
WHERE chance_of_switching >= $likely AND (last_news IS DISTINCT FROM news OR last_week <= $week - 91)
ORDER BY state, name, area
