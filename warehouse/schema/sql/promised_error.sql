-- Wrong phases among the answers of recent weeks whose outcome is known, against the target that they had.
SELECT
    budget,
    avg(max_phase_error) AS promised,
    count(*) AS scored,
    count(phase) AS answers,
    count(*) FILTER (phase <> true_phase) AS errors
FROM calls_of_record
WHERE as_of <= $day AND week_end > $since AND max_phase_error IS NOT NULL AND true_phase IS NOT NULL
GROUP BY budget
ORDER BY budget
