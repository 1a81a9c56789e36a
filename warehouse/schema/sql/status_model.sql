SELECT model_id, router, device, episode_count, encoder, encoder_note, is_pinned
FROM models
WHERE model_id IN (SELECT model_id FROM latest_decisions)
