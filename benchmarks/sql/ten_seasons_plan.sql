-- The oldest run is the template, because it has its outcomes. Two seasons also get retrospective runs.
CREATE TEMP TABLE template AS FROM runs ORDER BY as_of LIMIT 1;
CREATE TEMP TABLE earlier AS
SELECT (7 * back)::INTEGER AS days, as_of - days AS released, week_end - days AS week_end
FROM template, range(1, getvariable('weeks') + 1) AS weeks(back);
CREATE TEMP TABLE copies AS
SELECT
    days, mode, released || '-synthetic-' || mode AS run_id,
    list_transform(['wastewater', 'ed', 'hosp', 'pos'], lambda stream: stream || '-' || released || '-synthetic')
        || (SELECT list('h5-' || older.released || '-synthetic') FROM earlier AS older WHERE older.days >= earlier.days)
        || (SELECT coalesce(min(snapshot_id, 1), []) FROM snapshots WHERE stream = 'dairy') AS snapshot_ids
FROM earlier, (VALUES ('published'), ('retrospective')) AS modes(mode)
WHERE mode = 'published' OR days <= 7 * 104;
