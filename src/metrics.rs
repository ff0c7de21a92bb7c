//! Every metric, defined in one place. `docs/metrics.md` lists them, and a test holds it to that.

use std::collections::BTreeMap;
use std::sync::Mutex;

use prometheus::core::Collector;
use prometheus::{
    Counter, Gauge, Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGauge, IntGaugeVec,
    Opts, Registry, TextEncoder,
};

use crate::build::{BuildSummary, Removal};
use crate::events::EventKind;
use crate::input::Reason;
use crate::lock::lock;
use crate::search::{Resolution, Work};
use crate::track::DropReason;

const SEARCH_BUCKETS_S: &[f64] =
    &[5e-6, 1e-5, 2e-5, 5e-5, 1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.05, 0.25];
const COMMIT_BUCKETS_S: &[f64] =
    &[0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0];
const LATENCY_BUCKETS_S: &[f64] =
    &[0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 1.0, 2.5, 5.0, 15.0, 60.0, 300.0, 3600.0];
const REBUILD_BUCKETS_S: &[f64] = &[0.25, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 1200.0];
const RESTORE_BUCKETS_S: &[f64] = &[0.25, 1.0, 2.5, 5.0, 10.0, 30.0, 120.0, 600.0];

/// One worker's metrics. Counters of records move only when their transaction has committed.
pub(crate) struct Metrics {
    registry: Registry,
    pub messages: IntCounterVec,
    pub messages_dropped: IntCounterVec,
    pub values_discarded: IntCounterVec,
    pub reports_dropped: IntCounterVec,
    pub results: IntCounter,
    pub destinations: IntCounterVec,
    pub candidates: IntCounter,
    pub pruned: IntCounterVec,
    pub search_duration: Histogram,
    pub result_latency: Histogram,
    pub event_time_lag: Gauge,
    pub events: IntCounterVec,
    pub pairs_passed_over: IntCounter,
    pub places: IntGauge,
    pub places_refused: IntGauge,
    pub vessels: IntGauge,
    pub vessels_expired: IntCounter,
    pub live_records: IntCounterVec,
    pub snapshot_info: IntGaugeVec,
    pub snapshot_age: IntGauge,
    pub snapshot_points: IntGauge,
    pub snapshot_bytes: IntGauge,
    pub snapshot_swaps: IntCounterVec,
    pub growth: GrowthMetrics,
    pub abandoned_calls: IntGauge,
    stages: Mutex<BTreeMap<&'static str, StageMetrics>>,
}

/// The metrics that every stage has, under its name as a label.
#[derive(Clone)]
pub(crate) struct StageMetrics {
    lag: IntGaugeVec,
    pub records: IntCounter,
    pub partitions: IntGauge,
    pub commits: IntCounter,
    pub commit_duration: Histogram,
    pub commit_retries: IntCounter,
    pub aborts: IntCounter,
    pub stalled_threads: IntGauge,
    pub rebalances: IntCounter,
    pub restore_remaining: IntGauge,
    pub restored_records: IntCounter,
    pub restore_duration: Histogram,
    pub corrupt_state: IntCounter,
    pub offsets_skipped: IntCounter,
    pub logs_truncated: IntCounter,
    pub topics_recreated: IntCounter,
}

