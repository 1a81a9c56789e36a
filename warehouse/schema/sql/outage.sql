-- The newest week with wastewater, and the newest earlier week that has real calls.
SELECT
    (SELECT max(week_end) FROM wastewater_as_of($day) WHERE wval IS NOT NULL AND week_end <= $week),
    (SELECT max(week_end) FROM decisions WHERE mode = 'published' AND outcome = 'answer' AND week_end < $week)
