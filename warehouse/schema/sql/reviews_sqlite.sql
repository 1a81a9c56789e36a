-- Format 1 of reviews.sqlite. Two first reviewers may run this at once, so it is one transaction that can be repeated.
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS reviews (
    review_id TEXT NOT NULL PRIMARY KEY,
    decision_id TEXT NOT NULL,
    week_end TEXT NOT NULL,
    state TEXT NOT NULL,
    verdict TEXT NOT NULL CHECK (verdict IN ('agree', 'override', 'flag')),
    override_phase TEXT CHECK ((override_phase IS NOT NULL) = (verdict = 'override')),
    note TEXT NOT NULL,
    reviewer TEXT NOT NULL,
    is_signed_in INTEGER NOT NULL,
    reviewed_at TEXT NOT NULL
) WITHOUT ROWID;
CREATE TRIGGER IF NOT EXISTS no_update BEFORE UPDATE ON reviews
BEGIN SELECT RAISE(ABORT, 'reviews are append-only'); END;
CREATE TRIGGER IF NOT EXISTS no_delete BEFORE DELETE ON reviews
BEGIN SELECT RAISE(ABORT, 'reviews are append-only'); END;
-- INSERT OR REPLACE deletes without firing the trigger above.
CREATE TRIGGER IF NOT EXISTS no_replace BEFORE INSERT ON reviews
WHEN EXISTS (SELECT 1 FROM reviews WHERE review_id = NEW.review_id)
BEGIN SELECT RAISE(ABORT, 'reviews are append-only'); END;
PRAGMA user_version = 1;
COMMIT;
