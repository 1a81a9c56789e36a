FROM (SELECT {value} AS now, release FROM {stream}_as_of($day) WHERE state = $state AND week_end = $week)
JOIN (SELECT {value} AS before, snapshot_id FROM {stream}_releases WHERE state = $state AND week_end = $week)
    ON abs(now - before) <= $share * before
JOIN weekly_releases USING (snapshot_id)
WHERE released <= release - 6
