-- The newest weeks up to the given one, of one state or, without a state, of each.
SELECT state, week_end, positive_a, positive_b, is_partial_state
FROM pos_as_of($day)
WHERE week_end BETWEEN $since AND $week AND ($state IS NULL OR state = $state) AND missing_reason IS NULL
QUALIFY row_number() OVER (PARTITION BY state ORDER BY week_end DESC) <= $weeks
