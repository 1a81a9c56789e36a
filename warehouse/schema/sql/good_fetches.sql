SELECT fetches.stream, day, table_version
FROM fetches LEFT JOIN snapshots USING (snapshot_id)
WHERE outcome <> 'failed' AND coalesce(status, 'accepted') = 'accepted' AND day > $since
