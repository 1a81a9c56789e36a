WITH last_words AS (
    FROM (FROM reviews WHERE is_bulk IS NULL) AS reviews
    WHERE decision_id IN (SELECT decision_id FROM all_decisions WHERE mode = 'published')
    QUALIFY row_number() OVER (PARTITION BY decision_id, reviewer ORDER BY reviewed_at DESC) = 1
)
SELECT
    count(*) AS total,
    count(*) FILTER (verdict = 'agree') AS agreed,
    count(*) FILTER (verdict = 'override') AS overrode,
    count(*) FILTER (verdict = 'flag') AS flagged,
    count(override_phase = true_phase) AS overrides_scored,
    count(*) FILTER (override_phase = true_phase) AS overrides_right
FROM last_words JOIN all_judged_decisions USING (decision_id)
