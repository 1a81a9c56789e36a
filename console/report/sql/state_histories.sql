SELECT state, list(week_end ORDER BY week_end) AS weeks, list(ed_pct ORDER BY week_end) AS shares
FROM ed_as_of($day) AS known
WHERE missing_reason IS NULL AND ed_pct IS NOT NULL AND NOT EXISTS (
    FROM suspect_values AS suspect
    WHERE (suspect.stream, suspect.state) = ('ed', known.state)
        AND known.week_end BETWEEN suspect.first_week AND suspect.week_end
        AND as_of = (SELECT max(as_of) FROM checks WHERE name = 'no_value_is_suspect' AND as_of <= $day)
)
GROUP BY state
