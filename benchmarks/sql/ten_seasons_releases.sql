-- The last simulated year, repeated. Each release holds all history up to its week; one of H5 holds one week.
CREATE OR REPLACE TEMP TABLE history AS
SELECT * EXCLUDE (release, years) REPLACE (week_end - (364 * years)::INTEGER AS week_end)
FROM {stream}, range(11) AS repeats(years)
WHERE week_end > (SELECT week_end - 364 FROM template) AND week_end <= (SELECT week_end FROM template);

INSERT INTO {stream}_releases BY NAME
SELECT history.* REPLACE ('{stream}-' || released || '-synthetic' AS snapshot_id)
FROM earlier JOIN history ON history.week_end <= earlier.week_end
WHERE history.week_end >= if('{stream}' = 'h5', earlier.week_end, (SELECT min(week_end) FROM earlier))
ORDER BY earlier.days DESC;

INSERT INTO snapshots
SELECT one.* REPLACE (
    '{stream}-' || earlier.released || '-synthetic' AS snapshot_id, earlier.released AS released, week_end AS newest_week
)
FROM earlier, (FROM snapshots WHERE stream = '{stream}' LIMIT 1) AS one;