impl Metrics {
    #[rustfmt::skip]
    pub fn new() -> Self {
        let new = Registrar::for_process();
        let unread = Reason::ALL.iter().map(|reason| reason.label()).chain([CORRUPT_REPORT]);
        let dropped = DropReason::ALL.iter().map(|reason| reason.label()).chain([TOO_MANY_VESSELS]);
        let resolutions = Resolution::ALL.iter().map(|resolution| resolution.label());
        let strategies = Work::default().pruned().map(|(strategy, _)| strategy);
        Self {
            messages: new.counters("messages_total", "outcome", ["decoded", "skipped", "rejected"],
                "AIS messages, by whether they became a report."),
            messages_dropped: new.counters("messages_dropped_total", "reason", unread,
                "Messages skipped or rejected."),
            values_discarded: new.counters("values_discarded_total", "field", ["speed", "course"],
                "Impossible values that were left out of their reports, as a wrong unit gives."),
            reports_dropped: new.counters("reports_dropped_total", "reason", dropped,
                "Reports that the track rule did not keep, or that found no room."),
            results: new.counter("results_total", "Results committed, one for each kept position."),
            destinations: new.counters("destinations_total", "outcome", resolutions,
                "Results, by how their destination was found."),
            candidates: new.counter("candidates_total", "Candidate trajectories considered."),
            pruned: new.counters("pruned_total", "strategy", strategies,
                "Work that each strategy saved."),
            search_duration: new.histogram("search_duration_seconds", SEARCH_BUCKETS_S,
                "Time to compute one result."),
            result_latency: new.histogram("result_latency_seconds", LATENCY_BUCKETS_S,
                "From the raw record's timestamp to the commit of its result."),
            event_time_lag: new.add(Gauge::with_opts(new.opts("event_time_lag_seconds",
                "Age of the latest result's position when it was committed."))),
            events: new.counters("events_total", "type", EventKind::LABELS.iter().copied(),
                "Events committed."),
            pairs_passed_over: new.counter("pairs_passed_over_total",
                "Pairs not looked at for a meeting, where vessels crowded."),
            places: new.gauge("places", "Gates and zones in force."),
            places_refused: new.gauge("places_refused",
                "1 while the places file is bad, and older places are in force."),
            vessels: new.gauge("vessels", "Vessels held in memory."),
            vessels_expired: new.counter("vessels_expired_total", "Idle vessels forgotten."),
            live_records: new.counters("live_records_total", "outcome",
                ["read", "skipped", "unreadable"], "States and results that the map was to show."),
            snapshot_info: new.gauges("snapshot_info", &["id"],
                "Always 1; the label is the snapshot in use."),
            snapshot_age: new.gauge("snapshot_age_seconds", "Age of the snapshot's newest point."),
            snapshot_points: new.gauge("snapshot_points", "Points in the snapshot."),
            snapshot_bytes: new.gauge("snapshot_bytes", "The size of the snapshot's file."),
            growth: GrowthMetrics::new(&new),
            snapshot_swaps: new.counters("snapshot_swaps_total", "outcome", ["swapped", "refused"],
                "New snapshots offered."),
            abandoned_calls: new.gauge("kafka_abandoned_calls",
                "Calls into the Kafka client that are still running with nobody waiting."),
            stages: Mutex::default(),
            registry: new.registry,
        }
    }

    /// A stage's metrics appear when they are first asked for.
    pub fn stage(&self, stage: &'static str) -> StageMetrics {
        let new = Registrar { registry: self.registry.clone(), stage: Some(stage) };
        lock(&self.stages).entry(stage).or_insert_with(|| StageMetrics::new(&new)).clone()
    }

    /// Prometheus's text format.
    pub fn render(&self) -> String {
        // The lag is worked out here, so that it grows even while the grower is stuck.
        let since_ms = *lock(&self.growth.lag_since_ms);
        let lag_ms = since_ms
            .map_or(0, |since| jiff::Timestamp::now().as_millisecond().saturating_sub(since));
        self.growth.lag.set(lag_ms.max(0) as f64 / 1000.0);
        render(&self.registry)
    }
}

pub(crate) struct GrowthMetrics {
    pub is_builder: IntGauge,
    pub rebuilds: IntCounterVec,
    pub cpu: Counter,
    pub records_skipped: IntCounterVec,
    duration: Histogram,
    events: IntCounter,
    points_expired: IntCounter,
    points_removed: IntCounterVec,
    lag_records: IntGauge,
    lag: Gauge,
    /// The timestamp of the oldest record that the history lacks.
    lag_since_ms: Mutex<Option<i64>>,
}

