-- Format 2 of reviews.sqlite, from an empty file or from format 1, whose rows are all carried over.
-- SQLite cannot change a table's checks, so the table is made anew. The caller holds the transaction.
CREATE TABLE IF NOT EXISTS reviews (
    review_id, decision_id, week_end, state, verdict, override_phase, note, reviewer, is_signed_in, reviewed_at
);
CREATE TABLE reviews_2 (
    review_id TEXT NOT NULL PRIMARY KEY,
    decision_id TEXT NOT NULL,
    week_end TEXT NOT NULL,
    state TEXT NOT NULL,
    verdict TEXT NOT NULL CHECK (verdict IN ('agree', 'override', 'flag')),
    override_phase TEXT,
    note TEXT NOT NULL,
    reviewer TEXT NOT NULL,
    is_signed_in INTEGER NOT NULL,
    reviewed_at TEXT NOT NULL,
    override_alert TEXT,
    is_bulk INTEGER,
    CHECK ((coalesce(override_phase, override_alert) IS NOT NULL) = (verdict = 'override'))
) WITHOUT ROWID;
INSERT INTO reviews_2 SELECT *, NULL, NULL FROM reviews;
DROP TABLE reviews;
ALTER TABLE reviews_2 RENAME TO reviews;
CREATE TRIGGER no_update BEFORE UPDATE ON reviews
BEGIN SELECT RAISE(ABORT, 'reviews are append-only'); END;
CREATE TRIGGER no_delete BEFORE DELETE ON reviews
BEGIN SELECT RAISE(ABORT, 'reviews are append-only'); END;
-- INSERT OR REPLACE deletes without firing the trigger above.
CREATE TRIGGER no_replace BEFORE INSERT ON reviews
WHEN EXISTS (SELECT 1 FROM reviews WHERE review_id = NEW.review_id)
BEGIN SELECT RAISE(ABORT, 'reviews are append-only'); END;
PRAGMA user_version = 2;
