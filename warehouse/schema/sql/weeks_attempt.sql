-- How the last run for the week ending $week went. A run that changes nothing leaves only its checks behind.
WITH attempt AS (
    SELECT max(checked_at) AS at FROM checks WHERE name = 'wastewater_was_fetched' AND as_of BETWEEN $week + 6 AND $week + 12
), later AS (
    FROM checks WHERE checked_at >= (FROM attempt) AND as_of BETWEEN $week + 6 AND $week + 12
)
SELECT
    EXISTS (FROM later WHERE name = 'abstentions_are_usual') AS is_decided,
    EXISTS (FROM later WHERE is_blocking AND NOT passed) AS is_stopped,
    EXISTS (FROM later WHERE name IN ('data_is_fresh', 'sources_answered') AND NOT passed) AS lacks_a_stream,
    EXISTS (FROM snapshots WHERE status = 'accepted' AND stored_at > (FROM attempt)) AS has_unread_files
