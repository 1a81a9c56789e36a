INSERT INTO models
SELECT one.* REPLACE (released || '-synthetic' AS model_id, released AS as_of)
FROM earlier, (FROM models LIMIT 1) AS one
WHERE days % 28 = 0;

INSERT INTO episodes
SELECT episodes.* REPLACE (earlier.week_end AS week_end)
FROM earlier, episodes
WHERE episodes.week_end = (SELECT week_end FROM template) AND earlier.week_end < (SELECT min(week_end) FROM episodes);

INSERT INTO forecast_scores
SELECT one.* REPLACE (as_of - days AS as_of, one.week_end - days AS week_end, target_end_date - days AS target_end_date)
FROM earlier, (FROM forecast_scores WHERE as_of = (SELECT as_of FROM template)) AS one;

INSERT INTO reviews
SELECT md5(decision_id), decision_id, week_end, state, 'agree', NULL, 'A synthetic note.', 'Synthetic', false, as_of,
    NULL, NULL
FROM decisions
WHERE mode = 'published' AND budget = 1.2
QUALIFY row_number() OVER (PARTITION BY week_end ORDER BY state) <= 40;

CREATE TEMP TABLE systems AS
SELECT season, scenario, if(n = 0, 'BSLI', 'Synthetic ' || n) AS system, if(n = 0, 'bsli', 'simple_rule') AS family, budget
FROM unnest(['2023-24', '2024-25']) AS seasons(season),
    unnest(['settled', 'ed_withheld', 'first_print_noise']) AS scenarios(scenario),
    range(10) AS numbers(n),
    (SELECT DISTINCT budget FROM decisions) AS budgets;

INSERT INTO benchmark_scores BY NAME
SELECT *, hash(system, budget, metric) % 100 / 100 AS value, value - 0.05 AS low, value + 0.05 AS high, 1 AS seeds,
    1 AS episode_count
FROM systems, unnest(['cost', 'f1', 'auroc', 'onset_auroc', 'brier', 'ece', 'edu']) AS metrics(metric);

INSERT INTO benchmark_curves BY NAME
SELECT systems.*, curve, n / 10 AS x, n / 10 AS y, 1 AS episode_count
FROM systems, unnest(['phase_reliability', 'alert_reliability', 'risk_coverage']) AS curves(curve), range(10) AS numbers(n);
