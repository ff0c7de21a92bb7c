//! Every metric, defined in one place. `docs/metrics.md` lists them, and a test holds it to that.

mod feed;
mod growth;

use prometheus::core::Collector;
use prometheus::{
    Gauge, Histogram, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge,
    IntGaugeVec, Opts, Registry, TextEncoder,
};

pub(crate) use self::feed::FeedMetrics;
use self::growth::GrowthMetrics;
use crate::input::Reason;
use crate::search::{Resolution, Work};
use crate::track::DropReason;

const SEARCH_BUCKETS_S: &[f64] =
    &[5e-6, 1e-5, 2e-5, 5e-5, 1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.05, 0.25];
const COMMIT_BUCKETS_S: &[f64] =
    &[0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0];
const LATENCY_BUCKETS_S: &[f64] =
    &[0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 1.0, 2.5, 5.0, 15.0, 60.0, 300.0, 3600.0];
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
    stages: Stages,
}

/// The metrics that both stages have, labelled by stage.
struct Stages {
    records: IntCounterVec,
    lag: IntGaugeVec,
    partitions: IntGaugeVec,
    commits: IntCounterVec,
    commit_duration: HistogramVec,
    commit_retries: IntCounterVec,
    aborts: IntCounterVec,
    stalled_threads: IntGaugeVec,
    rebalances: IntCounterVec,
    restore_remaining: IntGaugeVec,
    restored_records: IntCounterVec,
    restore_duration: HistogramVec,
    corrupt_state: IntCounterVec,
    offsets_skipped: IntCounterVec,
    logs_truncated: IntCounterVec,
    topics_recreated: IntCounterVec,
}

/// One stage's view of [`Stages`].
pub(crate) struct StageMetrics {
    stage: &'static str,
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
        let new = Definer::for_process();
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
            event_time_lag: new.add(Gauge::with_opts(opts("event_time_lag_seconds",
                "Age of the latest result's position when it was committed."))),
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
            stages: Stages {
                records: new.by_stage("records_total", "Input records committed."),
                lag: new.gauges("consumer_lag", &["stage", "partition"],
                    "Offsets not yet read in an owned partition."),
                partitions: new.gauges("partitions", &["stage"], "Partitions owned and restored."),
                commits: new.by_stage("commits_total", "Transactions committed."),
                commit_duration: new.histograms("commit_duration_seconds", COMMIT_BUCKETS_S,
                    "Time to write state and commit a transaction."),
                commit_retries: new.by_stage("commit_retries_total",
                    "Transactions written again because they crossed a rebalance."),
                stalled_threads: new.gauges("stalled_threads", &["stage"],
                    "Threads that have input and are committing none of it."),
                aborts: new.by_stage("aborts_total",
                    "Times that a thread dropped its work and started over from the last commit."),
                rebalances: new.by_stage("rebalances_total", "Assignments and revocations."),
                restore_remaining: new.gauges("restore_remaining_offsets", &["stage"],
                    "Offsets of the state topic still to be read."),
                restored_records: new.by_stage("restored_records_total", "State records read."),
                restore_duration: new.histograms("restore_duration_seconds", RESTORE_BUCKETS_S,
                    "Time to restore newly assigned partitions."),
                corrupt_state: new.by_stage("corrupt_state_records_total",
                    "State records ignored because they could not be read."),
                offsets_skipped: new.by_stage("offsets_skipped_total",
                    "Input offsets that retention deleted before they were read."),
                logs_truncated: new.by_stage("logs_truncated_total",
                    "Input partitions found to end before their committed offset."),
                topics_recreated: new.by_stage("topics_made_anew_total",
                    "Times that a topic was found to have been deleted and created again."),
            },
            registry: new.0,
        }
    }

    pub fn stage(&self, stage: &'static str) -> StageMetrics {
        let all = &self.stages;
        let label = &[stage];
        StageMetrics {
            stage,
            lag: all.lag.clone(),
            records: all.records.with_label_values(label),
            partitions: all.partitions.with_label_values(label),
            commits: all.commits.with_label_values(label),
            commit_duration: all.commit_duration.with_label_values(label),
            commit_retries: all.commit_retries.with_label_values(label),
            stalled_threads: all.stalled_threads.with_label_values(label),
            aborts: all.aborts.with_label_values(label),
            rebalances: all.rebalances.with_label_values(label),
            restore_remaining: all.restore_remaining.with_label_values(label),
            restored_records: all.restored_records.with_label_values(label),
            restore_duration: all.restore_duration.with_label_values(label),
            corrupt_state: all.corrupt_state.with_label_values(label),
            offsets_skipped: all.offsets_skipped.with_label_values(label),
            logs_truncated: all.logs_truncated.with_label_values(label),
            topics_recreated: all.topics_recreated.with_label_values(label),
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
    pub fn set_lag(&self, partition: i32, offsets: i64) {
        self.lag
            .with_label_values(&[self.stage, itoa::Buffer::new().format(partition)])
            .set(offsets);
    }

    pub fn forget_lag(&self, partition: i32) {
        // It fails only if the lag was never set.
        self.lag.remove_label_values(&[self.stage, &partition.to_string()]).ok();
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

struct Definer(Registry);

fn opts(name: &str, help: &str) -> Opts {
    Opts::new(name, help).namespace("active")
}

impl Definer {
    /// A registry with the metrics that every process has.
    fn for_process() -> Self {
        let new = Self(Registry::new());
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
        self.0.register(Box::new(collector)).expect("the names above are distinct");
    }

    fn counter(&self, name: &str, help: &str) -> IntCounter {
        self.add(IntCounter::with_opts(opts(name, help)))
    }

    /// Every value starts at zero, or `rate()` would miss its first increase.
    fn counters(
        &self,
        name: &str,
        label: &str,
        values: impl IntoIterator<Item = &'static str>,
        help: &str,
    ) -> IntCounterVec {
        let counters = self.add(IntCounterVec::new(opts(name, help), &[label]));
        values.into_iter().for_each(|value| drop(counters.with_label_values(&[value])));
        counters
    }

    fn by_stage(&self, name: &str, help: &str) -> IntCounterVec {
        self.counters(name, "stage", [], help)
    }

    fn gauge(&self, name: &str, help: &str) -> IntGauge {
        self.add(IntGauge::with_opts(opts(name, help)))
    }

    fn gauges(&self, name: &str, labels: &[&str], help: &str) -> IntGaugeVec {
        self.add(IntGaugeVec::new(opts(name, help), labels))
    }

    fn histogram(&self, name: &str, buckets: &[f64], help: &str) -> Histogram {
        self.add(Histogram::with_opts(
            HistogramOpts::from(opts(name, help)).buckets(buckets.into()),
        ))
    }

    fn histograms(&self, name: &str, buckets: &[f64], help: &str) -> HistogramVec {
        let opts = HistogramOpts::from(opts(name, help)).buckets(buckets.into());
        self.add(HistogramVec::new(opts, &["stage"]))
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
