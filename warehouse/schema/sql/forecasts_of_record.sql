WITH days AS (
    SELECT week_end, max(as_of) AS as_of
    FROM (SELECT DISTINCT week_end, as_of FROM forecasts) AS made
    WHERE NOT EXISTS (FROM weekly_releases WHERE newest_week > made.week_end AND released <= made.as_of)
    GROUP BY week_end
)
SELECT * FROM forecasts SEMI JOIN days USING (week_end, as_of)
