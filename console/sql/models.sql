SELECT
    model_id, status, is_pinned, trained_because, verdict, last_week, episode_count, router, encoder_note,
    (SELECT count(DISTINCT week_end) FROM runs WHERE runs.model_id = models.model_id) AS weeks_decided
FROM models
ORDER BY status = 'retrospective', as_of DESC, trained_at DESC