impl GrowthMetrics {
    #[rustfmt::skip]
    fn new(new: &Registrar) -> Self {
        Self {
            is_builder: new.gauge("history_builder", "1 if this worker rebuilds a history's folder."),
            rebuilds: new.counters("history_rebuilds_total", "outcome", ["built", "failed"],
                "Rebuilds of the history."),
            cpu: new.add(Counter::with_opts(new.opts("history_cpu_seconds_total",
                "CPU time spent on rebuilds."))),
            records_skipped: new.counters("history_records_skipped_total", "reason",
                ["lost", "corrupt", "foreign"], "Records of the history topic that were not used."),
            duration: new.histogram("history_rebuild_duration_seconds", REBUILD_BUCKETS_S,
                "Time from reading the history topic to serving the new snapshot."),
            events: new.counter("history_events_total", "Points and other events taken in."),
            points_expired: new.counter("history_points_expired_total",
                "Points that left the history for their age."),
            points_removed: new.counters("history_points_removed_total", "reason",
                Removal::ALL.map(Removal::label), "Points that left the history."),
            lag_records: new.gauge("history_lag_records",
                "Records of the history topic that the snapshot does not hold yet."),
            lag: new.add(Gauge::with_opts(new.opts("history_lag_seconds",
                "Age of the oldest of those records."))),
            lag_since_ms: Mutex::default(),
        }
    }

    pub fn set_lag(&self, records: i64, since_ms: Option<i64>) {
        self.lag_records.set(records);
        *lock(&self.lag_since_ms) = since_ms;
    }

    pub fn count_rebuild(&self, seconds: f64, events: usize, summary: &BuildSummary) {
        self.duration.observe(seconds);
        self.events.inc_by(events as u64);
        for (reason, points) in summary.removed() {
            self.points_removed.with_label_values(&[reason.label()]).inc_by(points);
            if reason == Removal::Expired {
                self.points_expired.inc_by(points);
            }
        }
        self.rebuilds.with_label_values(&["built"]).inc();
    }
}

pub(crate) struct FeedMetrics {
    registry: Registry,
    /// In the order of the feed's sources.
    pub sources: Vec<SourceMetrics>,
    pub delivered: IntCounter,
    pub refused: IntCounter,
    pub unsent: IntGauge,
    pub buffer_bytes: IntGauge,
}

pub(crate) struct SourceMetrics {
    pub connected: IntGauge,
    pub failures: IntCounter,
    pub bytes: IntCounter,
    pub keyed: IntCounter,
    pub unkeyed: IntCounter,
    pub last_message: IntGauge,
    pub buffer_full: IntCounter,
    pub overrun: IntCounter,
    pub too_large: IntCounter,
    pub too_many_senders: IntCounter,
}

impl FeedMetrics {
    /// They join a worker's metrics if there is one in this process.
    #[rustfmt::skip]
    pub fn new<'a>(sources: impl Iterator<Item = &'a str>, worker: Option<&Metrics>) -> Self {
        let joining = |worker: &Metrics| Registrar { registry: worker.registry.clone(), stage: None };
        let new = worker.map_or_else(Registrar::for_process, joining);
        let counters = |name, labels: &[&str], help| {
            new.add(IntCounterVec::new(new.opts(name, help), labels))
        };
        let connected = new.gauges("feed_connected", &["source"], "1 while the source is open.");
        let failures = counters("feed_failures_total", &["source"],
            "Times that the source closed, went silent or could not be opened.");
        let bytes = counters("feed_bytes_total", &["source"], "Bytes read.");
        let messages = counters("feed_messages_total", &["source", "key"],
            "Messages read, by whether they gave an MMSI for the record's key.");
        let last_message = new.gauges("feed_last_message_timestamp_seconds", &["source"],
            "When the last message with an MMSI came, or else when the feed started.");
        let dropped = counters("feed_dropped_total", &["source", "reason"],
            "Messages that did not go to the raw topic whole.");
        let of_source = |source: &str| SourceMetrics {
            connected: connected.with_label_values(&[source]),
            failures: failures.with_label_values(&[source]),
            bytes: bytes.with_label_values(&[source]),
            keyed: messages.with_label_values(&[source, "mmsi"]),
            unkeyed: messages.with_label_values(&[source, "none"]),
            last_message: last_message.with_label_values(&[source]),
            buffer_full: dropped.with_label_values(&[source, "buffer_full"]),
            overrun: dropped.with_label_values(&[source, "overrun"]),
            too_large: dropped.with_label_values(&[source, "too_large"]),
            too_many_senders: dropped.with_label_values(&[source, "too_many_senders"]),
        };
        Self {
            sources: sources.map(of_source).collect(),
            delivered: new.counter("feed_delivered_total", "Records that the brokers acknowledged."),
            refused: new.counter("feed_refused_total", "Records that the brokers would not take."),
            unsent: new.gauge("feed_unsent_records", "Records read and not yet acknowledged."),
            buffer_bytes: new.gauge("feed_buffer_bytes", "How much of feed.buffer_mb is in use."),
            registry: new.registry,
        }
    }

    /// Prometheus's text format.
    pub fn render(&self) -> String {
        render(&self.registry)
    }
}

