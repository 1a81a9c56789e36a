FROM fetches
QUALIFY row_number() OVER (PARTITION BY stream ORDER BY fetched_at DESC) = 1 AND outcome = 'failed'
ORDER BY stream
