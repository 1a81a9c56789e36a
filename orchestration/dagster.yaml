# Copied to HOME/dagster/dagster.yaml on first use. Edit that copy.
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    # There is one writer, and backfilled weeks should be decided in order.
    max_concurrent_runs: 1
  pools:
    granularity: run
    default_limit: 1
# A run that died with the machine would otherwise stay "started" and hold up the queue for ever.
run_monitoring:
  enabled: true
  max_runtime_seconds: 10800
retention:
  sensor:
    purge_after_days:
      skipped: 7
