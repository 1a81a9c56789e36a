SELECT name, as_of, message FROM latest_checks WHERE NOT passed ORDER BY name
