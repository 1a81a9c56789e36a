# Copied to HOME/dagster/dagster.yaml. Edit that copy: an upgrade replaces it only while it is unchanged.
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
# Each look at the queue or at the assets costs processor time, all day long.
run_queue:
  dequeue_interval_seconds: 15
auto_materialize:
  enabled: false
  use_sensors: false
# A run that hangs would otherwise hold up the queue for ever.
run_monitoring:
  enabled: true
  max_runtime_seconds: 10800
retention:
  sensor:
    purge_after_days:
      skipped: 7
