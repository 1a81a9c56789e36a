SELECT stream, max(released) AS released, max(newest_week) AS newest_week FROM snapshots WHERE status = 'accepted' GROUP BY stream
