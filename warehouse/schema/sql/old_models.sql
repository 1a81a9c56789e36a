-- A backfill's model is old by its day, but the next Friday of the backfill needs it.
SELECT model_id
FROM (
    SELECT model_id, as_of, trained_at, status FROM models WHERE NOT is_pinned AND status <> 'retrospective'
    UNION ALL
    SELECT model_id, as_of, fitted_at, 'outlook' FROM forecasters
)
QUALIFY row_number() OVER (PARTITION BY status ORDER BY as_of DESC, trained_at DESC) > $keep
    AND row_number() OVER (PARTITION BY status ORDER BY trained_at DESC) > 1
