SELECT
    state, week_end, positivity_pct,
    positive_a + positive_b AS positives,
    if(positives >= {least}, 100 * positive_b::DOUBLE / positives, NULL) AS type_b_pct,
    snapshot_id, release
FROM pos_as_of(day)