fn render(registry: &Registry) -> String {
    let text = TextEncoder::new().encode_to_string(&registry.gather());
    text.expect("gathering leaves out the empty families that the encoder refuses")
}

/// The reason given for a record in the reports topic that the decode stage did not write.
pub(crate) const CORRUPT_REPORT: &str = "corrupt_report";
/// The reason given for a report from an unknown vessel when `worker.max_vessels` is reached.
pub(crate) const TOO_MANY_VESSELS: &str = "too_many_vessels";

impl StageMetrics {
    #[rustfmt::skip]
    fn new(new: &Registrar) -> Self {
        Self {
            records: new.counter("records_total", "Input records committed."),
            lag: new.gauges("consumer_lag", &["partition"],
                "Offsets not yet read in an owned partition."),
            partitions: new.gauge("partitions", "Partitions owned and restored."),
            commits: new.counter("commits_total", "Transactions committed."),
            commit_duration: new.histogram("commit_duration_seconds", COMMIT_BUCKETS_S,
                "Time to write state and commit a transaction."),
            commit_retries: new.counter("commit_retries_total",
                "Transactions written again because they crossed a rebalance."),
            stalled_threads: new.gauge("stalled_threads",
                "Threads that have input and are committing none of it."),
            aborts: new.counter("aborts_total",
                "Times that a thread dropped its work and started over from the last commit."),
            rebalances: new.counter("rebalances_total", "Assignments and revocations."),
            restore_remaining: new.gauge("restore_remaining_offsets",
                "Offsets of the state topic still to be read."),
            restored_records: new.counter("restored_records_total", "State records read."),
            restore_duration: new.histogram("restore_duration_seconds", RESTORE_BUCKETS_S,
                "Time to restore newly assigned partitions."),
            corrupt_state: new.counter("corrupt_state_records_total",
                "State records ignored because they could not be read."),
            offsets_skipped: new.counter("offsets_skipped_total",
                "Input offsets that retention deleted before they were read."),
            logs_truncated: new.counter("logs_truncated_total",
                "Input partitions found to end before their committed offset."),
            topics_recreated: new.counter("topics_made_anew_total",
                "Times that a topic was found to have been deleted and created again."),
        }
    }

    pub fn set_lag(&self, partition: i32, offsets: i64) {
        self.lag.with_label_values(&[itoa::Buffer::new().format(partition)]).set(offsets);
    }

    pub fn forget_lag(&self, partition: i32) {
        // Removing fails only if the lag was never set.
        self.lag.remove_label_values(&[partition.to_string()]).ok();
    }
}

/// One thread's part of a gauge that several add to. Dropping it takes that part away.
pub(crate) struct GaugePart {
    gauge: IntGauge,
    value: i64,
}

impl GaugePart {
    pub fn of(gauge: &IntGauge) -> Self {
        Self { gauge: gauge.clone(), value: 0 }
    }

    pub fn set(&mut self, value: i64) {
        self.gauge.add(value - std::mem::replace(&mut self.value, value));
    }
}

impl Drop for GaugePart {
    fn drop(&mut self) {
        self.set(0);
    }
}

