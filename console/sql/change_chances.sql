SELECT category, chance
FROM change_chances
WHERE week_end = $week AND state = $state AND horizon = 1
    AND as_of = (SELECT max(as_of) FROM change_chances WHERE week_end = $week)
ORDER BY chance DESC
