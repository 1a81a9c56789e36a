-- Version 1 marked a tolerated overspend only in the words of the verdict.
ALTER TABLE models ADD COLUMN IF NOT EXISTS faults VARCHAR[];
UPDATE models SET faults = ['overspends'] WHERE starts_with(verdict, 'It decides only because no other model may.');
-- Version 1 made every call from wastewater, and had no watch.
ALTER TABLE all_decisions ADD COLUMN IF NOT EXISTS basis VARCHAR;
ALTER TABLE all_decisions ADD COLUMN IF NOT EXISTS alert_level VARCHAR;
UPDATE all_decisions SET basis = 'wastewater', alert_level = CASE is_alert WHEN true THEN 'alert' WHEN false THEN 'none' END;
