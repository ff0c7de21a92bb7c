# Prometheus alert rules. docs/monitoring.md says what to do about each.
# Scrape each deployment's workers as one job, and its feeds as another. ActiveWorkerDown expects
# their names to begin "active".

groups:
  - name: active
    rules:
      # Only workers have active_results_total, so a feed that answers cannot hide their absence.
      - alert: ActiveWorkerDown
        expr: up{job=~"active.*"} == 0 or absent(active_results_total)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A worker or feed does not answer, or no worker is being scraped.

      - alert: ActiveStageStopped
        expr: sum by (job, stage) (active_partitions) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No worker is serving a partition of the {{ $labels.stage }} stage.

      - alert: ActiveStalled
        expr: sum by (job, instance, stage) (active_stalled_threads) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A worker's {{ $labels.stage }} stage has input and commits none of it.

      - alert: ActiveNoResults
        expr: sum by (job) (rate(active_results_total[5m])) == 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: No result has been committed for a quarter of an hour.

      # This counter rises at start-up, often before the first scrape, where increase() is blind.
      - alert: ActiveInputLost
        expr: sum by (job, stage) (increase(active_offsets_skipped_total[1h])) > 0
          or sum by (job, stage) (active_offsets_skipped_total unless active_offsets_skipped_total offset 1h) > 0
        labels: { severity: critical }
        annotations:
          summary: Retention deleted input before the {{ $labels.stage }} stage had read it.

      # As for ActiveInputLost.
      - alert: ActiveTopicReset
        expr: sum by (job, stage) (increase(active_topics_made_anew_total[1h]) + increase(active_logs_truncated_total[1h])) > 0
          or sum by (job, stage) (active_topics_made_anew_total + active_logs_truncated_total unless active_logs_truncated_total offset 1h) > 0
        labels: { severity: warning }
        annotations:
          summary: A topic of the {{ $labels.stage }} stage was recreated, or lost its latest records.

      - alert: ActiveTooManyVessels
        expr: sum by (job) (rate(active_reports_dropped_total{reason="too_many_vessels"}[5m])) > 0
        labels: { severity: critical }
        annotations:
          summary: Reports from new vessels are being dropped, as worker.max_vessels is reached.

      # A thread shows no lag while it starts over, as it often does when it is overwhelmed.
      - alert: ActiveFallingBehind
        expr: sum by (job, stage) (last_over_time(active_consumer_lag[5m])) > 10000
          and sum by (job, stage) (deriv(active_consumer_lag[5m])) >= 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The {{ $labels.stage }} stage has a backlog that is not shrinking.

      - alert: ActiveResultsSlow
        expr: histogram_quantile(0.99, sum by (job, le) (rate(active_result_latency_seconds_bucket[5m]))) > 5
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: More than one result in a hundred takes over five seconds.

      - alert: ActiveAborting
        expr: sum by (job, instance) (increase(active_aborts_total[15m])) > 5
        labels: { severity: warning }
        annotations:
          summary: A worker keeps starting over from its last commit.

      - alert: ActiveRestoreSlow
        expr: active_restore_remaining_offsets > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A worker has been restoring state for five minutes.

      # As for ActiveInputLost.
      - alert: ActiveStateCorrupt
        expr: sum by (job) (increase(active_corrupt_state_records_total[1h])) > 0
          or sum by (job) (active_corrupt_state_records_total unless active_corrupt_state_records_total offset 1h) > 0
        labels: { severity: warning }
        annotations:
          summary: A state topic holds records that cannot be read.

      - alert: ActiveMessagesRejected
        expr: sum by (job) (rate(active_messages_total{outcome="rejected"}[5m]))
          / sum by (job) (rate(active_messages_total[5m])) > 0.05
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: More than 5% of the messages cannot be read.

      - alert: ActiveReportsLate
        expr: sum by (job) (rate(active_reports_dropped_total{reason="late"}[5m]))
          / sum by (job) (rate(active_records_total{stage="search"}[5m])) > 0.05
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: More than 5% of the reports are dropped as out of order.

      - alert: ActiveSnapshotRefused
        expr: sum by (job, instance) (increase(active_snapshot_swaps_total{outcome="refused"}[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: A worker refused a new snapshot, and serves the old one.

      - alert: ActiveSnapshotOld
        expr: max by (job) (active_snapshot_age_seconds) > 90 * 86400
        for: 1h
        labels: { severity: info }
        annotations:
          summary: The newest voyage in the snapshot is over 90 days old.

      - alert: ActiveHistoryNotGrowing
        expr: sum by (job, instance) (increase(active_history_rebuilds_total{outcome="failed"}[2h])) > 0
          unless sum by (job, instance) (increase(active_history_rebuilds_total{outcome="built"}[2h])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A worker's rebuilds of its history have all failed for two hours, or since it started.

      # By default a record waits for an hour at most, and then for one rebuild.
      - alert: ActiveHistoryBehind
        expr: active_history_lag_seconds > 3 * 3600
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A worker's history lacks points that were kept over three hours ago.

      # This also sees what a worker removed at its start, before its first scrape.
      - alert: ActiveHistoryShrank
        expr: active_snapshot_points < 0.8 * max_over_time(active_snapshot_points[6h])
          and active_history_builder == 1
        labels: { severity: warning }
        annotations:
          summary: A worker's history has lost over a fifth of its points within six hours.

      # As for ActiveInputLost.
      - alert: ActiveHistoryIncomplete
        expr: sum by (job, instance) (increase(active_history_records_skipped_total{reason!="foreign"}[1h])) > 0
          or sum by (job, instance) (active_history_records_skipped_total{reason!="foreign"} unless active_history_records_skipped_total offset 1h) > 0
        labels: { severity: warning }
        annotations:
          summary: A worker's history lacks records that were deleted or cannot be read.

  - name: active-feed
    rules:
      - alert: ActiveFeedSilent
        expr: time() - active_feed_last_message_timestamp_seconds > 600
        labels: { severity: warning }
        annotations:
          summary: No AIS message has come from {{ $labels.source }} for ten minutes.

      - alert: ActiveFeedNotDelivering
        expr: active_feed_unsent_records > 0 and rate(active_feed_delivered_total[2m]) == 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: A feed holds records that the brokers are not taking.

      - alert: ActiveFeedLosing
        expr: sum by (job, instance) (increase(active_feed_dropped_total[15m]))
          + sum by (job, instance) (increase(active_feed_refused_total[15m])) > 0
        labels: { severity: critical }
        annotations:
          summary: A feed has lost messages in the last quarter of an hour.