/// Counts by label that are held back until their transaction commits.
#[derive(Default)]
pub(crate) struct Pending(Vec<(&'static str, u64)>);

impl Pending {
    pub fn add(&mut self, label: &'static str, count: u64) {
        match self.0.iter_mut().find(|(known, _)| *known == label) {
            Some((_, total)) => *total += count,
            None => self.0.push((label, count)),
        }
    }

    pub fn publish(&mut self, counters: &IntCounterVec) {
        for (label, count) in self.0.drain(..) {
            counters.with_label_values(&[label]).inc_by(count);
        }
    }
}

/// Makes metrics and registers them.
struct Registrar {
    registry: Registry,
    stage: Option<&'static str>,
}

impl Registrar {
    fn opts(&self, name: &str, help: &str) -> Opts {
        let opts = Opts::new(name, help).namespace("active");
        self.stage.iter().fold(opts, |opts, &stage| opts.const_label("stage", stage))
    }

    /// A registry with the metrics that every process has.
    fn for_process() -> Self {
        let new = Self { registry: Registry::new(), stage: None };
        #[cfg(target_os = "linux")]
        new.register(prometheus::process_collector::ProcessCollector::for_self());
        let build = new.gauges("build_info", &["version"], "Always 1; the label is the release.");
        build.with_label_values(&[env!("CARGO_PKG_VERSION")]).set(1);
        new
    }

    fn add<M: Collector + Clone + 'static>(&self, metric: prometheus::Result<M>) -> M {
        let metric = metric.expect("the names above are valid");
        self.register(metric.clone());
        metric
    }

    fn register(&self, collector: impl Collector + 'static) {
        self.registry.register(Box::new(collector)).expect("the names above are distinct");
    }

    fn counter(&self, name: &str, help: &str) -> IntCounter {
        self.add(IntCounter::with_opts(self.opts(name, help)))
    }

    /// Every value starts at zero, or `rate()` would miss its first increase.
    fn counters(
        &self,
        name: &str,
        label: &str,
        values: impl IntoIterator<Item = &'static str>,
        help: &str,
    ) -> IntCounterVec {
        let counters = self.add(IntCounterVec::new(self.opts(name, help), &[label]));
        values.into_iter().for_each(|value| drop(counters.with_label_values(&[value])));
        counters
    }

    fn gauge(&self, name: &str, help: &str) -> IntGauge {
        self.add(IntGauge::with_opts(self.opts(name, help)))
    }

    fn gauges(&self, name: &str, labels: &[&str], help: &str) -> IntGaugeVec {
        self.add(IntGaugeVec::new(self.opts(name, help), labels))
    }

    fn histogram(&self, name: &str, buckets: &[f64], help: &str) -> Histogram {
        let opts = HistogramOpts::from(self.opts(name, help));
        self.add(Histogram::with_opts(opts.buckets(buckets.into())))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_manual_lists_exactly_the_metrics_that_exist() {
        let metrics = Metrics::new();
        metrics.stage("search").set_lag(0, 0);
        metrics.snapshot_info.with_label_values(&["0"]).set(1);
        FeedMetrics::new(["stdin"].into_iter(), Some(&metrics));
        let families = metrics.registry.gather();
        let names = families.iter().map(|family| family.name());
        let defined: BTreeSet<_> = names.filter_map(|name| name.strip_prefix("active_")).collect();
        let rows = include_str!("../docs/metrics.md").lines();
        let listed =
            rows.filter_map(|row| row.strip_prefix("| `active_")?.split(['`', '{']).next());
        assert_eq!(listed.collect::<BTreeSet<_>>(), defined);
    }

    #[test]
    fn a_thread_that_ends_takes_its_part_of_a_gauge_along() {
        let gauge = Metrics::new().vessels;
        let mut first = GaugePart::of(&gauge);
        let mut second = GaugePart::of(&gauge);
        first.set(5);
        second.set(3);
        first.set(4);
        assert_eq!(gauge.get(), 7);
        drop(first);
        assert_eq!(gauge.get(), 3);
    }
}
