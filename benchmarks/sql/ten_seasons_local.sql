-- Every weekly release speaks for the same stored rows.
DELETE FROM local_holdings WHERE week_end IS NULL;
UPDATE ed_areas_versions SET until_sequence = 1000;
INSERT INTO local_holdings BY NAME
SELECT snapshot_id, 1000 AS sequence, state
FROM snapshots, (SELECT DISTINCT state FROM decisions)
WHERE stream IN ('wastewater', 'ed');

CREATE TEMP TABLE state_weeks AS SELECT DISTINCT state, week_end FROM decisions ORDER BY ALL;

INSERT INTO wastewater_sites_versions BY NAME
SELECT *, 1 + hash(site, week_end) % 1500 / 100 AS wval, 'Synthetic' AS counties, 1000 AS from_sequence
FROM state_weeks, (SELECT 'Site ' || range AS site FROM range(50))
ORDER BY state, site, week_end;

INSERT INTO ed_areas_versions BY NAME
SELECT *, hash(area, week_end) % 500 / 100 AS ed_pct, 'Synthetic' AS counties, 1000 AS from_sequence
FROM state_weeks JOIN (SELECT DISTINCT state, area, area_id FROM ed_areas_versions) USING (state)
ORDER BY state, area, week_end;
