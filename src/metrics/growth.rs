//! The metrics of a growing history.

use prometheus::{Counter, Histogram, IntCounter, IntCounterVec, IntGauge};

use super::{Definer, opts};

const REBUILD_BUCKETS_S: &[f64] = &[0.25, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 1200.0];

pub(crate) struct GrowthMetrics {
    pub is_builder: IntGauge,
    pub rebuilds: IntCounterVec,
    pub cpu: Counter,
    pub records_skipped: IntCounterVec,
    duration: Histogram,
    events: IntCounter,
    points_expired: IntCounter,
}

impl GrowthMetrics {
    #[rustfmt::skip]
    pub(super) fn new(new: &Definer) -> Self {
        Self {
            is_builder: new.gauge("history_builder", "1 if this worker rebuilds a history's folder."),
            rebuilds: new.counters("history_rebuilds_total", "outcome", ["built", "failed"],
                "Rebuilds of the history."),
            cpu: new.add(Counter::with_opts(opts("history_cpu_seconds_total",
                "CPU time spent on rebuilds."))),
            records_skipped: new.counters("history_records_skipped_total", "reason",
                ["lost", "corrupt", "foreign"], "Records of the history topic that were not used."),
            duration: new.histogram("history_rebuild_duration_seconds", REBUILD_BUCKETS_S,
                "Time from reading the history topic to serving the new snapshot."),
            events: new.counter("history_events_total", "Points and other events taken in."),
            points_expired: new.counter("history_points_expired_total",
                "Points that left the history for their age."),
        }
    }

    pub fn count_rebuild(&self, seconds: f64, events: usize, points_expired: u64) {
        self.duration.observe(seconds);
        self.events.inc_by(events as u64);
        self.points_expired.inc_by(points_expired);
        self.rebuilds.with_label_values(&["built"]).inc();
    }
}
