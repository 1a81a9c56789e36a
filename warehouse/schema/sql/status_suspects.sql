-- Single values that a call can still read, and whole seasons.
SELECT suspect_id, reason, (suspect_id, value) IN (SELECT (suspect_id, value) FROM accepted_values)
FROM latest_suspect_values
WHERE week_end > as_of - 91 OR first_week < week_end
ORDER BY week_end DESC, suspect_id
