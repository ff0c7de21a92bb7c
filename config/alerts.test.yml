# promtool test rules config/alerts.test.yml
# Each alert gets series that must raise it, and like ones that must not. A value is a minute.

rule_files: [alerts.yml]

tests:
  - name: a worker that is down, but not one that restarts
    interval: 1m
    input_series:
      - { series: 'up{job="active", instance="a"}', values: 1 0x10 }
      - { series: 'up{job="active", instance="b"}', values: 1 1 1 1 0 1x5 }
      - { series: 'active_results_total{job="active", instance="b"}', values: 0x10 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveWorkerDown", alertstate="firing"})
        eval_time: 5m
        exp_samples: [{ labels: '{job="active", instance="a"}', value: 1 }]

  - name: no worker to scrape, though a feed answers
    interval: 1m
    input_series:
      - { series: 'up{job="other"}', values: 0x10 }
      - { series: 'up{job="active-feed"}', values: 1x10 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveWorkerDown", alertstate="firing"})
        eval_time: 5m
        exp_samples: [{ labels: '{}', value: 1 }]

  - name: a stage with no owner, but not a spare worker
    interval: 1m
    input_series:
      - { series: 'active_partitions{stage="decode", instance="a"}', values: 0x10 }
      - { series: 'active_partitions{stage="search", instance="a"}', values: 0x10 }
      - { series: 'active_partitions{stage="search", instance="b"}', values: 6x10 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveStageStopped", alertstate="firing"})
        eval_time: 6m
        exp_samples: [{ labels: '{stage="decode"}', value: 1 }]

  - name: a stage that commits nothing, but not one that paused
    interval: 1m
    input_series:
      - { series: 'active_stalled_threads{instance="stuck"}', values: 0 1x10 }
      - { series: 'active_stalled_threads{instance="paused"}', values: 0 0 0 0 1 1 0x5 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveStalled", alertstate="firing"})
        eval_time: 5m
        exp_samples: [{ labels: '{instance="stuck"}', value: 1 }]

  - name: a topic recreated or truncated, even before the first scrape, but not for ever
    interval: 1m
    input_series:
      - { series: 'active_topics_made_anew_total{job="recreated"}', values: 0x80 1x20 }
      - { series: 'active_logs_truncated_total{job="recreated"}', values: 0x101 }
      - { series: 'active_topics_made_anew_total{job="at start"}', values: _x80 0x20 }
      - { series: 'active_logs_truncated_total{job="at start"}', values: _x80 1x20 }
      - { series: 'active_topics_made_anew_total{job="long ago"}', values: 1x101 }
      - { series: 'active_logs_truncated_total{job="long ago"}', values: 1x101 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveTopicReset", alertstate="firing"})
        eval_time: 90m
        exp_samples: [{ labels: '{job="recreated"}', value: 1 }, { labels: '{job="at start"}', value: 1 }]

  - name: vessels that find no room, but not other drops
    interval: 1m
    input_series:
      - { series: 'active_reports_dropped_total{job="flooded", reason="too_many_vessels"}', values: 0+60x10 }
      - { series: 'active_reports_dropped_total{job="fine", reason="too_many_vessels"}', values: 0x10 }
      - { series: 'active_reports_dropped_total{job="fine", reason="too_soon"}', values: 0+60x10 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveTooManyVessels", alertstate="firing"})
        eval_time: 5m
        exp_samples: [{ labels: '{job="flooded"}', value: 1 }]

  - name: results that stop
    interval: 1m
    input_series:
      - { series: 'active_results_total{job="flowing"}', values: 0+60x30 }
      - { series: 'active_results_total{job="stopped"}', values: 0+60x5 300x25 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveNoResults", alertstate="firing"})
        eval_time: 21m
        exp_samples: [{ labels: '{job="stopped"}', value: 1 }]

  - name: lost input, even before the first scrape, but not for ever
    interval: 1m
    input_series:
      - { series: 'active_offsets_skipped_total{job="now"}', values: 0x80 9x20 }
      - { series: 'active_offsets_skipped_total{job="at start-up"}', values: _x80 9x20 }
      - { series: 'active_offsets_skipped_total{job="long ago"}', values: 9x100 }
      - { series: 'active_offsets_skipped_total{job="never"}', values: _x80 0x20 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveInputLost", alertstate="firing"})
        eval_time: 90m
        exp_samples: [{ labels: '{job="now"}', value: 1 }, { labels: '{job="at start-up"}', value: 1 }]

  - name: a backlog that grows, but not one that shrinks or is small
    interval: 1m
    input_series:
      - { series: 'active_consumer_lag{job="growing"}', values: 20000+1000x20 }
      - { series: 'active_consumer_lag{job="shrinking"}', values: 90000-1000x20 }
      - { series: 'active_consumer_lag{job="small"}', values: 0+10x20 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveFallingBehind", alertstate="firing"})
        eval_time: 15m
        exp_samples: [{ labels: '{job="growing"}', value: 1 }]

  - name: slow results
    interval: 1m
    input_series:
      - { series: 'active_result_latency_seconds_bucket{job="slow", le="1"}', values: 0+90x20 }
      - { series: 'active_result_latency_seconds_bucket{job="slow", le="15"}', values: 0+100x20 }
      - { series: 'active_result_latency_seconds_bucket{job="slow", le="+Inf"}', values: 0+100x20 }
      - { series: 'active_result_latency_seconds_bucket{job="quick", le="1"}', values: 0+100x20 }
      - { series: 'active_result_latency_seconds_bucket{job="quick", le="15"}', values: 0+100x20 }
      - { series: 'active_result_latency_seconds_bucket{job="quick", le="+Inf"}', values: 0+100x20 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveResultsSlow", alertstate="firing"})
        eval_time: 18m
        exp_samples: [{ labels: '{job="slow"}', value: 1 }]

  - name: aborts that go on, but not one or two
    interval: 1m
    input_series:
      - { series: 'active_aborts_total{instance="a"}', values: 0+1x20 }
      - { series: 'active_aborts_total{instance="b"}', values: 0x10 2x10 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveAborting", alertstate="firing"})
        eval_time: 15m
        exp_samples: [{ labels: '{instance="a"}', value: 1 }]

  - name: a long restore
    interval: 1m
    input_series:
      - { series: 'active_restore_remaining_offsets{instance="a"}', values: 900-10x10 }
      - { series: 'active_restore_remaining_offsets{instance="b"}', values: 900 400 0x8 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveRestoreSlow", alertstate="firing"})
        eval_time: 6m
        exp_samples: [{ labels: '{instance="a"}', value: 1 }]

  - name: corrupt state, even before the first scrape
    interval: 1m
    input_series:
      - { series: 'active_corrupt_state_records_total{job="now"}', values: 0x80 1x20 }
      - { series: 'active_corrupt_state_records_total{job="at start-up"}', values: _x80 1x20 }
      - { series: 'active_corrupt_state_records_total{job="long ago"}', values: 1x100 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveStateCorrupt", alertstate="firing"})
        eval_time: 90m
        exp_samples: [{ labels: '{job="now"}', value: 1 }, { labels: '{job="at start-up"}', value: 1 }]

  - name: many rejected messages, but not a radio's usual few
    interval: 1m
    input_series:
      - { series: 'active_messages_total{job="broken", outcome="rejected"}', values: 0+10x20 }
      - { series: 'active_messages_total{job="broken", outcome="decoded"}', values: 0+100x20 }
      - { series: 'active_messages_total{job="noisy", outcome="rejected"}', values: 0+2x20 }
      - { series: 'active_messages_total{job="noisy", outcome="decoded"}', values: 0+100x20 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveMessagesRejected", alertstate="firing"})
        eval_time: 18m
        exp_samples: [{ labels: '{job="broken"}', value: 1 }]

  - name: many late reports, but not thinning
    interval: 1m
    input_series:
      - { series: 'active_reports_dropped_total{job="unkeyed", reason="late"}', values: 0+30x20 }
      - { series: 'active_records_total{job="unkeyed", stage="search"}', values: 0+100x20 }
      - { series: 'active_reports_dropped_total{job="keyed", reason="too_soon"}', values: 0+30x20 }
      - { series: 'active_records_total{job="keyed", stage="search"}', values: 0+100x20 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveReportsLate", alertstate="firing"})
        eval_time: 18m
        exp_samples: [{ labels: '{job="unkeyed"}', value: 1 }]

  - name: a refused snapshot, but not a swapped one
    interval: 1m
    input_series:
      - { series: 'active_snapshot_swaps_total{instance="a", outcome="refused"}', values: 0 0 1x5 }
      - { series: 'active_snapshot_swaps_total{instance="b", outcome="swapped"}', values: 0 0 1x5 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveSnapshotRefused", alertstate="firing"})
        eval_time: 5m
        exp_samples: [{ labels: '{instance="a"}', value: 1 }]

  - name: an old snapshot
    interval: 1m
    input_series:
      - { series: 'active_snapshot_age_seconds{job="old"}', values: 8000000x70 }
      - { series: 'active_snapshot_age_seconds{job="fresh"}', values: 600000x70 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveSnapshotOld", alertstate="firing"})
        eval_time: 65m
        exp_samples: [{ labels: '{job="old"}', value: 1 }]

  - name: a history whose rebuilds all fail, but not one that recovers or has no news
    interval: 1m
    input_series:
      - { series: 'active_history_rebuilds_total{instance="failing", outcome="failed"}', values: 0+1x30 }
      - { series: 'active_history_rebuilds_total{instance="failing", outcome="built"}', values: 7x30 }
      - { series: 'active_history_rebuilds_total{instance="recovered", outcome="failed"}', values: 0 1x29 }
      - { series: 'active_history_rebuilds_total{instance="recovered", outcome="built"}', values: 7x4 8x25 }
      - { series: 'active_history_rebuilds_total{instance="quiet", outcome="failed"}', values: 0x30 }
      - { series: 'active_history_rebuilds_total{instance="quiet", outcome="built"}', values: 7x30 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveHistoryNotGrowing", alertstate="firing"})
        eval_time: 25m
        exp_samples: [{ labels: '{instance="failing"}', value: 1 }]

  - name: a history that falls behind, but not one that is rebuilt every hour
    interval: 1m
    input_series:
      - { series: 'active_history_lag_seconds{instance="behind"}', values: 0+60x240 }
      - { series: 'active_history_lag_seconds{instance="hourly"}', values: 0+60x59 0+60x59 0+60x59 0+60x59 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveHistoryBehind", alertstate="firing"})
        eval_time: 230m
        exp_samples: [{ labels: '{instance="behind"}', value: 1 }]

  - name: a history that shrank across a restart, but not one at its budget or a smaller fixed snapshot
    interval: 1m
    input_series:
      - { series: 'active_snapshot_points{instance="shrunk"}', values: 9000x4 _ _ 300x4 }
      - { series: 'active_history_builder{instance="shrunk"}', values: 1x4 _ _ 1x4 }
      - { series: 'active_snapshot_points{instance="full"}', values: 9000x5 8950x5 }
      - { series: 'active_history_builder{instance="full"}', values: 1x11 }
      - { series: 'active_snapshot_points{instance="fixed"}', values: 9000x5 300x5 }
      - { series: 'active_history_builder{instance="fixed"}', values: 0x11 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveHistoryShrank", alertstate="firing"})
        eval_time: 10m
        exp_samples: [{ labels: '{instance="shrunk"}', value: 1 }]

  - name: a history that lost records, even before the first scrape, but not one beside another deployment
    interval: 1m
    input_series:
      - { series: 'active_history_records_skipped_total{instance="a", reason="lost"}', values: 40x10 }
      - { series: 'active_history_records_skipped_total{instance="b", reason="foreign"}', values: 0+5x10 }
      - { series: 'active_history_records_skipped_total{instance="b", reason="lost"}', values: 0x10 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveHistoryIncomplete", alertstate="firing"})
        eval_time: 5m
        exp_samples: [{ labels: '{instance="a"}', value: 1 }]

  - name: a silent source, but not one that pauses
    interval: 1m
    input_series:
      - { series: 'active_feed_last_message_timestamp_seconds{source="silent"}', values: 0 60x20 }
      - { series: 'active_feed_last_message_timestamp_seconds{source="pausing"}', values: 0x4 300x7 780x8 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveFeedSilent", alertstate="firing"})
        eval_time: 12m
        exp_samples: [{ labels: '{source="silent"}', value: 1 }]

  - name: a feed whose records wait, but not a busy or an idle one
    interval: 1m
    input_series:
      - { series: 'active_feed_unsent_records{instance="cut off"}', values: 0+100x10 }
      - { series: 'active_feed_delivered_total{instance="cut off"}', values: 500x10 }
      - { series: 'active_feed_unsent_records{instance="busy"}', values: 20x10 }
      - { series: 'active_feed_delivered_total{instance="busy"}', values: 0+500x10 }
      - { series: 'active_feed_unsent_records{instance="idle"}', values: 0x10 }
      - { series: 'active_feed_delivered_total{instance="idle"}', values: 500x10 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveFeedNotDelivering", alertstate="firing"})
        eval_time: 6m
        exp_samples: [{ labels: '{instance="cut off"}', value: 1 }]

  - name: a feed that drops or is refused, but not one that once did
    interval: 1m
    input_series:
      - { series: 'active_feed_dropped_total{instance="a"}', values: 0x19 9x5 }
      - { series: 'active_feed_refused_total{instance="a"}', values: 0x25 }
      - { series: 'active_feed_dropped_total{instance="b"}', values: 0x25 }
      - { series: 'active_feed_refused_total{instance="b"}', values: 0x19 1x5 }
      - { series: 'active_feed_dropped_total{instance="c"}', values: 0 9x24 }
      - { series: 'active_feed_refused_total{instance="c"}', values: 0x25 }
    promql_expr_test:
      - expr: count without (alertname, alertstate, severity) (ALERTS{alertname="ActiveFeedLosing", alertstate="firing"})
        eval_time: 22m
        exp_samples: [{ labels: '{instance="a"}', value: 1 }, { labels: '{instance="b"}', value: 1 }]
