-- Version 1 marked a tolerated overspend only in the words of the verdict.
ALTER TABLE models ADD COLUMN IF NOT EXISTS faults VARCHAR[];
UPDATE models SET faults = ['overspends'] WHERE starts_with(verdict, 'It decides only because no other model may.');
