-- A week's triggers. One without a value is joined to its last known row, which is all that 0.3.0 kept of how it stood.
-- stood_on is how it stood when an earlier week last showed it as known, or else what its first row knew of the past.
-- A rule that was out of the settings for a quarter starts anew.
WITH weeks AS (
    SELECT
        *, rowid AS number,
        coalesce(rule_key, concat_ws(' ', measure, on_from, off_below, off_after_weeks)) AS same_rule
    FROM trigger_weeks
)
SELECT
    this.* EXCLUDE (number, same_rule) REPLACE (
        coalesce(this.last_known_week, known.week_end) AS last_known_week,
        coalesce(this.last_is_on, known.is_on) AS last_is_on,
        coalesce(this.last_value, if(len(this.parts) > 1, NULL, known.value)) AS last_value,
        regexp_replace(this.note, ' It was (on|off) when last known, .*', '') AS note
    ),
    known.chance_of_switching AS last_chance,
    (
        SELECT coalesce(
            arg_max(earlier.is_on, (earlier.week_end, earlier.as_of)),
            arg_min(earlier.last_is_on, (earlier.week_end, earlier.as_of))
        )
        FROM weeks AS earlier
        WHERE (earlier.state, earlier.same_rule) = (this.state, this.same_rule)
            AND (earlier.area IS NOT DISTINCT FROM this.area OR earlier.area_id = this.area_id)
            AND this.week_end - earlier.week_end BETWEEN 1 AND 91
    ) AS stood_on
FROM weeks AS this
LEFT JOIN weeks AS known
    ON this.is_on IS NULL AND known.is_on IS NOT NULL AND known.week_end = coalesce(this.last_known_week, known.week_end)
    AND known.week_end <= this.week_end AND known.area IS NOT DISTINCT FROM this.area
    AND (known.state, known.same_rule) = (this.state, this.same_rule)
WHERE this.is_current AND this.week_end = $week AND this.state = coalesce($state, this.state)
QUALIFY row_number() OVER (PARTITION BY this.number ORDER BY known.week_end DESC, known.as_of DESC) = 1
ORDER BY this.state, this.name
