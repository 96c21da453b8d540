# The Dagster instance of every workspace. `sysrisk` copies this file to <workspace>/dagster/, adds
# the storage that the settings choose, and lets top-level keys of <workspace>/dagster.yaml override.

telemetry:
  enabled: false

nux:
  enabled: false

# Each run already uses every core. Backfills get one slot, so that the daily refresh can pass them.
concurrency:
  runs:
    max_concurrent_runs: 2
    tag_concurrency_limits:
      - key: dagster/backfill
        limit: 1
      - key: sysrisk/refresh
        limit: 1

run_coordinator:
  module: dagster.core.run_coordinator
  class: QueuedRunCoordinator
  config:
    dequeue_interval_seconds: 1

# Capturing standard output would swallow the command line's progress bar; events are still logged.
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# Otherwise every run prints each of its events on the terminal of `sysrisk ui`.
python_logs:
  python_log_level: INFO

code_servers:
  local_startup_timeout: 300

retention:
  sensor:
    purge_after_days:
      skipped: 7
